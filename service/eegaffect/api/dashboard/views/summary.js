/** A stream's name, state and vital figures. */

import { byId, h, rebuild, setText, show } from "../lib/dom.js";
import { clock, counted, percent } from "../lib/words.js";
import { overallReading } from "../state/selection.js";
import { withoutAlarms } from "./alarms.js";
import { sensorWarning, showState } from "./parts.js";

export const summary = {
  update(stream) {
    const { channels, rate, device, simulated, notes, recording } = stream.info;
    setText(byId("stream-name"), stream.name);
    showState(byId("state"), stream.state);
    const warning = stream.state === "poor-signal" && stream.reason ? "" : sensorWarning(stream);
    setText(byId("reason"), `${warning} ${withoutAlarms(stream.reason, stream)}`.trim());
    show(byId("simulated"), simulated);

    const latency = overallReading(stream).prediction?.latency_ms;
    const baseline = stream.baseline.share;
    const given = { file: "From a file", restored: "Restored" }[stream.baseline.event?.origin];
    const layout = rate ? `${channels.length} at ${+rate.toFixed(1)} Hz` : "–";
    setText(byId("elapsed"), clock(stream.t));
    setText(byId("layout"), layout);
    setText(byId("latency"), latency == null ? "–" : `${latency.toFixed(1)} ms`);
    setText(byId("device"), device.toUpperCase());
    setText(byId("baseline"), given ?? percent(baseline));
    byId("baseline-progress").value = baseline;

    const { lost } = stream.status;
    const lines = [
      ...notes.filter((note) => withoutAlarms(note, stream)),
      ...(lost ? [`${counted(lost, "sample")} lost so far.`] : []),
      ...(recording ? [`Recording to ${recording}`] : []),
    ];
    rebuild(byId("notes"), lines, () => lines.map((text) => h("li", {}, text)));
  },
};
