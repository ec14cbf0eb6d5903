"""Find what could be served."""

from collections.abc import Iterator
from dataclasses import dataclass

from eegaffect.errors import UserError, listed
from eegaffect.formats.streams import addresses
from eegaffect.montage.hints import Hints
from eegaffect.sources.cortex import CortexSource, has_credentials
from eegaffect.sources.cortex_rpc import CortexError
from eegaffect.sources.lsl import discover

_USB_DONGLES = {(0x0403, 0x6015): "cyton", (0x2458, 0x0001): "ganglion"}


@dataclass(frozen=True)
class Finding:
    """Something that `serve` could be given, or why it could not."""

    source: str
    usable: bool
    about: str
    serial_port: str | None = None


def serial_ports() -> dict[str, str | None]:
    """Each with the OpenBCI board whose dongle it may be."""
    from serial.tools.list_ports import comports

    return {port.device: _USB_DONGLES.get((port.vid, port.pid)) for port in comports()}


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
    for port, board in serial_ports().items():
        if board:
            yield Finding(f"brainflow:{board}", True, f"a dongle, with --serial-port {port}", port)


def survey(hints: Hints) -> list[Finding]:
    findings: list[Finding] = []
    for kind, search in (("lsl", _lsl), ("cortex", _cortex), ("brainflow", _dongles)):
        try:
            findings += search(hints)
        except (UserError, CortexError) as error:
            findings.append(Finding(kind, False, str(error)))
    return [*findings, Finding("sim", True, "a simulated person on an EPOC")]
