"""The least that any server could do: pass each LSL chunk on to a WebSocket, with no model."""

import json
import sys

import pylsl
from websockets.sync.server import ServerConnection, serve

from benchmarks.harness import RATE


def relay(socket: ServerConnection) -> None:
    inlet = pylsl.StreamInlet(pylsl.resolve_byprop("name", sys.argv[1])[0])
    samples = 0
    while True:
        rows, _ = inlet.pull_chunk(1.0, min_samples=1, as_numpy=True)
        samples += len(rows)
        if len(rows):
            socket.send(json.dumps({"t": samples / RATE, "first": rows[-1].tolist()}))


if __name__ == "__main__":
    with serve(relay, "127.0.0.1", 0, compression=None) as server:
        print(f"ws://127.0.0.1:{server.socket.getsockname()[1]}/v1/events", file=sys.stderr)
        server.serve_forever()
