/** The types of eegaffect.js. Keep this file and events.d.ts beside it. */

import type { FeedEvent, Notice } from "./events.js";

export type * from "./events.js";

export interface Options {
  /** Such as "http://127.0.0.1:8765". By default, the server that this module came from. */
  server?: string | URL;
  /** Only these streams. */
  streams?: readonly string[];
  /** Only these types. `signal` and `features` come only if they are named here. */
  types?: readonly FeedEvent["type"][];
  /** Only these models' predictions. */
  models?: readonly string[];
  /** Start after the event with this id, and not with the current state. 0 is all there is. */
  since?: number;
  /** A function is asked before each connection. If it throws, it is asked again later. */
  token?: string | null | (() => string | null | Promise<string | null>);
  /** Seconds between heartbeats, 5 by default. After three are missed, it reconnects. */
  heartbeat?: number;
  /** Gets each event once, in order. */
  onEvent: (event: Exclude<FeedEvent, Notice>) => void;
  /** Is told when the connection is made, and when it is lost or cannot be made. */
  onConnection?: (online: boolean) => void;
  /** Is told of a stream or model that the server does not have. The default logs a warning. */
  onNotice?: (notice: Notice) => void;
  /** Is told why the server refused, which ends the feed. The default logs the error. */
  onError?: (error: Error) => void;
}

export interface Feed {
  /** Stops for good. No callback is called after this. */
  close(): void;
}

/** Follows a server's events. If the connection drops, it reconnects and gets what it missed. */
export function subscribe(options: Options): Feed;
