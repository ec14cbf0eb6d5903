/** The calibration page: finds the stream, follows its sitting, and shows the step that is due. */

import { api } from "../lib/api.js";
import { byId, setAttribute, setText, show } from "../lib/dom.js";
import { toggleTheme } from "../lib/theme.js";
import { linkTo } from "../state/route.js";
import { Store } from "../state/store.js";
import { remember, wanted } from "./address.js";
import { Frame } from "./frame.js";
import { Media } from "./media.js";
import { Sitting } from "./sitting.js";
import { soundChanges, unlockSound } from "./sounds.js";
import { ended, fitting, result } from "./steps/outcome.js";
import { alpha, alphaIntro, alphaResult, fit, rest } from "./steps/preparation.js";
import { rating, ready, trial } from "./steps/trials.js";
import { connecting, pick, welcome } from "./steps/welcome.js";
import { keepAwake } from "./wake.js";

const STEPS = {
  connecting,
  pick,
  welcome,
  fit,
  rest,
  "alpha-intro": alphaIntro,
  alpha,
  "alpha-result": alphaResult,
  ready,
  trial,
  rating,
  fitting,
  result,
  ended,
};
const HANDS_OFF = new Set(["rest", "alpha", "trial"]);
const HEARTBEAT_MS = 500;

/** What the steps are built from. `stream` and `sitting` are null until there is a stream. */
const page = {
  // The sitting's polls draw often enough, so the events of a known stream need not.
  store: new Store(() => page.sitting || render()),
  media: new Media(render),
  positions: null,
  stream: null,
  sitting: null,
};
const frame = new Frame(page);

function findStream() {
  const { streams, ready: listed } = page.store;
  if (listed && wanted("stream") === null && streams.length === 1) {
    remember({ stream: streams[0].name }); // so that a second stream does not unseat it
  }
  page.stream = streams.find(({ name }) => name === wanted("stream")) ?? null;
  // A sitting outlasts its stream's absence, so that it can tell of a restart afterwards.
  if (page.sitting && page.sitting.streamName !== wanted("stream")) {
    page.sitting.close();
    page.sitting = null;
  }
  if (page.stream) page.sitting ??= new Sitting(page.stream.name, render, () => page.stream);
}

function dueStep() {
  const { store, stream, sitting, positions } = page;
  if (!store.ready || !positions) return "connecting";
  if (!stream) return "pick";
  return sitting.state === undefined ? "connecting" : sitting.phase;
}

function render() {
  findStream();
  const { store, stream, sitting, media } = page;
  const { online } = store;
  const offline = store.ready ? "Reconnecting…" : "Connecting…";
  setText(byId("connection"), online ? "Connected" : offline);
  setAttribute(byId("connection"), "data-state", online ? "live" : "offline");
  setAttribute(byId("dashboard"), "href", stream ? `/${linkTo(stream.name)}` : "/");
  show(byId("simulated"), stream?.info.simulated);

  const name = dueStep();
  const trials = name === "welcome" ? "" : sitting?.state?.remaining;
  frame.show(`${name} ${trials} ${stream?.name}`, STEPS[name]);
  media.follow(sitting);
  soundChanges(sitting);
  keepAwake(HANDS_OFF.has(name) && !document.hidden);
}

async function loadPositions() {
  page.positions = await api.electrodes().catch(() => null);
  if (!page.positions) setTimeout(loadPositions, 1000);
  render();
}

byId("theme").addEventListener("click", toggleTheme);
addEventListener("click", unlockSound, { capture: true });
addEventListener("hashchange", render);
addEventListener("pagehide", () => page.sitting?.leave());
document.addEventListener("visibilitychange", () => document.hidden && page.sitting?.leave());
setInterval(render, HEARTBEAT_MS);
render();
loadPositions();
