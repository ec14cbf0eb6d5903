/** The coming trial's picture, sound or video, loaded ahead so that it starts on time. */

import { api } from "../lib/api.js";
import { h } from "../lib/dom.js";

const UNREADABLE = "This browser cannot open that trial's file. Skip it.";
const REFUSED = "The browser would not play that. Try again, or skip it.";

function open(kind, src) {
  return new Promise((resolve, reject) => {
    const loaded = ({ target }) => resolve(target);
    const common = { class: "stimulus", src, onerror: () => reject(new Error(UNREADABLE)) };
    if (kind === "image") h("img", { ...common, alt: "This trial's picture", onload: loaded });
    else h(kind, { ...common, loop: true, playsinline: true, onloadedmetadata: loaded });
  });
}

export class Media {
  /** The `img`, `audio` or `video`, once it is ready. */
  element = null;
  error = "";
  #load = null;
  #onChange;

  constructor(onChange) {
    this.#onChange = onChange;
  }

  /** Holds the file of the sitting's present trial, and plays it while that trial runs. */
  follow(sitting) {
    const { media: kind, remaining } = (sitting?.reachable && sitting.state) || {};
    const key = kind ? `${remaining} ${sitting.streamName}` : undefined;
    if (key !== this.#load?.key) {
      this.#release();
      if (key) this.#fetch((this.#load = { key }), kind, api.media(sitting.streamName, remaining));
    }
    const player = this.element;
    if (!(player instanceof HTMLMediaElement)) return;
    const wanted = sitting.leading && sitting.phase === "trial";
    if (wanted && player.paused) {
      player.currentTime = 0;
      player.play().catch(() => sitting.leading && sitting.interrupt(REFUSED));
    } else if (!wanted) {
      player.pause();
    }
  }

  #release() {
    this.element?.pause?.();
    if (this.#load?.address) URL.revokeObjectURL(this.#load.address);
    this.element = this.#load = null;
    this.error = "";
  }

  async #fetch(load, kind, download) {
    try {
      const blob = await download;
      if (load !== this.#load) return;
      load.address = URL.createObjectURL(blob);
      const element = await open(kind, load.address);
      if (load === this.#load) this.element = element;
    } catch ({ message }) {
      if (load === this.#load) this.error = message;
    }
    this.#onChange();
  }
}
