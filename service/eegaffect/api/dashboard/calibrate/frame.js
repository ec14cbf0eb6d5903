/**
 * What surrounds every step: the stages, the spoken heading, notices, the exits and the focus.
 *
 * A step is a function from the page (see main.js) to:
 * - `title` and `lead`: the instruction, each a string or a function that gives one;
 * - `body`: its elements, of which the one with `data-focus` takes the focus;
 * - optionally `stage`, `calm` (strip the screen bare), `update()`, and `waiting()`,
 *   which holds its buttons back.
 * A button with `data-action` is usable only while the server allows that action.
 */

import { byId, setAttribute, setText, show } from "../lib/dom.js";
import { counted } from "../lib/words.js";

const USES_ENTER = "a, button, input, dialog";

const valueOf = (text) => (typeof text === "function" ? text() : (text ?? ""));

export class Frame {
  #page;
  #key;
  #step;

  constructor(page) {
    this.#page = page;
    addEventListener("click", (event) => this.#click(event));
    addEventListener("keydown", (event) => {
      // The focus moves to the next step's button, which a held key must not press too.
      if (event.repeat && event.key === "Enter") event.preventDefault();
      else if (event.key === "Enter" && !event.target.closest(USES_ENTER)) this.#goOn(event);
      if (event.key === "Escape") page.sitting?.act("pause");
    });
    byId("finish").addEventListener("click", () => page.sitting?.act("finish"));
  }

  #click({ target, detail }) {
    const button = target.closest('button[data-action]:not([aria-disabled], [type="submit"])');
    if (!button || detail > 1) return; // a double click would act on the next step too
    const { action, dimension } = button.dataset;
    if (action === "finish") this.#confirmFinish();
    else this.#page.sitting.act(action, { dimension });
  }

  #goOn(event) {
    event.preventDefault();
    byId("body").querySelector(".primary")?.click();
  }

  #confirmFinish() {
    const { sitting } = this.#page;
    const { done, remaining, phase } = sitting.state;
    if (phase === "trial" || phase === "alpha") sitting.act("pause");
    setText(
      byId("finish-words"),
      `You have rated ${counted(done, "trial")} this time, and would leave out ${remaining}. ` +
        "With fewer trials, a model is less likely to beat chance. To do the rest later, go back " +
        "and choose “Stop for now”.",
    );
    byId("finish-dialog").showModal();
  }

  /** Shows `build`'s step, which is built anew only when `key` changes. */
  show(key, build) {
    const entering = key !== this.#key;
    if (entering) this.#enter(key, build(this.#page));
    const { sitting } = this.#page;
    const { title, lead, update } = this.#step;
    setText(byId("title"), valueOf(title));
    setText(byId("lead"), valueOf(lead));
    setText(byId("notice"), this.#notice);
    setText(byId("error"), sitting?.error ?? "");
    for (const button of byId("body").querySelectorAll("[data-action]")) {
      const usable = sitting.allows(button.dataset.action) && !this.#step.waiting?.();
      setAttribute(button, "aria-disabled", !usable && "true");
    }
    for (const button of byId("exits").children) {
      show(button, sitting?.allows(button.dataset.action));
    }
    if (!sitting?.allows("finish")) byId("finish-dialog").close();
    update?.();
    if (entering) {
      scrollTo(0, 0);
      (byId("body").querySelector("[data-focus]") ?? byId("step")).focus({ preventScroll: true });
    }
  }

  get #notice() {
    const { sitting, stream, store } = this.#page;
    if (store.ready && (!store.online || sitting?.reachable === false)) {
      return "The server cannot be reached. Rated trials are kept, and this page will reconnect.";
    }
    const silent = sitting?.allows("stop") && stream?.flowing === false;
    return [sitting?.notice, silent && stream.reason].filter(Boolean).join(" ");
  }

  #enter(key, step) {
    this.#key = key;
    this.#step = step;
    byId("body").replaceChildren(...(step.body ?? []).filter(Boolean));
    setAttribute(document.body, "data-calm", Boolean(step.calm));
    setAttribute(byId("step"), "data-step", key.split(" ")[0]);
    const stages = [...byId("stages").children];
    const reached = stages.findIndex(({ dataset }) => dataset.stage === step.stage);
    stages.forEach((stage, index) => {
      setAttribute(stage, "aria-current", index === reached && "step");
      setAttribute(stage, "data-done", index < reached);
    });
  }
}
