/** The WebSocket feed, which reconnects by itself and resumes where it left off. */

import { api } from "./api.js";
import { token } from "./token.js";

const FIRST_RETRY_MS = 250;
const LONGEST_RETRY_MS = 3000;

export class Feed {
  #options;
  #socket = null;
  #lastId;
  #retryMs = FIRST_RETRY_MS;
  #closed = false;

  /**
   * @param {object} options
   * @param {(event: object) => void} options.onEvent Gets each event once, in order.
   * @param {(online: boolean) => void} [options.onConnection]
   * @param {string} [options.stream] Only this stream's events.
   * @param {string[]} [options.types] Only these; `signal` and `features` come only if named.
   * @param {boolean} [options.history] Start with the server's history, not just its state.
   */
  constructor(options) {
    this.#options = options;
    this.#lastId = options.history ? 0 : null;
    this.#connect();
  }

  close() {
    this.#closed = true;
    // Browsers log an error for a socket closed in mid-handshake, so that one closes on opening.
    if (this.#socket?.readyState === WebSocket.OPEN) this.#socket.close();
  }

  get #address() {
    const { stream, types } = this.#options;
    const address = new URL("/v1/events", location.origin.replace(/^http/, "ws"));
    const query = { stream, type: types?.join(), since: this.#lastId, token: token() };
    for (const [name, value] of Object.entries(query)) {
      if (value != null) address.searchParams.set(name, value);
    }
    return address;
  }

  async #connect() {
    if (this.#closed) return;
    try {
      await api.streams(); // a refused WebSocket cannot say that it wants a token, but this can
    } catch {
      return this.#retry();
    }
    if (this.#closed) return;
    const socket = (this.#socket = new WebSocket(this.#address));
    socket.onopen = () => {
      if (this.#closed) return socket.close();
      this.#retryMs = FIRST_RETRY_MS;
      this.#options.onConnection?.(true);
    };
    socket.onmessage = ({ data }) => this.#receive(JSON.parse(data));
    socket.onclose = () => this.#retry();
  }

  #retry() {
    if (this.#closed) return;
    this.#options.onConnection?.(false);
    setTimeout(() => this.#connect(), this.#retryMs);
    this.#retryMs = Math.min(2 * this.#retryMs, LONGEST_RETRY_MS);
  }

  #receive(event) {
    if (event.type === "gap" && event.missed === null) {
      this.#lastId = 0; // another server, with ids of its own
    } else if (event.id) {
      if (event.id <= this.#lastId) return;
      this.#lastId = event.id;
    }
    this.#options.onEvent(event);
  }
}
