"""Find what could be served."""

from collections.abc import Iterator
from typing import NamedTuple

from eegaffect.errors import UserError, listed
from eegaffect.formats.streams import addresses
from eegaffect.montage.hints import Hints
from eegaffect.sources.cortex import CortexSource, has_credentials
from eegaffect.sources.cortex_rpc import CortexError
from eegaffect.sources.lsl import discover

_USB_DONGLES = {(0x0403, 0x6015): "cyton", (0x2458, 0x0001): "ganglion"}


class Finding(NamedTuple):
    source: str
    """What to give to `serve`."""
    usable: bool
    about: str


def _lsl(hints: Hints) -> Iterator[Finding]:
    streams = [stream for stream, _ in discover()]
    for stream, address in zip(streams, addresses(streams), strict=True):
        if objection := stream.objection():
            yield Finding(f"lsl:{address}", False, f"not EEG: it {objection}")
            continue
        try:
            columns, notes = stream.columns(hints)
        except UserError as error:
            yield Finding(f"lsl:{address}", False, str(error))
        else:
            names = listed(columns.electrodes, most=16) + (" (assumed)" if notes else "")
            about = f"{stream.rate:g} Hz; {names}"
            yield Finding(f"lsl:{address}", True, about)


def _cortex(hints: Hints) -> Iterator[Finding]:
    if has_credentials():
        source = CortexSource("", hints)
        try:
            for headset in source.headsets():
                yield Finding(f"cortex:{headset['id']}", True, f"Emotiv, {headset['status']}")
        finally:
            source.release()


def _dongles(hints: Hints) -> Iterator[Finding]:
    from serial.tools.list_ports import comports

    for port in comports():
        if board := _USB_DONGLES.get((port.vid or 0, port.pid or 0)):
            yield Finding(
                f"brainflow:{board} --serial-port {port.device}", True, "may be OpenBCI's dongle"
            )


def survey(hints: Hints) -> list[Finding]:
    findings: list[Finding] = []
    for kind, search in (("lsl", _lsl), ("cortex", _cortex), ("brainflow", _dongles)):
        try:
            findings += search(hints)
        except (UserError, CortexError) as error:
            findings.append(Finding(kind, False, str(error)))
    return [*findings, Finding("sim", True, "a simulated person on an EPOC")]
