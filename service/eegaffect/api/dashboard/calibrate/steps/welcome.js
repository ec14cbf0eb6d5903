/** Before a sitting: finding a stream, and saying what is to come. */

import { api } from "../../lib/api.js";
import { h, rebuild, setAttribute, setText } from "../../lib/dom.js";
import { counted } from "../../lib/words.js";
import { stateName } from "../../views/parts.js";
import { changed, remember, wanted } from "../address.js";
import { buttons } from "./parts.js";

const TRIALS = { usual: 24, fewest: 4, most: 200 };
const PREPARATION_MIN = 3;
const TRIAL_MIN = 0.5;

export const connecting = () => ({ title: "Connecting…", lead: "Waiting for the server." });

export function pick({ store }) {
  const list = h("ul", { class: "streams" });
  const link = ([stream, state]) =>
    h("li", {}, h("a", { href: changed({ stream }) }, h("strong", {}, stream), stateName(state)));
  function lead() {
    const absent = wanted("stream") ? `There is no stream “${wanted("stream")}” now. ` : "";
    const next = store.streams.length
      ? "Choose the one that you are wearing."
      : "Add a source in the dashboard, and it will appear here.";
    return absent + next;
  }
  return {
    title: () => (store.streams.length ? "Which headset?" : "No stream yet"),
    lead,
    body: [list],
    update() {
      const streams = store.streams.map(({ name, state }) => [name, state]);
      rebuild(list, streams, () => streams.map(link));
    },
  };
}

function trialCount() {
  const count = Math.round(Number(wanted("trials"))) || TRIALS.usual;
  return Math.max(TRIALS.fewest, Math.min(TRIALS.most, count));
}

function briefing(trials, forget, outlook) {
  const item = (heading, ...words) => h("li", {}, h("strong", {}, heading), " ", words);
  const column = (heading, list) => h("div", {}, h("h2", {}, heading), list);
  const plan = [
    item("Fit and rest.", "Get the sensors working, then sit still for half a minute."),
    item("Eyes open, eyes closed.", "Two minutes, to check that the signal is a brain. Sound on."),
    item(
      `${counted(trials, "short trial")}.`,
      "Recall, imagine or watch something, then rate how it felt.",
    ),
    item("The result.", outlook),
  ];
  const cautions = [
    item(
      "Some prompts recall unpleasant moments.",
      "You can skip any of them, and pause or stop at any time.",
    ),
    item(
      "Your EEG, ratings and model are stored",
      "on the computer that runs eegaffect. ",
      forget,
      " deletes them.",
    ),
    item("This is no medical device,", "and no way to assess other people."),
  ];
  return h(
    "div",
    { class: "briefing" },
    column("What will happen", h("ol", {}, plan)),
    column("Before you begin", h("ul", {}, cautions)),
  );
}

/** A name as one word of a shell command. */
export const quoted = (name) => (name.includes(" ") ? `"${name}"` : name);

export function welcome(page) {
  const trials = trialCount();
  const forget = h("code");
  const outlook = h("span", { id: "outlook" });
  api.outlook(page.stream.name, trials).then(
    ({ enough, words }) => {
      setText(outlook, `${enough ? "Your model is tested against chance. " : ""}${words}`);
    },
    ({ message }) => setText(outlook, message),
  );
  const waiting = h("p", { class: "muted", role: "status" });
  const begin = h("button", { class: "primary" }, "Begin");
  const afresh = h("input", { type: "checkbox" });
  const name = h("input", {
    value: wanted("person") ?? page.sitting.state?.person ?? "me",
    required: true,
    maxlength: 40,
    autocomplete: "off",
    autocapitalize: "off",
    oninput: update,
  });
  const possible = () => page.stream.flowing && page.stream.info.channels.length > 0;

  function update() {
    const { name: source, state, reason } = page.stream;
    const hopeless = state === "ended" || state === "failed";
    const wait = hopeless ? `${source} has ${state}.` : `Waiting for a signal from ${source}.`;
    setText(forget, `eegaffect forget ${quoted(name.value.trim()) || "NAME"}`);
    setText(waiting, possible() ? "" : `${wait} ${page.stream.status.reason && reason}`);
    setAttribute(begin, "aria-disabled", !possible() && "true");
  }

  function onsubmit(event) {
    event.preventDefault();
    if (!possible()) return;
    const person = name.value.trim();
    remember({ person });
    page.sitting.start({ person, trials, resume: !afresh.checked });
  }

  const minutes = Math.round(PREPARATION_MIN + TRIAL_MIN * trials);
  const form = h(
    "form",
    { class: "begin", onsubmit },
    h("label", { class: "field" }, "Your name", name),
    h("label", { class: "check" }, afresh, "Start afresh: do not resume an unfinished session"),
    buttons(begin),
    waiting,
  );
  return {
    title: "Make a model of your own",
    lead:
      `Models trained on other people say little about how you feel. In about ${minutes} minutes ` +
      "you can fit one to yourself.",
    body: [briefing(trials, forget, outlook), form],
    update,
  };
}
