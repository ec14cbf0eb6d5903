/** The pictorial rating scales: three radio groups from 1 to 9. Needs styles/scales.css. */

import { h, svg } from "../lib/dom.js";
import { capitalised } from "../lib/words.js";

const VALUES = [1, 2, 3, 4, 5, 6, 7, 8, 9];

// Each picture is drawn for a share from 0 to 1, in a square from -24 to 24.

/** A face whose mouth turns from down to up. */
function face(share) {
  const bend = 2 * share - 1;
  const corners = 8 - 3.5 * bend;
  return [
    svg("circle", { class: "tint", r: 20 }),
    [-7, 7].map((cx) => svg("circle", { class: "solid", cx, cy: -6, r: 1.3 })),
    svg("path", { d: `M-10 ${corners}Q0 ${corners + 15 * bend} 10 ${corners}` }),
  ].flat();
}

/** A line that goes from nearly still to tall and quick. */
function wave(share) {
  const points = Array.from({ length: 101 }, (_, index) => {
    const along = index / 100;
    const height = (1.5 + 19 * share) * Math.sin(Math.PI * along) ** 0.6;
    const y = -height * Math.sin(2 * Math.PI * (1 + 3.5 * share) * along);
    return `${(42 * along - 21).toFixed(1)},${y.toFixed(1)}`;
  });
  return [svg("polyline", { points: points.join(" ") })];
}

/** The person as a ball, beside the situation as a block: one grows as the other shrinks. */
function ballAndBlock(share) {
  const [ball, block] = [share, 1 - share].map((part) => 5 + 29 * part);
  const floor = 17;
  return [
    svg("circle", { class: "solid", cx: ball / 2 - 22, cy: floor - ball / 2, r: ball / 2 }),
    svg("rect", { class: "other", x: 22 - block, y: floor - block, width: block, height: block }),
  ];
}

const SCALES = {
  valence: {
    question: "How pleasant was it?",
    words: ["Very unpleasant", "Neutral", "Very pleasant"],
    draw: face,
  },
  arousal: {
    question: "How stirred up were you?",
    words: ["Calm, sleepy", "In between", "Excited, tense"],
    draw: wave,
  },
  dominance: {
    question: "How much in control did you feel?",
    hint: "you are the ball",
    words: ["Powerless", "In between", "In command"],
    draw: ballAndBlock,
  },
};

function scale([name, { question, hint, words, draw }]) {
  function choice(value) {
    const word = words[(value - 1) / 4];
    const label = word ? `${value}: ${word}` : value;
    return h(
      "label",
      {},
      h("input", { type: "radio", name, value, required: true, "aria-label": label }),
      svg("svg", { viewBox: "-24 -24 48 48", "aria-hidden": "true" }, draw((value - 1) / 8)),
      h("span", { "aria-hidden": "true" }, value),
    );
  }
  const aside = capitalised(name) + (hint ? `: ${hint}` : "");
  return h(
    "fieldset",
    { class: "scale", role: "radiogroup", "data-dimension": name, onkeydown: chooseByDigit },
    h("legend", {}, question, " ", h("small", {}, aside)),
    h("div", { class: "choices" }, VALUES.map(choice)),
    h("p", { class: "ends", "aria-hidden": "true" }, words.map((word) => h("span", {}, word))),
  );
}

/** A digit rates this scale, and moves on to the next scale or to what follows the last. */
function chooseByDigit(event) {
  const { key, currentTarget: group } = event;
  const modified = event.ctrlKey || event.altKey || event.metaKey;
  if (!/^[1-9]$/.test(key) || event.repeat || modified) return;
  event.preventDefault();
  group.querySelector(`[value="${key}"]`).checked = true;
  const next = group.nextElementSibling;
  (next.querySelector(":checked") ?? next.querySelector("input, button")).focus();
}

export const scales = () => Object.entries(SCALES).map(scale);

export function ratingsIn(form) {
  const chosen = new FormData(form);
  return Object.fromEntries(Object.keys(SCALES).map((name) => [name, Number(chosen.get(name))]));
}
