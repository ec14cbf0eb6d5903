/** The last seconds of EEG, scrolling, with one row for each electrode. */

import { clip, Glide, label, line, Surface } from "../lib/canvas.js";
import { byId, setAttribute } from "../lib/dom.js";
import { faulty } from "../lib/quality.js";
import { colour } from "../lib/theme.js";
import { counted } from "../lib/words.js";

const LEFT = 46;
const FOOT = 18;
const PIXELS_PER_SECOND = 100;
const LONGEST_S = 7;
const SHORTEST_ROW = 13;
/** Past this many rows, scrolling goes in steps: smoothness is not worth the processor. */
const MOST_GLIDING = 20;

/** One electrode's samples as a path, lifted wherever a chunk is missing. */
function trace(pen, signals, name, x, y) {
  let previous = -Infinity;
  pen.beginPath();
  for (const { t, rate, samples } of signals) {
    const values = samples[name] ?? [];
    const begins = t - values.length / rate;
    if (begins - previous > 0.1) pen.moveTo(x(begins), y(values[0]));
    values.forEach((value, index) => pen.lineTo(x(begins + (index + 1) / rate), y(value)));
    previous = t;
  }
}

export class Eeg {
  #canvas = byId("eeg");
  #surface = new Surface(this.#canvas, (...frame) => this.#paint(...frame));
  #scale = byId("eeg-scale");
  #now = new Glide();
  #monitor;
  #stream;

  constructor(monitor) {
    this.#monitor = monitor;
    this.#scale.addEventListener("change", () => this.#surface.repaint());
  }

  update(stream) {
    this.#stream = stream;
    const { length } = stream.info.channels;
    const { signals } = this.#monitor;
    this.#canvas.parentElement.style.setProperty("--least", `${length * SHORTEST_ROW + FOOT}px`);
    setAttribute(byId("signal"), "data-old", !stream.flowing);
    const rows = counted(length, "electrode");
    this.#surface.describe(signals.length ? `Scrolling EEG from ${rows}.` : "No EEG to show.");
    this.#now.aim(signals.at(-1)?.t ?? 0);
    this.#surface.repaint();
  }

  #paint(pen, width, height) {
    const { channels } = this.#stream.info;
    if (!this.#monitor.signals.length) {
      label(pen, "No signal", width / 2, height / 2, { size: 13 });
      return false;
    }
    const glides = channels.length <= MOST_GLIDING;
    const now = glides ? this.#now.value : this.#monitor.signals.at(-1).t;
    const span = Math.min(LONGEST_S, (width - LEFT) / PIXELS_PER_SECOND);
    const signals = this.#monitor.signals.filter(({ t }) => t > now - span);
    const x = (t) => width - ((now - t) / span) * (width - LEFT);
    const row = (height - FOOT) / channels.length;
    const microvolts = Number(this.#scale.value);
    const bad = new Set(faulty(this.#stream.quality));

    channels.forEach((name, index) => {
      const style = bad.has(name) ? { fill: colour("bad"), weight: 700 } : {};
      const text = bad.has(name) ? `! ${name}` : name;
      label(pen, text, LEFT - 8, (index + 0.5) * row, { align: "right", ...style });
    });
    const foot = height - FOOT / 3;
    line(pen, [[x(now - 1), foot], [width, foot]], colour("muted"));
    label(pen, "1 s", x(now - 1) - 6, foot, { align: "right" });

    clip(pen, LEFT, 0, width - LEFT, height - FOOT);
    pen.lineJoin = "bevel";
    pen.lineWidth = 1;
    channels.forEach((name, index) => {
      // A wild electrode is kept from scribbling over its neighbours.
      const y = (value) => (index + 0.5 - Math.max(-1, Math.min(1, value / microvolts))) * row;
      trace(pen, signals, name, x, y);
      pen.strokeStyle = colour(bad.has(name) ? "bad" : "trace");
      pen.stroke();
    });
    return glides && this.#now.moving;
  }
}
