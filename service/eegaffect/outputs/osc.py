"""Send predictions and states as Open Sound Control messages over UDP."""

import contextlib
import re
import socket
from collections.abc import Sequence

from eegaffect.errors import UserError
from eegaffect.events import DIMENSIONS, Event


def _part(name: str) -> str:
    """OSC gives meaning to most punctuation in an address."""
    return re.sub(r"[^A-Za-z0-9_.-]", "_", name)


class OscOutput:
    def __init__(self, address: str) -> None:
        from pythonosc.udp_client import SimpleUDPClient

        host, _, port = address.rpartition(":")
        if not (port.isdecimal() and 0 < int(port) < 65536):
            raise UserError(f"--osc {address} has no port. Write it like --osc 127.0.0.1:9000.")
        try:
            # Resolved once, and to IPv4 where there is a choice, as most receivers listen there.
            found = socket.getaddrinfo(
                host.strip("[]") or "127.0.0.1", None, type=socket.SOCK_DGRAM
            )
            self._client = SimpleUDPClient(str(min(found)[4][0]), int(port))
        except (OSError, UnicodeError) as error:
            raise UserError(
                f"--osc {address} names an unknown host. Check its spelling."
            ) from error

    def __call__(self, events: Sequence[Event]) -> None:
        with contextlib.suppress(OSError):  # UDP promises nothing, and the receiver may come later
            for event in events:
                root = f"/eegaffect/{_part(event.stream)}"
                if event.type == "status":
                    self._client.send_message(f"{root}/state", event.state)
                elif event.type == "prediction":
                    for name in DIMENSIONS:
                        if score := getattr(event, name):
                            address = f"{root}/{_part(event.model)}/{name}"
                            self._client.send_message(address, [score.value, score.smoothed])

    def close(self) -> None:
        self._client.close()
