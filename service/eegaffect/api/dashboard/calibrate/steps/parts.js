/** Small pieces that several steps share. */

import { h, svg } from "../../lib/dom.js";

/** A button that posts an action: see frame.js. */
export const action = (name, label, attributes = {}) =>
  h("button", { type: "button", "data-action": name, ...attributes }, label);

/** The button that leads on, and that has the focus. */
export const onward = (label) =>
  action("continue", label, { class: "primary", "data-focus": true });

export const buttons = (...children) => h("p", { class: "actions" }, children);

const ICONS = {
  cross: "M0-14V14M-14 0H14",
  open: "M-21 0Q0-22 21 0Q0 22-21 0ZM6 0A6 6 0 1 1-6 0A6 6 0 1 1 6 0Z",
  closed: "M-21-4Q0 16 21-4M0 6V13M-10 3.8-13 10M10 3.8 13 10M-17.5-1-22 4M17.5-1 22 4",
  passed: "M20 0A20 20 0 1 1-20 0A20 20 0 1 1 20 0ZM-9 1-3 7 9-7",
  doubtful: "M0-19 22 18H-22ZM0-5V5M0 11V11.1",
  sound: "M-18-6H-10L0-15V15L-10 6H-18ZM7-7Q12 0 7 7M13-13Q23 0 13 13",
};

export const icon = (name) =>
  svg(
    "svg",
    { class: `glyph-${name} pictogram`, viewBox: "-24 -24 48 48", "aria-hidden": "true" },
    svg("path", { d: ICONS[name] }),
  );

/** A bar with words beneath it. */
export function meter(label) {
  const bar = h("progress", { "aria-label": label, value: 0 });
  const words = h("small");
  return { element: h("div", { class: "meter" }, bar, words), bar, words };
}
