/** Small pieces that several views share. */

import { byId, h, setAttribute, setText, svg } from "../lib/dom.js";
import { faulty } from "../lib/quality.js";
import { capitalised, listed } from "../lib/words.js";

const COLOURS = 6;
const DASHES = [[], [7, 3], [2, 3], [9, 3, 2, 3], [4, 4], [12, 4], [1, 5]];
const NOTICE_MS = 5000;

/** How a stream's model is drawn everywhere: the name of a theme colour, and a dash. */
export function styleOf(stream, model) {
  const index = Math.max(0, stream.models.indexOf(model));
  return { ink: `series-${index % COLOURS}`, dash: DASHES[index % DASHES.length] };
}

export function swatch({ ink, dash }) {
  const stroke = svg("path", { d: "M0 4H26", "stroke-dasharray": dash.join(" ") || null });
  stroke.style.stroke = `var(--${ink})`;
  return svg("svg", { class: "swatch", viewBox: "0 0 26 8", "aria-hidden": "true" }, stroke);
}

export const stateName = (state) => capitalised(state.replaceAll("-", " "));

export function showState(pill, state) {
  setAttribute(pill, "data-state", state);
  setText(pill, stateName(state));
}

/** For a stream that carries on in spite of bad electrodes: which they are. Otherwise empty. */
export function sensorWarning(stream) {
  const names = stream.flowing ? faulty(stream.quality) : [];
  return names.length ? `Check ${listed(names)}.` : "";
}

/** One dimension of a reading, as text. There is no number unless the reading is current. */
export const valueText = ({ prediction }, dimension) =>
  prediction?.[dimension]?.smoothed.toFixed(2) ?? "–";

/** Runs an action, and shows the sentence that it resolves to, or else why it failed. */
export async function attempt(action) {
  const notices = byId("notices");
  try {
    const outcome = await action();
    const notice = outcome ? h("p", { class: "notice" }, outcome) : "";
    notices.replaceChildren(notice);
    if (notice) setTimeout(() => notice.remove(), NOTICE_MS);
  } catch ({ message }) {
    const dismiss = h("button", { onclick: () => notices.replaceChildren() }, "Dismiss");
    notices.replaceChildren(h("p", { class: "notice failure", role: "alert" }, message, dismiss));
  }
}

/** Submits a dialog's form with `action`. The dialog closes on success, and else says why not. */
export function onSubmit(dialog, action) {
  const error = dialog.querySelector(".error");
  let busy = false;
  dialog.querySelector(".cancel").addEventListener("click", () => dialog.close());
  dialog.addEventListener("close", () => setText(error, ""));
  dialog.addEventListener("submit", async (event) => {
    event.preventDefault();
    if (busy) return;
    busy = true;
    setText(error, "");
    try {
      await action(new FormData(event.target));
      dialog.close();
    } catch ({ message }) {
      setText(error, message);
    }
    busy = false;
  });
}
