/** Start a source: one that the server found, or one that is typed. */

import { api } from "../lib/api.js";
import { byId, h } from "../lib/dom.js";
import { sentence } from "../lib/words.js";
import { linkTo } from "../state/route.js";
import { MarkerPicker, pickedMarkers } from "./marker-picker.js";
import { attempt, onSubmit } from "./parts.js";
import { offerPeople } from "./person-picker.js";

const NUMBERS = new Set(["speed", "rate", "subject", "trial"]);
const BLUETOOTH = /^\s*brainflow:(muse|athena|ganglion[-_]native)/i;

const dialog = byId("source-dialog");
const form = dialog.querySelector("form");
const found = byId("source-options");
const markers = new MarkerPicker(byId("source-marker-choice"));

function offerHeadsetFields() {
  const { source, serial_number, mac_address } = form.elements;
  const unused = !BLUETOOTH.test(source.value);
  byId("source-headset").hidden = serial_number.disabled = mac_address.disabled = unused;
}

function settingsFrom(data) {
  const settings = { markers: pickedMarkers(data) };
  for (const [name, value] of data) {
    const text = value.trim();
    if (!text || name === "found" || name === "markers") continue;
    if (name === "channels") settings.channels = text.split(/[\s,]+/).filter(Boolean);
    else if (name === "model") settings.models = [text];
    else settings[name] = NUMBERS.has(name) ? Number(text) : text;
  }
  return settings;
}

async function start(settings) {
  const { stream } = await api.start(settings);
  location.hash = linkTo(stream);
}

/** As `eegaffect demo` does, with the models that were trained on the simulator. */
async function simulate() {
  const suited = (await api.models()).filter(({ card }) => card.evidence === "simulated");
  const shipped = suited.filter(({ id, card }) => id === card.name);
  const breadth = ({ card }) => Object.keys(card.dimensions).length;
  const models = shipped.sort((a, b) => breadth(b) - breadth(a)).map(({ id }) => id);
  await start({ source: "sim", models });
}

function option({ source, usable, about, serial_port }) {
  function onchange() {
    form.elements.source.value = source;
    form.elements.serial_port.value = serial_port ?? "";
    offerHeadsetFields();
  }
  const [, folder, file] = (about === "a file" && /^(.*[\\/])(.+)$/.exec(source)) || [];
  return h(
    "label",
    { class: "option" },
    h("input", { type: "radio", name: "found", disabled: !usable, onchange }),
    h("strong", {}, file ?? source),
    h("small", {}, file ? `A file in ${folder}` : sentence(about)),
  );
}

async function search() {
  const say = (text) => found.replaceChildren(h("p", { class: "muted" }, text));
  say("Looking for headsets and files…");
  const searching = api.sources();
  markers.offer(searching).then((any) => (byId("source-markers").open ||= any));
  try {
    const sources = (await searching).filter((source) => !source.markers);
    const files = sources.filter(({ about }) => about === "a file");
    found.replaceChildren(...sources.map(option));
    byId("files").replaceChildren(...files.map(({ source }) => h("option", { value: source })));
  } catch ({ message }) {
    say(message);
  }
}

function open() {
  form.reset();
  offerHeadsetFields();
  markers.reset([]);
  offerPeople();
  dialog.showModal();
  search();
}

/** Brings to life the buttons that start a source. */
export function offerSources() {
  onSubmit(dialog, (data) => start(settingsFrom(data)));
  form.elements.source.addEventListener("input", offerHeadsetFields);
  byId("add-source").addEventListener("click", open);
  byId("find-source").addEventListener("click", open);
  byId("search-again").addEventListener("click", search);
  byId("simulate").addEventListener("click", () => attempt(simulate));
}
