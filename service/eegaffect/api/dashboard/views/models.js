/** The running models with what each rests on, and the choice of which is in the spotlight. */

import { byId, h, rebuild, setAttribute, setText, show } from "../lib/dom.js";
import { badge, meaning, scoreLine } from "../lib/evidence.js";
import { capitalised, listed } from "../lib/words.js";
import { styleOf, swatch } from "./parts.js";

function row(stream, model) {
  return h(
    "label",
    { class: "model" },
    h("input", { type: "radio", name: "focus", value: model.name, class: "unseen" }),
    swatch(styleOf(stream, model)),
    h("strong", {}, model.name),
    badge(model),
    h("small", {}, h("em"), scoreLine(model, { brief: true })),
  );
}

function grounds(model) {
  return [
    h("span", {}, badge(model), h("strong", {}, model.name)),
    h("span", { class: "meaning" }, meaning(model)),
    h("span", { class: "scores" }, scoreLine(model)),
  ];
}

function about({ name, description, score_lines: lines }) {
  return [
    h("p", {}, h("strong", {}, name), ": ", description || "It has no description."),
    h("ul", {}, lines.map((text) => h("li", {}, capitalised(text)))),
  ];
}

export class Models {
  #list = byId("model-list");
  #stream;

  constructor(render) {
    this.#list.addEventListener("change", ({ target }) => {
      this.#stream.chosen = target.value;
      render();
    });
  }

  update(stream) {
    this.#stream = stream;
    const { models, focus } = stream;
    rebuild(this.#list, models, () => models.map((model) => row(stream, model)));
    models.forEach((model, index) => {
      const element = this.#list.children[index];
      const { standing, reason } = stream.reading(model);
      element.querySelector("input").checked = model === focus;
      setAttribute(element, "data-standing", standing);
      setAttribute(element, "title", reason);
      setText(element.querySelector("em"), reason ? `${capitalised(standing)} · ` : "");
    });
    const estimated = listed(stream.reading(focus).prediction?.interpolated ?? []);
    setText(byId("estimated"), estimated && `It estimates ${estimated} from the other electrodes.`);
    show(byId("grounds"), focus);
    show(byId("model-about"), focus);
    if (!focus) return;
    setAttribute(byId("grounds"), "data-evidence", focus.evidence);
    rebuild(byId("grounds"), focus, () => grounds(focus));
    rebuild(byId("model-about"), focus, () => about(focus));
  }
}
