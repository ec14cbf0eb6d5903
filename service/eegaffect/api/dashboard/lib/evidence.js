/** What a model rests on, in words and as a badge. A model is an entry of a `stream` event. */

import { h } from "./dom.js";
import { capitalised, listed } from "./words.js";

const MEANINGS = {
  personal: "Fitted to one person's own recordings.",
  trained: "Trained on real, labelled people.",
  heuristic: "A rule of thumb: nothing was trained.",
  simulated: "Trained on the simulator: it says nothing about real people.",
};
const PREFERENCE = { personal: 2, trained: 1 };
const SCORE =
  /(\w+): balanced accuracy ([\d.]+).* (better than|not shown to beat) chance \(([\d.]+)\)$/;

export const meaning = ({ evidence }) => MEANINGS[evidence] ?? "";

export const badge = ({ evidence }) =>
  h("span", { class: "badge", "data-evidence": evidence }, capitalised(evidence));

/** Personal before trained before the rest; among equals, the first with the most dimensions. */
export function bestModel(models) {
  const merit = (model) => 10 * (PREFERENCE[model.evidence] ?? 0) + model.dimensions.length;
  return models.toSorted((a, b) => merit(b) - merit(a))[0];
}

/**
 * The held-out scores beside chance, in one line; `brief` shortens dimensions to initials.
 * Scores worded in a way that is not known here are given whole.
 */
export function scoreLine({ scores, evidence }, { brief = false } = {}) {
  if (!scores.length) return "No held-out score";
  const parsed = scores.map((text) => SCORE.exec(text));
  if (parsed.includes(null)) return scores.join("; ");
  const chances = [...new Set(parsed.map((match) => match[4]))];
  const figures = parsed.map(([, dimension, accuracy, , chance]) => {
    const name = brief ? dimension[0].toUpperCase() : dimension;
    return `${name}\u00a0${accuracy}${chances.length > 1 ? ` vs chance ${chance}` : ""}`;
  });
  const chance = chances.length > 1 ? "" : ` vs chance\u00a0${chances[0]}`;
  const doubtful = parsed.filter((match) => match[3] !== "better than").map((match) => match[1]);
  const which = doubtful.length < parsed.length ? `${listed(doubtful)} ` : "";
  const doubt = doubtful.length ? `; ${which}not shown to beat it` : "";
  // The badge says so for a simulated model, but not for one fitted to a simulated person.
  const unreal = scores[0].startsWith("SIMULATED") && !(brief && evidence === "simulated");
  const measure = brief ? "Held out" : "Held-out balanced accuracy";
  const lead = unreal ? `${measure} on simulated data` : measure;
  return `${lead}: ${figures.join(", ")}${chance}${doubt}`;
}
