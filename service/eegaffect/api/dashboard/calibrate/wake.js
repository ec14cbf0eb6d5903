/** Keeps the screen on while the person sits without touching anything, where browsers allow it. */

let lock = null;

export function keepAwake(wanted) {
  if (wanted) {
    lock ??= navigator.wakeLock?.request("screen").catch(() => null);
  } else {
    lock?.then((held) => held?.release());
    lock = null;
  }
}
