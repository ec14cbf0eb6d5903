/** Choose whose personal model a new stream runs. */

import { api } from "../lib/api.js";
import { h } from "../lib/dom.js";
import { element } from "../lib/element.js";

/**
 * @typedef {object} Person As /v1/people lists them.
 * @property {string} name
 * @property {{ id: string, card: { evidence: string } } | null} model
 */

/** @param {Person} person */
function option({ name, model }) {
  if (!model) return h("option", { disabled: true }, `${name} (no usable model)`);
  const remark = model.card.evidence === "simulated" ? " (simulated)" : "";
  return h("option", { value: model.id }, name + remark);
}

/** Fills the field afresh. It stays hidden until somebody has calibrated. */
export async function offerPeople() {
  const field = element("source-person", HTMLLabelElement);
  const select = element("source-person-choice", HTMLSelectElement);
  /** @type {Person[]} */
  const people = await api.people().catch(() => []);
  const nobody = h("option", { value: "" }, "None: run the usual models");
  select.replaceChildren(nobody, ...people.map(option));
  field.hidden = people.length === 0;
}
