"""Send events as Open Sound Control messages over UDP. docs/outputs.md lists the addresses."""

import logging
import math
import re
import socket
from collections.abc import Collection, Iterator
from statistics import fmean
from typing import TypeAlias

from eegaffect.errors import UserError
from eegaffect.events import (
    DIMENSIONS,
    LONGEST_LABEL,
    Event,
    Features,
    Prediction,
    Quality,
    StreamInfo,
)
from eegaffect.naming import unique_name

_Messages: TypeAlias = Iterator[tuple[str, float | str | list[float]]]
"""Addresses below a stream's own, each with its arguments."""

_CHANGES = {"lower": -1, "unchanged": 0, "higher": 1}

log = logging.getLogger(__name__)


def _part(name: str) -> str:
    """OSC gives meaning to most punctuation in an address."""
    return re.sub(r"[^A-Za-z0-9_.-]", "_", name)


class _Parts:
    """The part of an address that stands for each name. The later of two alike gets a number."""

    def __init__(self) -> None:
        self.by_name: dict[str, str] = {}

    def of(self, name: str) -> str:
        if name not in self.by_name:
            plain = _part(name)
            part = self.by_name[name] = unique_name(plain, self.by_name.values())
            if part != plain:
                log.warning("Over OSC, %r goes by %s, because %s is taken.", name, part, plain)
        return self.by_name[name]

    def keep(self, names: Collection[str]) -> None:
        """Free the parts of all other names, and give any new ones theirs in this order."""
        self.by_name = {name: part for name, part in self.by_name.items() if name in names}
        for name in names:
            self.of(name)


def _basics(event: Event, models: _Parts) -> _Messages:
    """What every receiver gets. One that listens with a wildcard may rely on getting no more."""
    if event.type == "status":
        yield "state", event.state
    elif event.type == "prediction":
        for name in DIMENSIONS:
            if score := getattr(event, name):
                yield f"{models.of(event.model)}/{name}", [score.value, score.smoothed]


def _prediction(event: Prediction, model: str) -> _Messages:
    for name in DIMENSIONS:
        if score := getattr(event, name):
            yield f"{model}/{name}/value", score.value
            yield f"{model}/{name}/smoothed", score.smoothed
            # Also while it is unknown, or a receiver would hold its last one through a retake.
            yield f"{model}/{name}/change", _CHANGES.get(score.change, 0)
    yield f"{model}/baseline", event.baseline
    yield f"{model}/live", 1


def _quality(event: Quality) -> _Messages:
    yield "quality", fmean(state == "good" for state in event.channels.values())
    for electrode, state in event.channels.items():
        yield f"quality/{_part(electrode)}", int(state == "good")
        yield f"quality/{_part(electrode)}/state", state


def _band_powers(event: Features) -> _Messages:
    for band, powers in event.power.items():
        known = {e: p for e, p in zip(event.channels, powers, strict=True) if math.isfinite(p)}
        if known:
            yield f"power/{_part(band)}", fmean(known.values())
        for electrode, power in known.items():
            yield f"power/{_part(band)}/{_part(electrode)}", power


def _details(event: Event, models: _Parts) -> _Messages:
    if event.type == "prediction":
        yield from _prediction(event, models.of(event.model))
    elif event.type == "quality":
        yield from _quality(event)
    elif event.type == "marker":
        yield "marker", event.label[:LONGEST_LABEL].replace("\0", " ")  # a NUL ends an OSC string
    elif event.type == "status":
        for name, part in models.by_name.items():
            if event.state != "live" or name in event.withheld:
                yield f"{part}/live", 0
    elif event.type == "stream":
        for name, part in models.by_name.items():
            if name not in _running(event):
                yield f"{part}/live", 0


def _running(event: StreamInfo) -> list[str]:
    return [] if event.removed else [model.name for model in event.models]


class OscOutput:
    def __init__(self, address: str, *, details: bool = False, bands: bool = False) -> None:
        """`address` is HOST:PORT, and then any path to use in place of /eegaffect."""
        from pythonosc.udp_client import SimpleUDPClient

        target, _, path = address.partition("/")
        host, _, port = target.rpartition(":")
        if not (port.isdecimal() and 0 < int(port) < 65536):
            raise UserError(f"--osc {address} has no port. Write it like --osc 127.0.0.1:9000.")
        root = [part for part in path.split("/") if part] or ["eegaffect"]
        if any(part != _part(part) for part in root):
            raise UserError(
                f"--osc {address} has a path that OSC cannot carry. Use only the letters A to Z, "
                "digits, '_', '.' and '-' between its slashes."
            )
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
        self.on_request = frozenset({"features"} if bands else ())
        self._root, self._with_details = "/".join(root), details
        self._streams = _Parts()
        self._models: dict[str, _Parts] = {}

    def __call__(self, event: Event) -> None:
        stream = self._streams.of(event.stream)
        models = self._models.setdefault(event.stream, _Parts())
        try:
            for address, arguments in self._messages(event, models):
                self._client.send_message(f"/{self._root}/{stream}/{address}", arguments)
        finally:
            if event.type == "stream" and event.removed:
                del self._streams.by_name[event.stream], self._models[event.stream]
        if event.type == "stream":
            models.keep(_running(event))

    def _messages(self, event: Event, models: _Parts) -> _Messages:
        yield from _basics(event, models)
        if self._with_details:
            yield from _details(event, models)
        if event.type == "features" and self.on_request:
            yield from _band_powers(event)

    def close(self) -> None:
        self._client.close()
