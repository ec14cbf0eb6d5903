/** Light or dark: as the system is, until the user says otherwise. */

import { h } from "./dom.js";

const KEY = "eegaffect.theme";
const systemIsDark = matchMedia("(prefers-color-scheme: dark)");
const colours = new Map();
const listeners = [];

const systemTheme = () => (systemIsDark.matches ? "dark" : "light");
const theme = () => localStorage.getItem(KEY) ?? systemTheme();

function apply() {
  document.documentElement.dataset.theme = theme();
  colours.clear();
  for (const listener of listeners) listener();
}

export const onThemeChange = (listener) => listeners.push(listener);

/** Switching back to the system's theme means following the system again. */
export function toggleTheme() {
  const next = theme() === "dark" ? "light" : "dark";
  if (next === systemTheme()) localStorage.removeItem(KEY);
  else localStorage.setItem(KEY, next);
  apply();
}

/** The present value of the CSS colour `--name`, in a form that a canvas takes. */
export function colour(name, opacity = 1) {
  if (!colours.has(name)) {
    const probe = document.body.appendChild(h("span"));
    probe.style.color = `var(--${name})`;
    colours.set(name, getComputedStyle(probe).color.match(/[\d.]+/g).slice(0, 3).join(" "));
    probe.remove();
  }
  return `rgb(${colours.get(name)} / ${opacity})`;
}

systemIsDark.addEventListener("change", apply);
apply();
