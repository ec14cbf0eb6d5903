/** The dashboard's page: joins the store to the views, and decides when they are drawn. */

import { api } from "./lib/api.js";
import { byId, setAttribute, setText, show } from "./lib/dom.js";
import { toggleTheme } from "./lib/theme.js";
import { Monitor } from "./state/monitor.js";
import { routedStream, wantedStream, wantsRecordings } from "./state/route.js";
import { Store } from "./state/store.js";
import { showAlarms } from "./views/alarms.js";
import { Detail } from "./views/detail.js";
import { Overview } from "./views/overview.js";
import { Recordings } from "./views/recordings.js";
import { offerSources } from "./views/source-dialog.js";

/** A tick's events come in a burst; waiting this long draws them as one. */
const GATHER_MS = 40;
/** Paces the overview, and lets predictions go stale when no event comes at all. */
const HEARTBEAT_MS = 500;

let shown = null;
let detail = null;
let pending = false;

const overview = new Overview();
const recordings = new Recordings();
const monitor = new Monitor(renderSoon);
const store = new Store((name) => {
  if (!name || name === shown?.name) renderSoon();
});

function renderSoon() {
  if (pending) return;
  pending = true;
  setTimeout(() => {
    pending = false;
    render();
  }, GATHER_MS);
}

function render() {
  const { streams, online } = store;
  const ready = store.ready && detail !== null;
  shown = ready ? routedStream(streams) : null;
  monitor.watch(document.hidden ? null : shown);
  if (document.hidden) return;

  const title = shown ? `${shown.name} · eegaffect` : "eegaffect";
  if (document.title !== title) document.title = title;
  setText(byId("connection"), online ? "Connected" : ready ? "Reconnecting…" : "Connecting…");
  setAttribute(byId("connection"), "data-state", online ? "live" : "offline");
  setText(byId("stream-count"), String(streams.length));
  const absent = ready && !shown && wantedStream();
  setText(byId("absent"), absent ? `There is no stream “${absent}” on this server now.` : "");

  showAlarms(streams, online);
  show(byId("detail"), shown);
  const listing = wantsRecordings();
  show(byId("recording-view"), listing);
  show(byId("overview"), ready && !shown && !listing && streams.length);
  show(byId("empty"), ready && !listing && !streams.length);
  if (shown) detail.update(shown);
  else if (listing) recordings.update();
  else overview.update(streams);
}

async function loadDetail() {
  const positions = await api.electrodes().catch(() => null);
  if (positions) detail = new Detail(positions, monitor, render);
  else setTimeout(loadDetail, 1000);
  renderSoon();
}

byId("theme").addEventListener("click", toggleTheme);
addEventListener("hashchange", () => {
  render();
  scrollTo(0, 0);
  byId("main").focus({ preventScroll: true });
});
document.addEventListener("visibilitychange", render);
setInterval(renderSoon, HEARTBEAT_MS);
offerSources();
loadDetail();
