/** After the trials: the wait for the model, its verdicts, or a sitting that ended without one. */

import { byId, h, rebuild } from "../../lib/dom.js";
import { capitalised, counted, listed, percent } from "../../lib/words.js";
import { linkTo } from "../../state/route.js";
import { action, buttons } from "./parts.js";
import { quoted } from "./welcome.js";

export const fitting = () => ({
  stage: "result",
  title: "Fitting your model…",
  lead:
    "It is being tested on trials that it has not seen, and against shuffled ratings. " +
    "Keep the headset on.",
  body: [h("div", { class: "spinner" })],
});

function scoreBar({ balanced_accuracy: accuracy, chance }) {
  const [fill, mark] = [h("i", { class: "fill" }), h("i", { class: "chance" })];
  fill.style.width = percent(accuracy);
  mark.style.left = percent(chance);
  return [
    h("p", { class: "figure" }, h("b", {}, percent(accuracy)), ` vs chance ${percent(chance)}`),
    h("div", { class: "score", "aria-hidden": "true" }, fill, mark),
  ];
}

function verdictCard(verdict) {
  const { dimension, beats_chance: beats, served, score, words } = verdict;
  const standing = beats ? "Beats chance" : score ? "May be luck" : "Not tested";
  const serving = served ? (beats ? "Served live." : "Served, as you asked.") : "Not served.";
  const heading = `${dimension}-heading`;
  return h(
    "li",
    { class: "verdict", "data-dimension": dimension, "data-beats": beats },
    h(
      "header",
      {},
      h("h2", { id: heading }, capitalised(dimension)),
      h("span", { class: "badge" }, standing),
    ),
    score && scoreBar(score),
    h("p", {}, words),
    h(
      "footer",
      {},
      h("strong", {}, serving),
      verdict.can_insist &&
        action("insist", "Serve it anyway", {
          "data-dimension": dimension,
          "aria-describedby": heading,
        }),
    ),
  );
}

/** Each piece of advice once, with the dimensions that it is for. */
function suggestions(verdicts) {
  const groups = Map.groupBy(verdicts, ({ advice }) => advice);
  groups.delete("");
  return [...groups].map(([advice, group]) => {
    const dimensions = listed(group.map(({ dimension }) => dimension));
    return h("p", { class: "suggestion" }, h("strong", {}, `For ${dimensions}: `), advice);
  });
}

function headline(verdicts) {
  const good = verdicts.filter((verdict) => verdict.beats_chance).map((v) => v.dimension);
  if (!good.length) return "Your model was not shown to beat chance";
  return `Your model beats chance on ${listed(good)}`;
}

export function result(page) {
  const { sitting, stream } = page;
  const { person, verdicts } = sitting.state;
  const list = h("ul", { class: "verdicts" });
  const another = h("button", { onclick: () => sitting.dismiss() }, "Start another session");
  const href = `/${linkTo(stream.name)}`;
  const dashboard = h("a", { class: "button primary", href }, "See it live");
  const command = h("code", {}, `eegaffect serve SOURCE --person ${quoted(person)}`);
  const unreal = "This person was simulated. The scores say nothing about real people.";
  return {
    stage: "result",
    title: headline(verdicts),
    lead: () =>
      sitting.state?.verdicts.some(({ served }) => served)
        ? "Its baseline is the rest that you took before the trials."
        : "It is not running, so the stream's other models carry on in its place.",
    body: [
      stream.info.simulated && h("p", { class: "callout", "data-evidence": "simulated" }, unreal),
      list,
      ...suggestions(verdicts),
      buttons(dashboard, another),
      h("p", { class: "muted" }, "Next time, start it with ", command),
    ],
    update() {
      const { verdicts: current } = sitting.state;
      const focused = list.contains(document.activeElement);
      rebuild(list, current, () => current.map(verdictCard));
      if (focused && !list.contains(document.activeElement)) byId("step").focus();
    },
  };
}

export function ended({ sitting }) {
  const { done, remaining } = sitting.state;
  const again = h(
    "button",
    { class: "primary", "data-focus": true, onclick: () => sitting.dismiss() },
    remaining ? "Resume or start again" : "Start again",
  );
  const left = remaining ? `, with ${remaining} to go. You can resume now or another day.` : ".";
  return {
    title: "The session has stopped",
    lead: `You rated ${counted(done, "trial")}${left}`,
    body: [buttons(again)],
  };
}
