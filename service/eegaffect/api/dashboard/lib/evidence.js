/** What a model rests on, in words and as a badge. A model is an entry of a `stream` event. */

import { h } from "./dom.js";
import { capitalised, listed } from "./words.js";

const MEANINGS = {
  personal: "Fitted to one person's own recordings.",
  trained: "Trained on real, labelled people.",
  external: "A network that eegaffect did not train: what it learnt from is not known.",
  heuristic: "A rule of thumb: nothing was trained.",
  simulated: "Trained on the simulator: it says nothing about real people.",
};
const SIMULATED_PERSON = "Fitted to a simulated person: it says nothing about real people.";

export const meaning = ({ evidence, simulated }) =>
  evidence === "personal" && simulated ? SIMULATED_PERSON : (MEANINGS[evidence] ?? "");

export const badge = ({ evidence }) =>
  h("span", { class: "badge", "data-evidence": evidence }, capitalised(evidence));

/**
 * Personal, then simulated if the signal is too, then trained, then external, then the rest.
 * Among equals, the first with the most dimensions.
 */
export function bestModel({ models, simulated }) {
  function rank(model) {
    if (model.evidence === "personal") return 3;
    if (model.simulated) return simulated ? 2 : 0;
    return { trained: 1, external: 0.5 }[model.evidence] ?? 0;
  }
  const merit = (model) => 10 * rank(model) + model.dimensions.length;
  return models.toSorted((a, b) => merit(b) - merit(a))[0];
}

/** The held-out scores beside chance, in one line; `brief` shortens dimensions to initials. */
export function scoreLine({ scores, evidence, simulated }, { brief = false } = {}) {
  if (!scores.length) return "No held-out score";
  const versus = ({ chance }) => ` vs chance\u00a0${chance.toFixed(2)}`;
  const alike = new Set(scores.map(versus)).size === 1;
  const dimensions = [...new Set(scores.map((score) => score.dimension))];
  const figures = dimensions.map((dimension) => {
    const own = scores.filter((score) => score.dimension === dimension);
    const sorted = own.map((score) => score.balanced_accuracy.toFixed(2)).sort();
    const range = [...new Set([sorted[0], sorted.at(-1)])].join(" to ");
    const name = brief ? dimension[0].toUpperCase() : dimension;
    return `${name}\u00a0${range}${alike ? "" : versus(own[0])}`;
  });
  const doubtful = scores.filter((score) => !score.beats_chance).map((score) => score.dimension);
  const which = doubtful.length < scores.length ? `${listed(doubtful)} ` : "";
  let doubt = doubtful.length ? `; ${which}not shown to beat it` : "";
  if (dimensions.length < scores.length) {
    doubt = `; beat it in ${scores.length - doubtful.length} of ${scores.length} tests`;
  }
  // The badge says so for a simulated model, but not for one fitted to a simulated person.
  const unreal = simulated && !(brief && evidence === "simulated");
  const measure = brief ? "Held out" : "Held-out balanced accuracy";
  const lead = unreal ? `${measure} on simulated data` : measure;
  return `${lead}: ${figures.join(", ")}${alike ? versus(scores[0]) : ""}${doubt}`;
}
