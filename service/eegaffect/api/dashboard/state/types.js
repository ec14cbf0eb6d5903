/** The parts of the events in docs/events.md, and of state/stream.js, that typed modules read. */

/**
 * @typedef {"valence" | "arousal" | "dominance"} Dimension
 * @typedef {"lower" | "unchanged" | "higher"} Change
 * @typedef {[low: number, high: number]} Range
 */

/**
 * @typedef {object} Score
 * @property {number} value
 * @property {number} smoothed
 * @property {string} label
 * @property {Change | null} [change]
 * @property {Range | null} [resting_range]
 */

/** @typedef {{ t: number } & Record<Dimension, Score | null>} Prediction */

/**
 * @typedef {object} ControlResult
 * @property {string} control
 * @property {string} data
 * @property {string | null} montage
 * @property {number} people
 * @property {boolean} passed
 * @property {string} summary
 */

/**
 * @typedef {object} Model An entry of a `stream` event's `models`.
 * @property {string} name
 * @property {string} evidence
 * @property {Dimension[]} dimensions
 * @property {number} step_s
 * @property {ControlResult[]} controls
 * @property {string} caution
 */

/**
 * @typedef {object} BaselineEvent
 * @property {number} t
 * @property {"gathering" | "ready"} state
 * @property {"stream" | "file" | "restored"} origin
 * @property {number} seconds
 * @property {number} remaining_s
 * @property {{ kind: string, message: string }[]} problems
 */

/**
 * @typedef {object} Reading What may be shown of a model now.
 * @property {"current" | "withheld" | "stale"} standing
 * @property {Prediction} [prediction] Only if it is current.
 * @property {string} [reason] Only if it is not.
 */

/**
 * Smoothed values at time `t`. A point is `settled` if its model had a resting range by then.
 * @typedef {{ t: number, settled: boolean } & Record<Dimension, number>} Point
 */

/**
 * @typedef {object} Marker
 * @property {number} t
 * @property {string} label
 * @property {number | null} [duration]
 * @property {Record<string, number> | null} [ratings]
 * @property {Range | null} [scale]
 */

/**
 * True ratings from 0 to 1, which hold from `t` until the next.
 * @typedef {{ t: number, ratings: Record<string, number> }} Truth
 */

/**
 * @typedef {object} SessionHistory What `/v1/streams/NAME/history` gives.
 * @property {{ model: string, spacing_s: number, points: Point[] }[]} models
 * @property {Marker[]} markers
 * @property {number} markers_dropped
 */

/**
 * @typedef {{ name: string, connected: boolean }} MarkerStream
 * @typedef {{ source: string, markers: string | null }} FoundSource
 */

/**
 * @typedef {object} StreamInfo
 * @property {MarkerStream[]} [markers]
 * @property {{ kind: "recording" | "state", message: string }[]} [alarms]
 * @property {string | null} recording
 * @property {string[]} channels
 * @property {Record<Dimension, string | null>} primary
 * @property {boolean} simulated
 * @property {string} [server]
 */

/**
 * @typedef {object} Stream
 * @property {string} name
 * @property {number} t
 * @property {string} state
 * @property {string} reason
 * @property {boolean} flowing
 * @property {StreamInfo} info
 * @property {Model[]} models
 * @property {Model | undefined} focus
 * @property {import("./baseline.js").Baseline} baseline
 * @property {import("./markers.js").Markers} markers
 * @property {(model?: Model) => Prediction | null} latest
 * @property {(model?: Model) => Reading} reading
 * @property {(model: Model, start: number) => Point[][]} runs
 */

export {};
