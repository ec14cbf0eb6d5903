/** Says why a dimension has no value, and how to get one. */

import { api } from "../lib/api.js";
import { byId, h } from "../lib/dom.js";
import { listed } from "../lib/words.js";
import { linkTo } from "../state/route.js";

/** @import { Dimension, Stream } from "../state/types.js" */

/**
 * @typedef {object} Entry A model that the server could run, as /v1/models lists it.
 * @property {string[]} fits The names of the streams that have its electrodes.
 * @property {object} card
 * @property {string} card.name
 * @property {string} card.evidence
 * @property {Partial<Record<Dimension, string[]>>} card.dimensions
 * @property {Dimension[]} card.withheld
 * @property {Record<string, string[]> | null} [card.pools] It needs one electrode from each.
 * @property {{ simulated: boolean } | null} card.training_data
 */

/** @typedef {{ why: string, remedy: "best" | "choose" | "calibrate" }} Advice */

/**
 * Whether a model gives a dimension for anyone, and not only for one person or for the simulator.
 * @param {Entry} entry
 * @param {Dimension} dimension
 */
const gives = ({ card }, dimension) =>
  ["trained", "external", "heuristic"].includes(card.evidence) &&
  !card.training_data?.simulated &&
  dimension in card.dimensions &&
  !card.withheld.includes(dimension);

/**
 * @param {Entry} entry
 * @param {string[]} channels
 */
function lackedElectrodes({ card }, channels) {
  const pools = Object.entries(card.pools ?? {})
    .filter(([, members]) => !members.some((name) => channels.includes(name)))
    .map(([pool]) => pool);
  const electrodes = pools.length === 1 ? "electrode" : "electrodes";
  return `This headset lacks the ${listed(pools)} ${electrodes} that ${card.name} needs.`;
}

export class MissingDimensions {
  /** @type {Entry[]} */
  #entries = [];
  #askedFor = "";

  /**
   * @param {Stream} stream
   * @param {Dimension} dimension One that no shown model gives.
   * @returns {Advice}
   */
  advice(stream, dimension) {
    const { info, name } = stream;
    if (info.primary[dimension]) {
      return { why: `${info.primary[dimension]} gives ${dimension}.`, remedy: "best" };
    }
    this.#refresh(stream);
    const able = this.#entries.filter((entry) => gives(entry, dimension));
    const fitting = able.find(({ fits }) => fits.includes(name));
    if (fitting) {
      const why = `${fitting.card.name} gives ${dimension}, but it is not running.`;
      return { why, remedy: "choose" };
    }
    if (able.length) return { why: lackedElectrodes(able[0], info.channels), remedy: "calibrate" };
    const unreal = stream.models.some(({ dimensions }) => dimensions.includes(dimension));
    const which = unreal ? "Only a model that learnt from the simulator" : "No running model";
    return { why: `${which} gives ${dimension}.`, remedy: "calibrate" };
  }

  /**
   * Asks once for each headset. Until the answer comes, or if it fails, the advice is general.
   * @param {Stream} stream
   */
  async #refresh({ name, info }) {
    const key = JSON.stringify([name, info.channels]);
    if (key === this.#askedFor) return;
    this.#askedFor = key;
    this.#entries = [];
    if (info.server) return; // its models are another server's
    const entries = await api.models().catch(() => []);
    if (key === this.#askedFor) this.#entries = entries;
  }
}

/**
 * The advice as a sentence, with a link or button for its remedy.
 * @param {Advice} advice
 * @param {string} streamName
 */
export function adviceElements({ why, remedy }, streamName) {
  /** @type {(id: string, text: string) => HTMLElement} */
  const shortcut = (id, text) =>
    h("button", { class: "link", onclick: () => byId(id)?.click() }, text);
  if (remedy === "best") return [why, " ", shortcut("best-of-each", "Show the best of each")];
  if (remedy === "choose") return [why, " ", shortcut("choose-models", "Add it")];
  const href = `/dashboard/calibrate.html${linkTo(streamName)}`;
  return [why, " To get it, ", h("a", { class: "link", href }, "calibrate a personal model"), "."];
}
