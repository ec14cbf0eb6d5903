/** Electrode states, as in the `channels` of a `quality` event. */

const USABLE = new Set(["good", "blink"]);
const LINGER_S = 1.5;

/** The names of the electrodes that are not usable. */
export const faulty = (channels) =>
  Object.keys(channels).filter((name) => !USABLE.has(channels[name]));

/** Lets each fault linger, since one that comes and goes with every tick cannot be read. */
export class SteadyQuality {
  channels = {};
  #faults = new Map();

  /** @param {{ t: number, channels: Record<string, string> }} event */
  apply({ t, channels }) {
    for (const [name, fault] of this.#faults) {
      fault.ended ??= t;
      if (t - fault.ended >= LINGER_S || !(name in channels)) this.#faults.delete(name);
    }
    for (const name of faulty(channels)) this.#faults.set(name, { state: channels[name] });
    this.channels = { ...channels };
    for (const [name, { state }] of this.#faults) this.channels[name] = state;
  }
}
