/** Red bars above every view, for whatever the server has stopped saving or could not restore. */

import { api } from "../lib/api.js";
import { h, rebuild } from "../lib/dom.js";
import { element } from "../lib/element.js";
import { capitalised } from "../lib/words.js";
import { attempt } from "./parts.js";

/** @typedef {import("../state/types.js").Stream} Stream */

/**
 * @param {string} title
 * @param {string} message
 * @param {HTMLElement[]} buttons
 */
function bar(title, message, ...buttons) {
  const sentence = capitalised(message).replace(/\.?$/, ".");
  const words = h("p", {}, h("strong", {}, title), " ", sentence);
  return h("div", { class: "alarm", role: "alert" }, words, buttons);
}

/**
 * @param {string} label
 * @param {string} name
 * @param {boolean} on
 */
function recordButton(label, name, on) {
  const record = async () => {
    await api.record(name, on);
  };
  return h("button", { onclick: () => attempt(record) }, label);
}

/** @type {[name: string, reason: string][]} */
let unrestored = [];
/** The streams at the last listing, or null while the server is away. @type {string | null} */
let listedWith = null;

async function listUnrestored() {
  const state = await api.storedState().catch(() => null);
  unrestored = Object.entries(state?.unrestored ?? {});
}

/** @param {string} name */
function forgetButton(name) {
  const forget = async () => {
    await api.forgetStream(name).finally(listUnrestored);
  };
  return h("button", { onclick: () => attempt(forget) }, "Forget it");
}

/**
 * No event tells of these, so ask on connecting, and when a new stream may have replaced one.
 * @param {Stream[]} streams
 * @param {boolean} online
 */
function followUnrestored(streams, online) {
  const names = online ? JSON.stringify(streams.map(({ name }) => name)) : null;
  if (names && names !== listedWith && (!listedWith || unrestored.length)) void listUnrestored();
  listedWith = names;
}

/**
 * @param {Stream[]} streams
 * @param {boolean} online
 */
export function showAlarms(streams, online) {
  followUnrestored(streams, online);
  const alarms = streams.flatMap(({ name, info }) =>
    (info.alarms ?? []).map((alarm) => ({ name, ...alarm })),
  );
  const recordings = alarms.filter(({ kind }) => kind === "recording");
  // All the streams of a server share its state, so that alarm is shown once.
  const states = [...new Set(alarms.filter(({ kind }) => kind === "state").map((a) => a.message))];
  rebuild(element("alarms", HTMLElement), [recordings, states, unrestored], () => [
    ...recordings.map(({ name, message }) =>
      bar(
        `${name} is not being recorded`,
        message,
        recordButton("Record again", name, true),
        recordButton("Dismiss", name, false),
      ),
    ),
    ...states.map((message) => bar("Changes would be lost in a restart", message)),
    ...unrestored.map(([name, reason]) =>
      bar(`${name} did not come back after the restart`, reason, forgetButton(name)),
    ),
  ]);
}

/**
 * A status or a note, less what the stream's alarms already say.
 * @param {string} text
 * @param {Stream} stream
 */
export function withoutAlarms(text, { info }) {
  let rest = text;
  for (const { message } of info.alarms ?? []) {
    for (const said of [message, capitalised(message)]) rest = rest.replace(said, "");
  }
  return rest === text ? text : rest.replace(/^[;. ]+|[; ]+$/g, "").replace("; ;", ";");
}
