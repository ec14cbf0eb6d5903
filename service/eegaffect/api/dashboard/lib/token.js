/** The access token: taken from `#token=` or asked for, and kept for the life of the tab. */

import { h } from "./dom.js";

const KEY = "eegaffect.token";
const SHAPE = "[!-~]+"; // what a header can carry

let question = null;

export const token = () => sessionStorage.getItem(KEY);

function takeFromAddress() {
  const fragment = new URLSearchParams(location.hash.slice(1));
  if (!fragment.has("token")) return;
  const given = fragment.get("token").replaceAll(" ", "+"); // a token has no spaces
  if (new RegExp(`^${SHAPE}$`).test(given)) sessionStorage.setItem(KEY, given);
  fragment.delete("token");
  const address = new URL(location);
  address.hash = fragment;
  history.replaceState(null, "", address);
  question?.dialog.close();
}

function ask() {
  const input = h("input", {
    type: "password",
    required: true,
    pattern: SHAPE,
    autocomplete: "off",
  });
  const form = h(
    "form",
    { method: "dialog", onsubmit: () => sessionStorage.setItem(KEY, input.value) },
    h("h2", { id: "token-title" }, "This server needs a token"),
    h("p", { class: "muted" }, "It is the EEGAFFECT_TOKEN that the server was started with."),
    h("label", { class: "field" }, "Token", input),
    token() && h("p", { class: "error", role: "alert" }, "That token was refused."),
    h("footer", {}, h("button", { class: "primary" }, "Connect")),
  );
  const dialog = h("dialog", { "aria-labelledby": "token-title", closedby: "none" }, form);
  const answered = new Promise((resolve) => {
    dialog.addEventListener("close", () => {
      dialog.remove();
      question = null;
      resolve();
    });
  });
  document.body.append(dialog);
  dialog.showModal();
  return { dialog, answered };
}

/** Resolves once there is a new token to try. Callers that overlap share one dialog. */
export const askForToken = () => (question ??= ask()).answered;

takeFromAddress();
addEventListener("hashchange", takeFromAddress);
