/** Features on the head: a map of each band's power, and the strongest phase locking. */

import { circle, label, line, Surface } from "../lib/canvas.js";
import { byId, setAttribute, setText } from "../lib/dom.js";
import { HEAD_EXTENT, HEAD_OUTLINE, HEAD_RADIUS, place } from "../lib/head.js";
import { colour } from "../lib/theme.js";
import { capitalised, listed } from "../lib/words.js";
import { Topography } from "./topography.js";

const OUTLINE = new Path2D(HEAD_OUTLINE);
const CAPTION_ROOM = 38;
const MOST_LINKS = 24;
const OLD_AFTER_S = 2;

/** Draws a head in a square, and returns the way from a placed electrode to pixels. */
function drawHead(pen, centreX, centreY, side, image) {
  const scale = side / 2 / HEAD_EXTENT;
  pen.save();
  pen.translate(centreX, centreY);
  pen.scale(scale, scale);
  circle(pen, 0, 0, HEAD_RADIUS, { fill: colour("well") });
  if (image) {
    pen.save();
    pen.clip();
    pen.drawImage(image, -HEAD_RADIUS, -HEAD_RADIUS, 2 * HEAD_RADIUS, 2 * HEAD_RADIUS);
    pen.restore();
  }
  pen.strokeStyle = colour("line-strong");
  pen.lineWidth = 1.25 / scale;
  pen.stroke(OUTLINE);
  pen.restore();
  return ({ x, y }) => [centreX + x * scale, centreY + y * scale];
}

const microvoltsSquared = (log) => Number((10 ** log).toPrecision(2));

export class Scalp {
  #power = new Surface(byId("power"), (...frame) => this.#paintPower(...frame));
  #plv = new Surface(byId("plv"), (...frame) => this.#paintLinks(...frame));
  #positions;
  #monitor;
  #features;
  #layout = null;
  #places = [];
  #topography = null;
  #bands = [];
  #links = [];

  constructor(positions, monitor) {
    this.#positions = positions;
    this.#monitor = monitor;
  }

  update(stream) {
    const { features } = this.#monitor;
    const old = features !== null && (!stream.flowing || stream.t - features.t > OLD_AFTER_S);
    for (const id of ["bands", "synchrony"]) setAttribute(byId(id), "data-old", old);
    if (features === this.#features) return;
    this.#features = features;
    this.#digest(features ?? { channels: [], power: {}, plv: [] });

    const peaks = this.#bands.map(({ name, peak }) => `${name} at ${peak}`);
    const pairs = this.#links.slice(0, 3).map(({ a, b }) => `${a.name} with ${b.name}`);
    this.#power.describe(`Band power, highest: ${listed(peaks) || "none yet"}.`);
    this.#plv.describe(`Phase locking, strongest: ${listed(pairs) || "none yet"}.`);
    const [high, low] = [0, -1].map((index) => this.#links.at(index)?.value.toFixed(2));
    setText(byId("plv-range"), high ? `Strongest pairs: PLV ${low} (thin) to ${high} (thick)` : "");
    this.#power.repaint();
    this.#plv.repaint();
  }

  #digest({ channels, power, plv }) {
    if (channels.join() !== this.#layout) {
      this.#layout = channels.join();
      this.#places = place(channels, this.#positions);
      this.#topography = new Topography(this.#places);
    }
    const places = this.#places;
    this.#bands = Object.entries(power).map(([name, all]) => {
      const values = places.map(({ index }) => all[index]);
      const [low, high] = [Math.min(...values), Math.max(...values)];
      const shares = values.map((value) => (high > low ? (value - low) / (high - low) : 0.5));
      return { name, low, high, shares, peak: places[values.indexOf(high)]?.name };
    });
    this.#links = places
      .flatMap((a, n) => places.slice(n + 1).map((b) => ({ a, b, value: plv[a.index][b.index] })))
      .sort((one, other) => other.value - one.value)
      .slice(0, MOST_LINKS);
  }

  #paintPower(pen, width, height) {
    const bands = this.#bands;
    if (!bands.length) label(pen, "No clean signal yet", width / 2, height / 2, { size: 13 });
    const columns = width > 1.6 * height ? bands.length : Math.ceil(bands.length / 2);
    const [across, down] = [width / columns, height / Math.ceil(bands.length / columns)];
    const side = Math.min(across, down - CAPTION_ROOM);
    bands.forEach(({ name, low, high, shares }, index) => {
      const x = ((index % columns) + 0.5) * across;
      const y = (Math.floor(index / columns) + 0.5) * down - CAPTION_ROOM / 2;
      const at = drawHead(pen, x, y, side, this.#topography.image(shares));
      for (const each of this.#places) {
        circle(pen, ...at(each), 1.75, { fill: "#fff", stroke: "#0008", width: 0.75 });
      }
      const title = { weight: 600, size: 12, fill: colour("ink") };
      const range = `${microvoltsSquared(low)} to ${microvoltsSquared(high)} µV²`;
      label(pen, capitalised(name), x, y + side / 2 + 4, title);
      label(pen, range, x, y + side / 2 + 20);
    });
  }

  #paintLinks(pen, width, height) {
    const at = drawHead(pen, width / 2, height / 2, Math.min(width, height));
    if (!this.#features) label(pen, "No clean signal yet", width / 2, height / 2, { size: 13 });
    pen.lineCap = "round";
    const [high, low] = [0, -1].map((index) => this.#links.at(index)?.value);
    for (const { a, b, value } of this.#links.toReversed()) {
      const share = high > low ? (value - low) / (high - low) : 1;
      line(pen, [at(a), at(b)], colour("accent", 0.3 + 0.6 * share), 0.75 + 3 * share);
    }
    const named = this.#places.length <= 20;
    for (const each of this.#places) {
      const [x, y] = at(each);
      const disc = { fill: colour("card"), stroke: colour("line-strong"), width: 1 };
      circle(pen, x, y, named ? 12 : 3.5, disc);
      if (named) label(pen, each.name, x, y + 0.5, { size: 9, fill: colour("ink") });
    }
  }
}
