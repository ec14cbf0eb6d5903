/** The server's sitting on one stream: polled for its state, and told what the user does. */

import { api } from "../lib/api.js";

const POLL_MS = 200;
/** The phases that are worthless unless the person is following this page. */
const WATCHED = new Set(["alpha", "trial"]);
const OVER = new Set(["result", "ended"]);
const UNSEEN = "Paused, because this page was out of sight. Start again when you are ready.";

export class Sitting {
  /** The server's SittingState: null if none was started, and undefined until that is known. */
  state;
  reachable = true;
  /** Why the user's last move failed. */
  error = "";
  /** Whether this tab began the trial or eyes check that is running. Only that tab makes sound. */
  leading = false;
  #onChange;
  #hasStream;
  #remark = "";
  #dismissed = false;
  #busy = false;
  #moves = 0;
  #closed = false;

  /** @param {() => boolean} hasStream Whether the stream exists now, and so can be asked. */
  constructor(streamName, onChange, hasStream) {
    this.streamName = streamName;
    this.#onChange = onChange;
    this.#hasStream = hasStream;
    this.#poll();
  }

  close() {
    this.leave();
    this.#closed = true;
  }

  /** The server's phase, or "welcome" where a sitting is yet to be started. */
  get phase() {
    return this.state && !this.#dismissed ? this.state.phase : "welcome";
  }

  get notice() {
    return this.#remark || (this.phase !== "welcome" && this.state.notice) || "";
  }

  allows(action) {
    return this.reachable && Boolean(this.state?.actions.includes(action));
  }

  /** Puts a sitting that is over aside, to make way for another. */
  dismiss() {
    this.#dismissed = true;
    this.error = "";
    this.#onChange();
  }

  start(plan) {
    return this.#move(() => api.startSitting(this.streamName, plan));
  }

  async act(action, details) {
    if (!this.allows(action)) return;
    await this.#move(async () => {
      const state = await api.act(this.streamName, { action, ...details });
      this.leading = WATCHED.has(state.phase);
      return state;
    });
    if (document.hidden) this.leave();
  }

  /** The person can no longer see this page. */
  leave() {
    if (this.leading) this.interrupt(UNSEEN);
  }

  /** Pauses on the page's own account. It may come too late, which is no fault of the user's. */
  async interrupt(why) {
    this.leading = false;
    this.#moves += 1;
    const state = await api.act(this.streamName, { action: "pause" }).catch(() => null);
    this.#moves += 1;
    if (!state) return;
    this.#take(state);
    this.#remark = why;
    this.#onChange();
  }

  async #move(send) {
    if (this.#busy) return;
    this.#busy = true;
    this.#moves += 1;
    try {
      this.#take(await send());
      this.error = this.#remark = "";
    } catch ({ message }) {
      this.error = message;
    }
    this.#busy = false;
    this.#onChange();
  }

  #take(state) {
    if (state?.phase !== this.state?.phase) this.error = this.#remark = "";
    if (!state && this.state && !OVER.has(this.state.phase)) {
      this.#remark = "The session was cut off. Rated trials are kept: begin again to carry on.";
    }
    if (!OVER.has(state?.phase)) this.#dismissed = false;
    if (!WATCHED.has(state?.phase)) this.leading = false;
    this.state = state;
  }

  async #poll() {
    if (this.#closed) return;
    const moves = this.#moves;
    const quiet = !this.#busy;
    const state = await (this.#hasStream() ? api.sitting(this.streamName).catch(() => {}) : null);
    if (this.#closed) return;
    this.reachable = state !== undefined;
    // An answer that overlapped a move may be from before it.
    if (this.reachable && quiet && moves === this.#moves) {
      if (this.state === undefined && WATCHED.has(state?.phase)) await this.interrupt(UNSEEN);
      else this.#take(state);
    }
    setTimeout(() => this.#poll(), POLL_MS);
    this.#onChange();
  }
}
