/** The EEG and features of the stream on screen, which the server makes only while asked. */

import { Feed } from "../lib/feed.js";

const KEPT_S = 8;

export class Monitor {
  /** The `signal` events of the last few seconds. */
  signals = [];
  /** The latest `features` event. */
  features = null;
  #stream = null;
  #feed = null;
  #onChange;

  constructor(onChange) {
    this.#onChange = onChange;
  }

  /** Follows this stream from now on, or with null none. */
  watch(stream) {
    if (stream === this.#stream) return;
    this.#stream = stream;
    this.#forget();
    this.#feed?.close();
    this.#feed =
      stream &&
      new Feed({
        stream: stream.name,
        types: ["signal", "features"],
        onEvent: (event) => this.#apply(event),
      });
  }

  #forget() {
    this.signals = [];
    this.features = null;
  }

  #apply(event) {
    if (event.type === "signal") {
      if (event.t <= this.signals.at(-1)?.t) this.#forget();
      this.signals = [...this.signals.filter(({ t }) => t > event.t - KEPT_S), event];
    } else if (event.type === "features") {
      this.features = event;
    }
    this.#onChange();
  }
}
