/** Choose which models run on a stream. */

import { api } from "../lib/api.js";
import { byId, h } from "../lib/dom.js";
import { badge } from "../lib/evidence.js";
import { listed, sentence } from "../lib/words.js";
import { controlTally } from "./control-results.js";
import { onSubmit } from "./parts.js";

function option({ id, card, fits, person }, stream) {
  const checked = stream.models.some((model) => model.id === id);
  // Until a stream has connected, nothing is known to fit it, or not to.
  const misfit = !checked && stream.info.channels.length > 0 && !fits.includes(stream.name);
  const served = Object.keys(card.dimensions).filter((name) => !card.withheld?.includes(name));
  const about = `${sentence(listed(served))} ${card.description}`;
  const choice = h(
    "label",
    { class: "option" },
    h("input", { type: "checkbox", name: "model", value: id, checked, disabled: misfit }),
    h("strong", {}, person ?? card.name, " ", badge(card)),
    h("small", {}, misfit ? "It needs electrodes that this headset lacks." : about),
  );
  return h("div", { class: "model-option" }, choice, h("p", {}, controlTally(card)));
}

function unusable({ name, reason }) {
  const choice = h(
    "label",
    { class: "option" },
    h("input", { type: "checkbox", disabled: true }),
    h("strong", {}, name),
    h("small", {}, reason),
  );
  return h("div", { class: "model-option" }, choice);
}

export class ModelDialog {
  #dialog = byId("model-dialog");
  #stream;

  constructor() {
    onSubmit(this.#dialog, (form) => {
      // Those that stay keep their order, and so their colours as far as possible.
      const ticked = form.getAll("model");
      const staying = this.#stream.models.map(({ id }) => id).filter((id) => ticked.includes(id));
      return api.chooseModels(this.#stream.name, [...new Set([...staying, ...ticked])]);
    });
  }

  async open(stream) {
    const [models, people] = await Promise.all([api.models(), api.people()]);
    const personal = people.flatMap(({ name, model }) => (model ? { ...model, person: name } : []));
    const entries = [...personal, ...models.filter(({ id }) => !id.startsWith("person:"))];
    const fits = (entry) => entry.fits.includes(stream.name);
    entries.sort((a, b) => fits(b) - fits(a));
    this.#stream = stream;
    byId("model-options").replaceChildren(
      ...entries.map((entry) => option(entry, stream)),
      ...people.filter(({ model }) => !model).map(unusable),
    );
    this.#dialog.showModal();
  }
}
