/** The HTTP API. */

import { askForToken, token } from "./token.js";

/**
 * Resolves to a successful response, asking for the token for as long as it is refused.
 * Rejects with an Error whose message is fit to show.
 */
async function send(method, path, body, options) {
  const offered = token();
  const headers = {
    ...(offered && { Authorization: `Bearer ${offered}` }),
    ...(body && { "Content-Type": "application/json" }),
  };
  const settings = { method, headers, body: JSON.stringify(body), ...options };
  const response = await fetch(path, settings).catch(() => {
    throw new Error("The server cannot be reached. Check that it is running.");
  });
  if (response.status === 401) {
    if (token() === offered) await askForToken();
    return send(method, path, body, options);
  }
  if (response.ok) return response;
  const problem = await response.json().catch(() => null);
  throw new Error(problem?.detail ?? `The server answered with status ${response.status}.`);
}

async function request(...parts) {
  const response = await send(...parts);
  return response.status === 204 ? null : response.json();
}

const streamPath = (name) => `/v1/streams/${encodeURIComponent(name)}`;
const sittingPath = (name) => `${streamPath(name)}/calibration`;
const recordingPath = (name) => `/v1/recordings/${encodeURIComponent(name)}`;

export const api = {
  electrodes: () => request("GET", "/v1/electrodes"),
  models: () => request("GET", "/v1/models"),
  people: () => request("GET", "/v1/people"),
  sources: () => request("GET", "/v1/sources"),
  streams: () => request("GET", "/v1/streams"),
  storedState: () => request("GET", "/v1/state"),
  forgetStream: (name) => request("DELETE", `/v1/state/unrestored/${encodeURIComponent(name)}`),
  start: (settings) => request("POST", "/v1/streams", settings),
  stop: (name) => request("DELETE", streamPath(name)),
  chooseModels: (name, models) => request("PUT", `${streamPath(name)}/models`, { models }),
  retakeBaseline: (name) => request("POST", `${streamPath(name)}/baseline`),
  async savedBaseline(name) {
    const path = `${streamPath(name)}/baseline`;
    return (await send("GET", path, undefined, { cache: "no-store" })).blob();
  },
  mark: (name, label) => request("POST", `${streamPath(name)}/markers`, { label }),
  chooseMarkers: (name, markers) => request("PUT", `${streamPath(name)}/markers`, { markers }),
  history: (name) => request("GET", `${streamPath(name)}/history`),
  recordings: (offset) => request("GET", `/v1/recordings?offset=${offset}`),
  recording: async (name) => (await send("GET", recordingPath(name))).blob(),
  report: async (name) => (await send("GET", `${recordingPath(name)}/report`)).blob(),
  deleteRecording: (name) => request("DELETE", recordingPath(name)),
  record: (name, on) => request(on ? "PUT" : "DELETE", `${streamPath(name)}/recording`),
  sitting: (name) => request("GET", sittingPath(name)),
  outlook: (name, trials) => request("GET", `${sittingPath(name)}/outlook?trials=${trials}`),
  startSitting: (name, plan) => request("POST", sittingPath(name), plan),
  // Kept alive, so that a pause sent by a closing tab still arrives.
  act: (name, move) => request("POST", `${sittingPath(name)}/actions`, move, { keepalive: true }),
  async media(name, remaining) {
    // Never cached: in another sitting, the same address holds another file.
    const path = `${sittingPath(name)}/media/${remaining}`;
    return (await send("GET", path, undefined, { cache: "no-store" })).blob();
  },
};
