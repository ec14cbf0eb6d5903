/** Canvases that are sharp, follow their size and the theme, and paint only while on screen. */

import { setAttribute } from "./dom.js";
import { colour, onThemeChange } from "./theme.js";

const FRAME_MS = 50;
const GLIDE_MS = 280;
const reducedMotion = matchMedia("(prefers-reduced-motion: reduce)");

let upcoming = null;

/** All surfaces paint on one beat, so that the browser composes one frame for them all. */
function nextFrame() {
  upcoming ??= new Promise((resolve) => {
    const wait = FRAME_MS - (performance.now() % FRAME_MS);
    setTimeout(() => requestAnimationFrame(resolve), wait);
  }).then(() => (upcoming = null));
  return upcoming;
}

export class Surface {
  #canvas;
  #paint;
  #size = { width: 0, height: 0 };
  #visible = false;
  #pending = false;

  /**
   * @param {HTMLCanvasElement} canvas Sized by CSS.
   * @param {(pen: CanvasRenderingContext2D, width: number, height: number) => boolean | void} paint
   *   Draws in CSS pixels, and returns true while it wants another frame.
   */
  constructor(canvas, paint) {
    this.#canvas = canvas;
    this.#paint = paint;
    new ResizeObserver(([entry]) => {
      this.#size = entry.contentRect;
      this.repaint();
    }).observe(canvas);
    new IntersectionObserver((entries) => {
      this.#visible = entries.at(-1).isIntersecting;
      this.repaint();
    }).observe(canvas);
    onThemeChange(() => this.repaint());
  }

  /** Says in words what the picture shows. */
  describe(text) {
    setAttribute(this.#canvas, "aria-label", text);
  }

  repaint() {
    if (this.#pending || !this.#visible) return;
    this.#pending = true;
    nextFrame().then(() => this.#frame());
  }

  #frame() {
    this.#pending = false;
    const { width, height } = this.#size;
    if (!width || !height) return;
    setAttribute(this.#canvas, "width", Math.round(width * devicePixelRatio));
    setAttribute(this.#canvas, "height", Math.round(height * devicePixelRatio));
    const pen = this.#canvas.getContext("2d");
    pen.reset();
    pen.scale(devicePixelRatio, devicePixelRatio);
    if (this.#paint(pen, width, height)) this.repaint();
  }
}

/** A time that arrives in steps and is shown moving evenly, unless the user wants less motion. */
export class Glide {
  #from = 0;
  #to = 0;
  #began = 0;

  aim(target) {
    if (target === this.#to) return;
    const jumps = reducedMotion.matches || target < this.#to || target > this.#to + 3;
    this.#from = jumps ? target : this.value;
    this.#to = target;
    this.#began = performance.now();
  }

  get value() {
    const left = Math.max(0, 1 - (performance.now() - this.#began) / GLIDE_MS);
    return this.#to - left * (this.#to - this.#from);
  }

  get moving() {
    return this.value !== this.#to;
  }
}

/** Strokes a line through `[x, y]` points. */
export function line(pen, points, style, width = 1, dash = []) {
  pen.beginPath();
  for (const [x, y] of points) pen.lineTo(x, y);
  pen.strokeStyle = style;
  pen.lineWidth = width;
  pen.setLineDash(dash);
  pen.stroke();
}

export function circle(pen, x, y, radius, { fill, stroke, width = 1.5, dash = [] }) {
  pen.beginPath();
  pen.arc(x, y, radius, 0, 2 * Math.PI);
  if (fill) {
    pen.fillStyle = fill;
    pen.fill();
  }
  if (stroke) {
    pen.strokeStyle = stroke;
    pen.lineWidth = width;
    pen.setLineDash(dash);
    pen.stroke();
  }
}

/** Writes text centred on `y`, and returns its width. */
export function label(pen, text, x, y, options = {}) {
  const { align = "center", fill = colour("muted"), size = 11, weight = 400 } = options;
  pen.font = `${weight} ${size}px Inter, system-ui, sans-serif`;
  pen.textAlign = align;
  pen.textBaseline = "middle";
  pen.fillStyle = fill;
  pen.fillText(text, x, y);
  return pen.measureText(text).width;
}

export function clip(pen, x, y, width, height) {
  pen.beginPath();
  pen.rect(x, y, width, height);
  pen.clip();
}
