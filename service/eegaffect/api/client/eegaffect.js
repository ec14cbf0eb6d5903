/** A client of eegaffect's feed, for browsers and Node 22. eegaffect.d.ts describes its use. */

/** @import { FeedEvent, Options } from "./eegaffect.js" */

const FIRST_RETRY_MS = 250;
const LONGEST_RETRY_MS = 3000;
const HEARTBEAT_S = 5;
const MISSED_HEARTBEATS = 3;
const OPTIONS = [
  ...["server", "streams", "types", "models", "since", "token", "heartbeat"],
  ...["onEvent", "onConnection", "onNotice", "onError"],
];

/**
 * The feed's address over HTTP, with its filters.
 * @param {Options} options
 */
function feedAddress({ server, streams, types, models, heartbeat = HEARTBEAT_S }) {
  const home = import.meta.url.match(/^(http.*)\/client\/[^/]*$/)?.[1] ?? "127.0.0.1:8765";
  const given = String(server ?? home);
  const address = new URL(given.includes("://") ? given.replace(/^ws/, "http") : `http://${given}`);
  address.pathname = `${address.pathname.replace(/\/v1\/.*|\/$/, "")}/v1/events`;
  address.search = address.hash = "";
  const query = { stream: streams, type: types, model: models, heartbeat };
  for (const [key, values] of Object.entries(query)) {
    for (const value of [values ?? []].flat()) address.searchParams.append(key, String(value));
  }
  return address;
}

class Feed {
  #options;
  #address;
  #patienceMs;
  /** @type {number | undefined} */
  #lastId;
  /** @type {WebSocket | undefined} */
  #socket;
  /** @type {ReturnType<typeof setTimeout> | undefined} Until the next attempt, or giving one up. */
  #timer;
  /** @type {boolean | undefined} */
  #online;
  #retryMs = FIRST_RETRY_MS;
  #closed = false;
  /** Of a refused token, since the last message. */
  #warned = false;

  /** @param {Options} options */
  constructor(options) {
    this.#options = options;
    this.#address = feedAddress(options);
    this.#patienceMs = 1000 * MISSED_HEARTBEATS * (options.heartbeat ?? HEARTBEAT_S);
    this.#lastId = options.since;
    queueMicrotask(() => this.#connect());
  }

  close() {
    this.#closed = true;
    this.#hangUp();
  }

  async #connect() {
    const address = new URL(this.#address);
    const { token } = this.#options;
    try {
      const secret = typeof token === "function" ? await token() : token;
      if (secret) address.searchParams.set("token", secret);
    } catch {
      return this.#retry();
    }
    if (this.#closed) return;
    if (this.#lastId != null) address.searchParams.set("since", String(this.#lastId));
    const socket = (this.#socket = new WebSocket(address.href.replace(/^http/, "ws")));
    this.#expectMessage();
    // Some versions of Node report a failed handshake with `error` alone.
    socket.onerror = socket.onclose = () => (this.#online ? this.#retry() : this.#askWhy(address));
    socket.onopen = () => this.#setOnline(true);
    socket.onmessage = ({ data }) => {
      this.#retryMs = FIRST_RETRY_MS;
      this.#warned = false;
      this.#expectMessage();
      this.#receive(JSON.parse(data));
    };
  }

  /** A link that is cut sends no word of it, so silence counts as a lost connection. */
  #expectMessage() {
    clearTimeout(this.#timer);
    this.#timer = setTimeout(() => this.#retry(), this.#patienceMs);
  }

  #hangUp() {
    clearTimeout(this.#timer);
    const socket = this.#socket;
    this.#socket = undefined;
    if (!socket) return;
    socket.onerror = socket.onclose = socket.onmessage = null;
    // Browsers log an error for a socket closed in mid-handshake, so that one gets a moment.
    if (socket.readyState !== WebSocket.CONNECTING) return socket.close();
    socket.onopen = () => socket.close();
    setTimeout(() => socket.close(), LONGEST_RETRY_MS);
  }

  /**
   * A WebSocket cannot say why it was refused, but the same request over HTTP can.
   * @param {URL} address
   */
  async #askWhy(address) {
    this.#hangUp();
    const signal = AbortSignal.timeout(LONGEST_RETRY_MS);
    const response = await fetch(address, { signal }).catch(() => null);
    const problem = await response?.json().catch(() => null);
    const status = response?.status ?? 0;
    if (![400, 401, 403].includes(status) || this.#closed) return this.#retry();
    const reason = `The server refused the connection (${status}): ${problem?.detail}`;
    if (status === 401 && typeof this.#options.token === "function") {
      if (!this.#warned) console.warn(`${reason} The token function will be asked again.`);
      this.#warned = true;
      return this.#retry();
    }
    this.close();
    (this.#options.onError ?? console.error)(new Error(reason));
  }

  #retry() {
    this.#hangUp();
    if (this.#closed) return;
    // Spread out, so that the clients of a restarted server do not all come at once.
    this.#timer = setTimeout(() => this.#connect(), this.#retryMs * (1 - Math.random() / 4));
    this.#retryMs = Math.min(2 * this.#retryMs, LONGEST_RETRY_MS);
    this.#setOnline(false);
  }

  /** @param {boolean} online */
  #setOnline(online) {
    if (online === this.#online) return;
    this.#online = online;
    this.#options.onConnection?.(online);
  }

  /** @param {FeedEvent | { type: "heartbeat" }} event */
  #receive(event) {
    const { onEvent, onNotice = ({ message }) => console.warn(message) } = this.#options;
    if (event.type === "heartbeat") return;
    if (event.type === "notice") return onNotice(event);
    if (event.type === "gap" && event.missed === null) {
      this.#lastId = 0; // another server, with ids of its own
    } else if (event.id) {
      if (event.id <= (this.#lastId ?? 0)) return;
      this.#lastId = event.id;
    }
    onEvent(event);
  }
}

/** @type {typeof import("./eegaffect.js").subscribe} */
export const subscribe = (options) => {
  const unknown = Object.keys(options ?? {}).find((key) => !OPTIONS.includes(key));
  if (unknown) {
    throw new TypeError(`subscribe has no option "${unknown}". It takes ${OPTIONS.join(", ")}.`);
  }
  if (typeof options?.onEvent !== "function") {
    throw new TypeError("subscribe needs a function for the events: subscribe({ onEvent }).");
  }
  if (typeof WebSocket === "undefined") {
    throw new TypeError("There is no WebSocket here. Use a browser, or Node 22 or later.");
  }
  return new Feed(options);
};
