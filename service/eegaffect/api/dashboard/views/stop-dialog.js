/** Asks before a source that is being recorded is stopped. */

import { setText } from "../lib/dom.js";
import { element } from "../lib/element.js";
import { attempt, onSubmit } from "./parts.js";

/** @typedef {import("../state/types.js").Stream} Stream */

export class StopDialog {
  #dialog = element("stop-dialog", HTMLDialogElement);
  #name = "";

  /** @param {(stream: { name: string }) => Promise<string>} stop Resolves to a notice. */
  constructor(stop) {
    onSubmit(this.#dialog, async () => {
      const notice = await stop({ name: this.#name });
      await attempt(() => notice);
    });
  }

  /** @param {Stream} stream */
  open({ name, info }) {
    this.#name = name;
    setText(element("stop-name", HTMLElement), name);
    setText(element("stop-file", HTMLElement), info.recording);
    this.#dialog.showModal();
  }
}
