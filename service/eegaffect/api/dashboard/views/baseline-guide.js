/** Guides the resting baseline: what to do, how long is left, what was wrong, and saving it. */

import { api } from "../lib/api.js";
import { byId, h, rebuild, setAttribute, setText, show } from "../lib/dom.js";
import { saveAs } from "../lib/download.js";
import { sentence } from "../lib/words.js";
import { attempt } from "./parts.js";

/** @import { Stream } from "../state/types.js" */

/**
 * @typedef {object} Message
 * @property {"gathering" | "paused" | "unfinished" | "problem" | "file" | "saved"} phase
 * @property {string} title
 * @property {string[]} lines
 * @property {string} [command]
 */


/**
 * @param {Stream} stream
 * @returns {Message}
 */
function whileGathering({ baseline, info, state, flowing, t }) {
  if (state === "ended" || state === "failed") {
    return {
      phase: "unfinished",
      title: "The source stopped before the baseline was complete",
      lines: ["A short recording can take its baseline from another, with --baseline-from."],
    };
  }
  if (!flowing && state !== "connecting") {
    const lines = ["The countdown goes on when samples arrive again."];
    return { phase: "paused", title: "Baseline paused: no signal", lines };
  }
  if (state === "poor-signal" || baseline.pausedAt(t)) {
    const lines = ["Only clean seconds count. Keep still, and check the sensors."];
    return { phase: "paused", title: "Baseline paused: poor signal", lines };
  }
  if (info.simulated) {
    const lines = ["A real person would now sit still, with their eyes open."];
    return { phase: "gathering", title: "Taking the simulated person's baseline", lines };
  }
  return {
    phase: "gathering",
    title: "Sit still, with your eyes open",
    lines: ["Look at one spot. Every value will be compared with this baseline."],
  };
}

/**
 * What there is to say of a stream's baseline, if anything.
 * @param {Stream} stream
 * @returns {Message | null}
 */
function messageFor(stream) {
  const { event, ready, dismissed, savedAs } = stream.baseline;
  if (!event) return null;
  if (!ready) return whileGathering(stream);
  if (savedAs) {
    return {
      phase: "saved",
      title: `Baseline saved as ${savedAs}`,
      lines: [
        "It suits the same person, while the headset has not been moved. " +
          "Give it under Options in Add source, or start with:",
      ],
      command: `eegaffect serve SOURCE --baseline-from ${savedAs}`,
    };
  }
  if (dismissed) return null;
  const fromFile = event.origin === "file";
  if (event.problems.length) {
    const title = `${fromFile ? "The baseline from the file" : "This baseline"} may mislead`;
    return { phase: "problem", title, lines: event.problems.map((p) => sentence(p.message)) };
  }
  if (event.origin === "stream" || stream.info.simulated) return null;
  const lines = ["Retake it if the person has changed, or the headset has been moved since."];
  const title = fromFile ? "The baseline comes from a file" : "The baseline has been restored";
  return { phase: "file", title, lines };
}

/** @param {Stream} stream */
async function save({ name, baseline }) {
  const file = `${name.replace(/[^\p{L}\p{N}]+/gu, "-")}-baseline.xdf`.replace(/^-+/, "");
  saveAs(await api.savedBaseline(name), file);
  baseline.savedAs = file;
}

/** @param {Message} message */
function words({ phase, title, lines, command }) {
  return h(
    "div",
    { role: phase === "problem" && "alert" },
    h("h2", {}, title),
    lines.map((text) => h("p", {}, text, command && " ", command && h("code", {}, command))),
  );
}

export class BaselineGuide {
  #element = byId("guide");
  /** @type {Stream | undefined} */
  #stream;

  /** @param {() => void} render Redraws the page. */
  constructor(render) {
    /** @type {(id: string, action: (stream: Stream) => unknown) => void} */
    const onClick = (id, action) =>
      byId(id)?.addEventListener("click", () =>
        attempt(async () => {
          if (this.#stream) await action(this.#stream);
        }),
      );
    onClick("save-baseline", async (stream) => {
      await save(stream);
      render();
      this.#element?.scrollIntoView({ block: "nearest" });
    });
    // Each of these two buttons goes away once pressed, so it hands the keyboard's focus on.
    onClick("guide-retake", async ({ name }) => {
      await api.retakeBaseline(name);
      this.#element?.focus();
    });
    onClick("guide-dismiss", ({ baseline }) => {
      if (baseline.savedAs) baseline.savedAs = "";
      else baseline.dismissed = true;
      render();
      byId("main")?.focus({ preventScroll: true });
    });
  }

  /** @param {Stream} stream */
  update(stream) {
    this.#stream = stream;
    const { event, ready, share } = stream.baseline;
    const message = messageFor(stream);
    setAttribute(byId("save-baseline"), "disabled", !ready);
    show(this.#element, message);
    rebuild(byId("guide-words"), message, () => message && words(message));
    setAttribute(this.#element, "data-phase", message?.phase);
    show(byId("countdown"), !ready);
    setText(byId("seconds-left"), String(Math.ceil(event?.remaining_s ?? 0)));
    byId("countdown")?.style.setProperty("--share", String(share));
    show(byId("guide-retake"), message?.phase === "problem");
    show(byId("guide-dismiss"), ready);
  }
}
