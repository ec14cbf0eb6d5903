/** The focused model's numbers and its dominance gauge, or why there are none. */

import { byId, setAttribute, setText, show } from "../lib/dom.js";
import { DIMENSIONS } from "../state/stream.js";
import { styleOf, valueText } from "./parts.js";

function placeOnGauge(id, value) {
  show(byId(id), value != null);
  if (value != null) byId(id).style.setProperty("--at", value);
}

export const readout = {
  update(stream) {
    const { focus, truth } = stream;
    const reading = stream.reading(focus);
    const { standing, prediction, reason } = reading;
    const lacks = (dimension) => Boolean(focus) && !focus.dimensions.includes(dimension);

    setAttribute(byId("affect"), "data-standing", standing);
    byId("affect").style.setProperty("--model", `var(--${styleOf(stream, focus).ink})`);
    show(byId("veil"), !prediction);
    setText(byId("veil-title"), prediction ? "" : `Prediction ${standing}`);
    setText(byId("veil-reason"), reason ?? "");
    show(byId("truth-key"), stream.truths.length);

    for (const dimension of DIMENSIONS) {
      const score = prediction?.[dimension];
      const remark = score ? `raw ${score.value.toFixed(2)}, ${score.label}` : standing;
      setText(byId(dimension), valueText(reading, dimension));
      setText(byId(`${dimension}-remark`), lacks(dimension) ? "not in this model" : remark);
    }

    setAttribute(byId("gauge"), "data-absent", lacks("dominance"));
    placeOnGauge("gauge-value", prediction?.dominance?.smoothed);
    placeOnGauge("gauge-raw", prediction?.dominance?.value);
    placeOnGauge("gauge-truth", lacks("dominance") ? null : truth.dominance);
  },
};
