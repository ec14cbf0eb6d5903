// Generated from the events' JSON Schema by `make schema`. Do not edit.

export type FeedEvent = Prediction | Status | Quality | Marker | BaselineStatus | StreamInfo | Signal | Features | Gap | Notice;

/** Something is not being saved, although the stream itself carries on. */
export interface Alarm {
  /** `recording`: it has stopped or could not start. `state`: the server cannot write to its `--state` folder. */
  kind: "recording" | "state";
  message: string;
}

/** A reason to take the baseline again. */
export interface BaselineProblem {
  kind: "eyes-closed" | "unsteady" | "old";
  /** What was found, and what to do. */
  message: string;
}

/** The resting baseline: sent each second while it is gathered, and once when it is ready. */
export interface BaselineStatus {
  type: "baseline";
  /** The name of the stream. */
  stream: string;
  /** Seconds of signal since the stream's first sample. */
  t: number;
  /** When the newest sample that it rests on was taken, or a marker's own time, in seconds on the server's LSL clock. */
  stamp?: number | null;
  /** Unix time of publication, from a server. */
  time?: number | null;
  /** Its place in a server's feed, for `?since=`. */
  id?: number | null;
  state: "gathering" | "ready";
  /** Where its signal came from. `restored`: this stream, before a restart. */
  origin: "stream" | "file" | "restored";
  /** The clean signal that it holds. */
  seconds: number;
  /** The clean signal that it still needs. */
  remaining_s: number;
  problems: Array<BaselineProblem>;
}

/** How a model's arousal behaved in one test of whether it measures what it claims to. */
export interface ControlResult {
  /** task, steady, swapped, eyes-closed, eyes-opened, other-data, gain or muscle. */
  control: string;
  /** The name of the data set. */
  data: string;
  /** The headset that the data were cut down to, if they were. */
  montage?: string | null;
  people: number;
  passed: boolean;
  /** What was measured, by name. */
  figures: Record<string, number>;
  /** What was done and found, in a plain sentence. */
  summary: string;
}

/** Features of the last 2 s if they were clean, for display. Sent only to clients that ask. */
export interface Features {
  type: "features";
  /** The name of the stream. */
  stream: string;
  /** Seconds of signal since the stream's first sample. */
  t: number;
  /** When the newest sample that it rests on was taken, or a marker's own time, in seconds on the server's LSL clock. */
  stamp?: number | null;
  /** Unix time of publication, from a server. */
  time?: number | null;
  /** Its place in a server's feed, for `?since=`. */
  id?: number | null;
  channels: Array<string>;
  /** By band, log10 µV² for each channel. */
  power: Record<string, Array<number>>;
  /** For each pair of channels, 0 to 1. */
  plv: Array<Array<number>>;
}

/** Events that this client will not get. It is sent whatever the client's filters are. */
export interface Gap {
  type: "gap";
  stream: string;
  t: number;
  /** When the newest sample that it rests on was taken, or a marker's own time, in seconds on the server's LSL clock. */
  stamp?: number | null;
  /** Unix time of publication, from a server. */
  time?: number | null;
  /** Its place in a server's feed, for `?since=`. */
  id?: number | null;
  /** How many, if that is known. */
  missed: number | null;
  reason: string;
}

/** How a model did on data that played no part in making it. */
export interface HeldOutScore {
  dimension: "valence" | "arousal" | "dominance";
  /** What was held out, in words. */
  held_out: string;
  balanced_accuracy: number;
  chance: number;
  /** 95%, if there was enough to say. */
  interval: [number, number] | null;
  /** Against shuffled ratings. */
  p_value?: number | null;
  beats_chance: boolean;
  accuracy: number;
  /** The accuracy of always naming the commonest class. */
  majority: number;
  /** Within each person; chance is 0.5. */
  auc?: number | null;
}

/** A labelled moment. It carries the true ratings where a data set or simulation has them. */
export interface Marker {
  type: "marker";
  /** The name of the stream. */
  stream: string;
  /** Seconds of signal since the stream's first sample. */
  t: number;
  /** When the newest sample that it rests on was taken, or a marker's own time, in seconds on the server's LSL clock. */
  stamp?: number | null;
  /** Unix time of publication, from a server. */
  time?: number | null;
  /** Its place in a server's feed, for `?since=`. */
  id?: number | null;
  label: string;
  /** Seconds that it lasts, where a file's annotation says so. */
  duration?: number | null;
  /** True ratings from here on. */
  ratings?: Partial<Record<"valence" | "arousal" | "dominance", number>> | null;
  /** The lowest and highest possible rating. */
  scale?: [number, number] | null;
  /** True where the baseline is gathered afresh. */
  retake?: boolean | null;
}

/** An LSL stream from which a stream takes markers. */
export interface MarkerStream {
  name: string;
  /** False while it is being waited for. */
  connected: boolean;
}

/** What to show beside a model's predictions. */
export interface ModelInfo {
  /** As in its predictions. */
  name: string;
  /** As in /v1/models. */
  id: string;
  evidence: "trained" | "personal" | "heuristic" | "simulated" | "external";
  dimensions: Array<"valence" | "arousal" | "dominance">;
  /** Seconds of signal between its predictions. */
  step_s: number;
  description: string;
  /** It learnt from the simulator; its scores are no accuracy. */
  simulated: boolean;
  scores: Array<HeldOutScore>;
  /** The same, as sentences. */
  score_lines: Array<string>;
  /** Those that were run, on people whom the model had not seen. */
  controls?: Array<ControlResult>;
  /** Why not to trust it on this headset, if so. */
  caution?: string;
}

