/** Build and update elements. Strings only ever become text nodes, so user text stays text. */

export const byId = (id) => document.getElementById(id);

function fill(element, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) {
    if (typeof value === "function") element.addEventListener(name.replace(/^on/, ""), value);
    else setAttribute(element, name, value);
  }
  element.append(...children.flat().filter((child) => child || child === 0));
  return element;
}

/** `h("button", { class: "primary", onclick: save }, "Save")`. Falsy children are left out. */
export const h = (tag, attributes = {}, ...children) =>
  fill(document.createElement(tag), attributes, children);

/** Like `h`, for SVG. */
export const svg = (tag, attributes = {}, ...children) =>
  fill(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);

/** Writes only a change, which spares layout and screen readers. */
export function setText(element, text) {
  if (element.textContent !== text) element.textContent = text;
}

/** Writes only a change. `true` sets a bare attribute; `false` and `null` remove it. */
export function setAttribute(element, name, value) {
  if (value === false || value == null) return element.removeAttribute(name);
  const text = value === true ? "" : String(value);
  if (element.getAttribute(name) !== text) element.setAttribute(name, text);
}

export const show = (element, shown) => setAttribute(element, "hidden", !shown);

const builtFrom = new WeakMap();

/** Replaces the children with `build()`, unless `data` equals what they were last built from. */
export function rebuild(element, data, build) {
  const key = JSON.stringify(data);
  if (builtFrom.get(element) === key) return;
  builtFrom.set(element, key);
  element.replaceChildren(...[build()].flat().filter(Boolean));
}
