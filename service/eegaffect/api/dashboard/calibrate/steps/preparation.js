/** Fitting the headset, resting, and the check with eyes open and closed. */

import { h, rebuild, setText } from "../../lib/dom.js";
import { HeadMap } from "../../lib/head-map.js";
import { faulty } from "../../lib/quality.js";
import { clock, counted, listed, sentence } from "../../lib/words.js";
import { play } from "../sounds.js";
import { action, buttons, icon, meter, onward } from "./parts.js";

/** Why the signal is not clean, if it is not. */
function trouble({ sitting, stream }) {
  // A new sitting calls every electrode missing until it first hears of them.
  const advice = faulty(stream.quality).length ? sentence(sitting.state.advice) : "";
  return advice || (stream.state === "poor-signal" ? stream.reason : "");
}

export function fit(page) {
  const { sitting } = page;
  const { resumed, person, done, remaining } = sitting.state;
  const map = new HeadMap(page.positions);
  const hint = h("p", { class: "hint" });
  const greeting = `Welcome back, ${person}: ${counted(done, "trial")} done, ${remaining} to go. `;
  return {
    stage: "fit",
    title: "Fit the headset",
    lead: `${resumed ? greeting : ""}Adjust each sensor until it shows a tick, then sit back.`,
    body: [map.element, hint, buttons(onward("Continue"))],
    update() {
      map.update(page.stream.quality);
      const fault = trouble(page);
      const verdict = fault ? "You can go on, but it is better fixed." : "The signal is steady.";
      const outlook = sitting.allows("continue") ? verdict : "Waiting for a steady signal.";
      setText(hint, `${fault} ${outlook}`);
    },
  };
}

export function rest(page) {
  const { element, bar, words } = meter("Clean seconds of rest");
  const hint = h("p", { class: "hint" });
  return {
    stage: "rest",
    calm: true,
    title: "Rest, with your eyes open",
    lead: "Look at the cross, loosen your jaw and breathe as usual.",
    body: [icon("cross"), element, hint],
    update() {
      const { elapsed_s: elapsed, duration_s: duration } = page.sitting.state;
      bar.value = elapsed / duration;
      setText(words, `${Math.floor(elapsed)} of ${duration} clean seconds`);
      setText(hint, trouble(page));
    },
  };
}

export function alphaIntro() {
  const sample = (tune, picture, meaning, shape) =>
    h(
      "button",
      { type: "button", onclick: () => play(tune) },
      icon(picture),
      h("strong", {}, meaning),
      h("small", {}, shape),
    );
  return {
    stage: "eyes",
    title: "Is the signal a brain?",
    lead:
      "Closing the eyes strengthens the brain's alpha rhythm. For two minutes, a sound will tell " +
      "you when to close and open them. Press each one to hear it, and set your volume.",
    body: [
      h(
        "div",
        { class: "samples" },
        sample("close", "closed", "Close your eyes", "Two falling notes"),
        sample("open", "open", "Open your eyes", "Two rising notes"),
        sample("done", "passed", "It is over", "Four rising notes"),
      ),
      buttons(onward("Start the check")),
    ],
  };
}

export function alpha({ sitting }) {
  const picture = h("div");
  const { element, bar, words } = meter("The eyes check");
  const closed = () => sitting.state.eyes_closed;
  return {
    stage: "eyes",
    calm: true,
    title: () => (closed() ? "Close your eyes" : "Keep your eyes open"),
    lead: () => `${closed() ? "Keep them closed" : "Look at the cross"} until the next sound.`,
    body: [picture, element],
    update() {
      const { elapsed_s: elapsed, duration_s: duration } = sitting.state;
      rebuild(picture, closed(), () => icon(closed() ? "closed" : "cross"));
      bar.value = elapsed / duration;
      setText(words, `${clock(Math.ceil(duration - elapsed))} left`);
    },
  };
}

export function alphaResult({ sitting }) {
  const { passed, message, electrodes } = sitting.state.alpha;
  return {
    stage: "eyes",
    title: passed ? "The check passed" : "The check did not pass",
    lead: message,
    body: [
      icon(passed ? "passed" : "doubtful"),
      h("small", {}, `Measured at ${listed(electrodes)}.`),
      buttons(onward(passed ? "Go to the trials" : "Go on anyway"), action("repeat", "Repeat")),
    ],
  };
}
