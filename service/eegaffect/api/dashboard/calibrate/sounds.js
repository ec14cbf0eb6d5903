/** Short tunes that can be told apart with the eyes shut. */

const TUNES = {
  close: { hertz: [523, 330], volume: 0.25 },
  open: { hertz: [587, 880], volume: 0.25 },
  done: { hertz: [523, 659, 784, 1047], volume: 0.25 },
  soft: { hertz: [440], volume: 0.1 },
};
const NOTE_APART_S = 0.2;
const NOTE_S = 0.7;

let context = null;
let previous = null;

/** Browsers allow sound only once this has been called from a click or a key press. */
export function unlockSound() {
  context ??= new AudioContext();
  if (context.state !== "running") context.resume();
}

/** @param {keyof TUNES} name */
export function play(name) {
  if (!context) return;
  const { hertz, volume } = TUNES[name];
  hertz.forEach((frequency, index) => {
    const start = context.currentTime + index * NOTE_APART_S;
    const note = new OscillatorNode(context, { frequency });
    const envelope = new GainNode(context, { gain: 0 });
    envelope.gain.setValueAtTime(0, start);
    envelope.gain.linearRampToValueAtTime(volume, start + 0.02);
    envelope.gain.exponentialRampToValueAtTime(0.001, start + NOTE_S);
    note.connect(envelope).connect(context.destination);
    note.start(start);
    note.stop(start + NOTE_S);
  });
}

function task(sitting) {
  if (!sitting?.leading || !sitting.reachable) return null;
  if (sitting.phase === "trial") return "trial";
  return sitting.state.eyes_closed ? "close" : "open";
}

/** Sounds each change of task. However the eyes check ends, the person is told to look. */
export function soundChanges(sitting) {
  const current = task(sitting);
  if (current === previous) return;
  if (current === "open" || current === "close") play(current);
  else if (previous) play(previous === "trial" ? "soft" : "done");
  previous = current;
}
