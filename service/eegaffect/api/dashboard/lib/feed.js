/** The WebSocket feed, which reconnects by itself and resumes where it left off. */

import { subscribe } from "../../client/eegaffect.js";
import { api } from "./api.js";
import { token } from "./token.js";

export class Feed {
  #feed;

  /**
   * @param {object} options
   * @param {(event: object) => void} options.onEvent Gets each event once, in order.
   * @param {(online: boolean) => void} [options.onConnection]
   * @param {string} [options.stream] Only this stream's events.
   * @param {string[]} [options.types] Only these; `signal` and `features` come only if named.
   * @param {boolean} [options.history] Start with the server's history, not just its state.
   */
  constructor({ stream, history, ...options }) {
    this.#feed = subscribe({
      ...options,
      streams: stream ? [stream] : [],
      since: history ? 0 : undefined,
      async token() {
        await api.streams(); // a refused WebSocket cannot say that it wants a token, but this can
        return token();
      },
    });
  }

  close() {
    this.#feed.close();
  }
}
