/** Electrode quality on a head, with words on which sensor to fix. Needs styles/head-map.css. */

import { h, rebuild, setAttribute, svg } from "./dom.js";
import { HEAD_EXTENT, HEAD_OUTLINE, place, whereabouts } from "./head.js";
import { faulty } from "./quality.js";
import { listed } from "./words.js";

const SHAPES = {
  usable: "M10 0A10 10 0 1 1-10 0A10 10 0 1 1 10 0Z",
  disturbed: "M0-13 13 0 0 13-13 0Z",
  dead: "M-10-10H10V10H-10Z",
};

/** Worst first. Each state has a shape and a glyph of its own, so colour is never needed. */
const STATES = {
  missing: {
    grade: "dead",
    glyph: "M-4-4 4 4M4-4-4 4",
    fault: "missing",
    remedy: "Check the connection to the headset.",
  },
  railed: {
    grade: "dead",
    glyph: "M-6 4H-2.5V-4H2.5V4H6",
    fault: "railed",
    remedy: "Reseat it, and check the reference electrode too.",
  },
  flat: {
    grade: "dead",
    glyph: "M-5.5 0H5.5",
    fault: "flat",
    remedy: "Check the contact: part the hair and reseat it.",
  },
  mains: {
    grade: "disturbed",
    glyph: "M-6 0Q-3-7 0 0T6 0",
    fault: "swamped by mains hum",
    remedy: "Check the contact, and move away from power cables.",
  },
  noisy: {
    grade: "disturbed",
    glyph: "M0-5.5V1M0 5V5.1",
    fault: "noisy",
    remedy: "Keep still, and check the contact.",
  },
  muscle: {
    grade: "disturbed",
    glyph: "M-5 3-2.5-3 0 3 2.5-3 5 3",
    fault: "picking up muscle",
    remedy: "Relax the jaw and neck.",
  },
  blink: { grade: "usable", glyph: "M-5.5-2Q0 4 5.5-2M0 1.5V4.5M-3.5 .5-5 3M3.5 .5 5 3" },
  good: { grade: "usable", glyph: "M-4.5 .5-1.5 3.5 4.5-3.5" },
};
const UNKNOWN = { grade: "usable", glyph: "M0 0H.1" };
const MOST_LOCATED = 3;

function symbol(state) {
  const { grade, glyph } = STATES[state] ?? UNKNOWN;
  return svg(
    "g",
    { class: `symbol ${grade}` },
    svg("path", { class: "shape", d: SHAPES[grade] }),
    svg("path", { class: "glyph", d: glyph }),
  );
}

function advice(state, headline, remedy) {
  const icon = svg("svg", { viewBox: "-15 -15 30 30", "aria-hidden": "true" }, symbol(state));
  return h("li", {}, icon, h("p", {}, h("strong", {}, headline), " ", remedy));
}

export class HeadMap {
  #positions;
  #electrodes = svg("g");
  #advice = h("ul", { class: "advice" });
  #picture;

  /** @param {Record<string, [number, number]>} positions From /v1/electrodes. */
  constructor(positions) {
    this.#positions = positions;
    const half = 100 * HEAD_EXTENT;
    this.#picture = svg(
      "svg",
      { viewBox: [-half, -half, 2 * half, 2 * half].join(" "), role: "img" },
      svg("path", { class: "outline", d: HEAD_OUTLINE, transform: "scale(100)" }),
      svg("text", { class: "side", x: -118, y: -100 }, "Left"),
      svg("text", { class: "side", x: 118, y: -100 }, "Right"),
      this.#electrodes,
    );
    this.element = h("div", { class: "head-map" }, this.#picture, this.#advice);
  }

  /** @param {Record<string, string>} channels As in a `quality` event. */
  update(channels) {
    rebuild(this.#electrodes, channels, () => this.#draw(channels));
    rebuild(this.#advice, channels, () => this.#advise(channels));
    const summary = `${faulty(channels).length} of ${Object.keys(channels).length} need attention`;
    setAttribute(this.#picture, "aria-label", `Sensors on the head, seen from above: ${summary}.`);
  }

  #draw(channels) {
    const places = place(Object.keys(channels), this.#positions);
    const distances = places.flatMap((a, index) =>
      places.slice(0, index).map((b) => Math.hypot(a.x - b.x, a.y - b.y)),
    );
    const scale = Math.max(0.6, Math.min(0.3, ...distances) / 0.3);
    return places.map(({ name, x, y }) =>
      svg(
        "g",
        {
          "data-electrode": name,
          "data-quality": channels[name],
          transform: `translate(${100 * x} ${100 * y}) scale(${scale})`,
        },
        svg("title", {}, `${name}: ${channels[name]}`),
        symbol(channels[name]),
        svg("text", { y: y < -0.57 ? -15 : 22 }, name),
      ),
    );
  }

  #advise(channels) {
    const names = Object.keys(channels);
    if (!names.length) return advice("", "No signal yet.", "");
    const faults = Object.entries(STATES).flatMap(([state, { fault, remedy }]) => {
      const affected = names.filter((name) => channels[name] === state);
      if (!fault || !affected.length) return [];
      const named = affected.length > MOST_LOCATED ? affected : affected.map(this.#locate, this);
      if (affected.length === 1) return advice(state, `${named[0]} is ${fault}.`, remedy);
      return advice(state, `${listed(named)} are ${fault}.`, remedy.replace(" it", " them"));
    });
    if (faults.length) return faults;
    return advice("good", "Nothing to fix.", "Every sensor is usable.");
  }

  #locate(name) {
    const [placed] = place([name], this.#positions);
    return placed ? `${name} (${whereabouts(placed)})` : name;
  }
}
