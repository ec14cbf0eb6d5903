"""The sending end of an EPOC: an LSL outlet, or a link that pushes to a server."""

import contextlib
import json
from collections.abc import Iterator
from typing import Any

import pylsl
from websockets.sync.client import ClientConnection, connect

from benchmarks.harness import EPOC, RATE
from eegaffect.remote.frames import PATH


def epoc_outlet(name: str) -> Any:
    info = pylsl.StreamInfo(name, "EEG", len(EPOC.channels), RATE, "float32", name)
    info.set_channel_labels(list(EPOC.channels))
    return pylsl.StreamOutlet(info)


@contextlib.contextmanager
def push_link(address: str, name: str) -> Iterator[tuple[ClientConnection, int]]:
    """A link that is ready for float64 chunks, and the number of the sample to send next."""
    hello = {"version": 1, "session": f"session-{name}", "name": name, "format": "float64"}
    url = f"ws://{address}{PATH}"
    with connect(url, proxy=None, compression=None, max_queue=None, close_timeout=0) as link:
        link.send(json.dumps(hello | {"channels": EPOC.channels, "rate": RATE}))
        yield link, json.loads(link.recv(60)).get("next") or 0
