/** What a user can do to the stream on screen. */

import { api } from "../lib/api.js";
import { byId, setAttribute, setText } from "../lib/dom.js";
import { clock } from "../lib/words.js";
import { linkTo, OVERVIEW } from "../state/route.js";
import { ModelDialog } from "./model-dialog.js";
import { attempt } from "./parts.js";
import { StopDialog } from "./stop-dialog.js";

export class Controls {
  #stream;

  constructor() {
    const models = new ModelDialog();
    const question = new StopDialog(stop);
    const on = (id, type, action) =>
      byId(id).addEventListener(type, (event) => {
        event.preventDefault();
        attempt(() => action(this.#stream));
      });
    on("choose-models", "click", (stream) => models.open(stream));
    on("marker-form", "submit", addMarker);
    on("retake", "click", retakeBaseline);
    on("record", "click", toggleRecording);
    on("stop", "click", (stream) => (stream.info.recording ? question.open(stream) : stop(stream)));
  }

  update(stream) {
    this.#stream = stream;
    const recording = Boolean(stream.info.recording);
    setText(byId("record"), recording ? "Stop recording" : "Record");
    setAttribute(byId("record"), "data-on", recording);
    setAttribute(byId("calibrate"), "href", `/dashboard/calibrate.html${linkTo(stream.name)}`);
  }
}

async function addMarker({ name }) {
  const input = byId("marker-label");
  const { label, t } = await api.mark(name, input.value.trim() || "marker");
  input.value = "";
  return `Marked “${label}” at ${clock(t)}.`;
}

async function retakeBaseline({ name }) {
  await api.retakeBaseline(name);
  return "Gathering a new baseline. Sit still, with your eyes open.";
}

async function toggleRecording({ name, info }) {
  const { recording } = await api.record(name, !info.recording);
  if (info.recording) return `Saved ${info.recording} on the server.`;
  return recording ? "" : "Recording will start when the source connects.";
}

async function stop({ name }) {
  await api.stop(name);
  location.hash = OVERVIEW;
  return `Stopped ${name}.`;
}