/** A likely mistake in this client's query. It is sent first, whatever the filters are. */
export interface Notice {
  type: "notice";
  stream: string;
  t: number;
  /** When the newest sample that it rests on was taken, or a marker's own time, in seconds on the server's LSL clock. */
  stamp?: number | null;
  /** Unix time of publication, from a server. */
  time?: number | null;
  /** Its place in a server's feed, for `?since=`. */
  id?: number | null;
  /** What was not recognised. */
  about: "query" | "stream" | "model";
  /** What was found, and what to do. */
  message: string;
}

/** What one model makes of the signal up to `t`. A dimension that it lacks is null. */
export interface Prediction {
  type: "prediction";
  /** The name of the stream. */
  stream: string;
  /** Seconds of signal since the stream's first sample. */
  t: number;
  /** When the newest sample that it rests on was taken, or a marker's own time, in seconds on the server's LSL clock. */
  stamp?: number | null;
  /** Unix time of publication, from a server. */
  time?: number | null;
  /** Its place in a server's feed, for `?since=`. */
  id?: number | null;
  model: string;
  /** Counts this model's predictions on this stream, from 0. */
  seq: number;
  /** From when the newest sample was read to publication. */
  latency_ms?: number | null;
  valence: Score | null;
  arousal: Score | null;
  dominance: Score | null;
  /** What the model rests on. */
  evidence: "trained" | "personal" | "heuristic" | "simulated" | "external";
  /** The share of the resting baseline gathered so far. */
  baseline: number;
  /** The share of the electrodes that it reads that are usable. */
  quality: number;
  /** Electrodes estimated from the others. */
  interpolated: Array<string>;
  /** Attention by brain region, summing to 1. */
  regions?: Record<string, number> | null;
}

/** The state of each electrode, sent when one changes and at least once a second. */
export interface Quality {
  type: "quality";
  /** The name of the stream. */
  stream: string;
  /** Seconds of signal since the stream's first sample. */
  t: number;
  /** When the newest sample that it rests on was taken, or a marker's own time, in seconds on the server's LSL clock. */
  stamp?: number | null;
  /** Unix time of publication, from a server. */
  time?: number | null;
  /** Its place in a server's feed, for `?since=`. */
  id?: number | null;
  channels: Record<string, "good" | "blink" | "muscle" | "noisy" | "mains" | "flat" | "railed" | "missing">;
}

/** One dimension of a prediction. */
export interface Score {
  /** 0 to 1: the probability of high, plus half of neutral. */
  value: number;
  /** The most probable class. */
  label: "low" | "neutral" | "high";
  /** `value` averaged over the last few seconds. */
  smoothed: number;
  /** Against this person's baseline and how much the value varied during it. Null until the baseline is complete. */
  change?: "lower" | "unchanged" | "higher" | null;
  /** `smoothed` must leave this range for `change` to follow. */
  resting_range?: [number, number] | null;
}

/** The last quarter second of EEG, for display. Sent only to clients that ask for it. */
export interface Signal {
  type: "signal";
  /** The name of the stream. */
  stream: string;
  /** Seconds of signal since the stream's first sample. */
  t: number;
  /** When the newest sample that it rests on was taken, or a marker's own time, in seconds on the server's LSL clock. */
  stamp?: number | null;
  /** Unix time of publication, from a server. */
  time?: number | null;
  /** Its place in a server's feed, for `?since=`. */
  id?: number | null;
  rate: number;
  /** Microvolts from 1 to 45 Hz, by electrode. */
  samples: Record<string, Array<number>>;
}

/** The state of a stream, sent when it changes. */
export interface Status {
  type: "status";
  /** The name of the stream. */
  stream: string;
  /** Seconds of signal since the stream's first sample. */
  t: number;
  /** When the newest sample that it rests on was taken, or a marker's own time, in seconds on the server's LSL clock. */
  stamp?: number | null;
  /** Unix time of publication, from a server. */
  time?: number | null;
  /** Its place in a server's feed, for `?since=`. */
  id?: number | null;
  state: "connecting" | "warming-up" | "live" | "poor-signal" | "stalled" | "ended" | "failed";
  reason: string;
  /** The models that are not predicting, each with why. */
  withheld: Record<string, string>;
  /** Samples lost so far, on any channel. */
  lost: number;
}

/** What a stream is and what runs on it, sent when that changes. */
export interface StreamInfo {
  type: "stream";
  /** The name of the stream. */
  stream: string;
  /** Seconds of signal since the stream's first sample. */
  t: number;
  /** When the newest sample that it rests on was taken, or a marker's own time, in seconds on the server's LSL clock. */
  stamp?: number | null;
  /** Unix time of publication, from a server. */
  time?: number | null;
  /** Its place in a server's feed, for `?since=`. */
  id?: number | null;
  /** Empty until it has connected. */
  channels: Array<string>;
  rate: number | null;
  models: Array<ModelInfo>;
  /** For each dimension, the name of the best running model, or null: personal, then trained, then external, then heuristic. A simulated one comes last, and only on a simulated stream. */
  primary: Partial<Record<"valence" | "arousal" | "dominance", string | null>>;
  device: string;
  simulated: boolean;
  /** What was assumed, or went wrong with recording. */
  notes: Array<string>;
  /** The name of the file being written. */
  recording: string | null;
  alarms: Array<Alarm>;
  markers: Array<MarkerStream>;
  removed: boolean;
  /** The server that it runs on, if not this one. */
  server?: string | null;
}
