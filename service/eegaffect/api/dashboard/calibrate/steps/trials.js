/** One trial: getting ready, feeling, and rating. */

import { h, rebuild, setText } from "../../lib/dom.js";
import { sentence } from "../../lib/words.js";
import { ratingsIn, scales } from "../scales.js";
import { action, buttons, icon, onward } from "./parts.js";

const NOUNS = { image: "picture", audio: "sound", video: "video" };

const place = ({ done, remaining }) => `Trial ${done + 1} of ${done + remaining}`;

const prompt = (text) => h("p", { id: "prompt", class: "prompt" }, text);

export function ready({ sitting, media }) {
  const { state } = sitting;
  const hint = h("p", { class: "hint" });
  const problem = h("p", { class: "error", role: "alert" });
  const start = onward("Start the trial");
  const waiting = () => Boolean(state.media) && !media.element;
  start.setAttribute("aria-describedby", "prompt");
  return {
    stage: "trials",
    title: place(state),
    lead:
      (state.media ? state.prompt : "Read this, and start when you have it in mind.") +
      " Keep still, with your eyes open, until the soft sound.",
    body: [
      prompt(state.media ? `A ${NOUNS[state.media]} is coming.` : state.prompt),
      problem,
      buttons(start),
      hint,
    ],
    waiting,
    update() {
      setText(problem, media.error);
      setText(hint, waiting() && !media.error ? "Loading…" : sentence(sitting.state.advice));
    },
  };
}

export function trial({ sitting, media }) {
  const { state } = sitting;
  const screen = h("div", { class: "screen" });
  return {
    stage: "trials",
    calm: true,
    title: place(state),
    lead: state.media ? "" : "Stay with the feeling.",
    body: [state.media ? screen : prompt(state.prompt)],
    update() {
      const build = () => [state.media === "audio" && icon("sound"), media.element];
      rebuild(screen, Boolean(media.element), build);
    },
  };
}

export function rating({ sitting }) {
  function onsubmit(event) {
    event.preventDefault();
    sitting.act("rate", { ratings: ratingsIn(form) });
  }
  const form = h(
    "form",
    { class: "ratings", onsubmit },
    scales(),
    buttons(
      action("rate", "Save and go on", { type: "submit", class: "primary" }),
      action("repeat", "Repeat the trial"),
    ),
    h("small", { class: "keys" }, "Or type three digits, then Enter."),
  );
  form.querySelector("input").dataset.focus = "";
  return {
    stage: "trials",
    title: "How did you feel?",
    lead: `${place(sitting.state)}. Rate what you felt, even if it was not what was asked for.`,
    body: [form],
  };
}
