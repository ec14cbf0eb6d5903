/** The HTTP API. */

import { askForToken, token } from "./token.js";

/**
 * Resolves to the answer's JSON, asking for the token for as long as it is refused.
 * Rejects with an Error whose message is fit to show.
 */
export async function request(method, path, body) {
  const offered = token();
  const headers = {
    ...(offered && { Authorization: `Bearer ${offered}` }),
    ...(body && { "Content-Type": "application/json" }),
  };
  const response = await fetch(path, { method, headers, body: JSON.stringify(body) }).catch(() => {
    throw new Error("The server cannot be reached. Check that it is running.");
  });
  if (response.status === 401) {
    if (token() === offered) await askForToken();
    return request(method, path, body);
  }
  if (response.ok) return response.status === 204 ? null : response.json();
  const problem = await response.json().catch(() => null);
  throw new Error(problem?.detail ?? `The server answered with status ${response.status}.`);
}

const streamPath = (name) => `/v1/streams/${encodeURIComponent(name)}`;

export const api = {
  electrodes: () => request("GET", "/v1/electrodes"),
  models: () => request("GET", "/v1/models"),
  sources: () => request("GET", "/v1/sources"),
  streams: () => request("GET", "/v1/streams"),
  start: (settings) => request("POST", "/v1/streams", settings),
  stop: (name) => request("DELETE", streamPath(name)),
  chooseModels: (name, models) => request("PUT", `${streamPath(name)}/models`, { models }),
  retakeBaseline: (name) => request("POST", `${streamPath(name)}/baseline`),
  mark: (name, label) => request("POST", `${streamPath(name)}/markers`, { label }),
  record: (name, on) => request(on ? "PUT" : "DELETE", `${streamPath(name)}/recording`),
};
