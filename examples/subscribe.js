// Print the first predictions of a running server, in Node 22: node subscribe.js [ADDRESS]
// In a project of your own, import a copy of the client: see docs/javascript.md.

import { subscribe } from "../service/eegaffect/api/client/eegaffect.js";

let remaining = 20;

const feed = subscribe({
  server: process.argv[2] ?? "127.0.0.1:8765",
  types: ["prediction"],
  token: process.env.EEGAFFECT_TOKEN,
  onEvent(event) {
    if (event.type !== "prediction" || !event.arousal) return;
    const grounds = `${event.model} (${event.evidence})`;
    console.log(`${event.t.toFixed(2)} s  arousal ${event.arousal.smoothed.toFixed(2)}  ${grounds}`);
    if (--remaining === 0) feed.close();
  },
  onConnection(online) {
    if (!online) console.error("No server answers. Trying again…");
  },
});
