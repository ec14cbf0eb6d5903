/** The address's fragment: `stream`, `person` and `trials`, each optional. */

const fragment = () => new URLSearchParams(location.hash.slice(1));

export const wanted = (name) => fragment().get(name);

/** This page's fragment with some values changed. */
export const changed = (values) =>
  `#${new URLSearchParams({ ...Object.fromEntries(fragment()), ...values })}`;

/** Keeps values for a reload, without adding to the history. */
export const remember = (values) => history.replaceState(null, "", changed(values));
