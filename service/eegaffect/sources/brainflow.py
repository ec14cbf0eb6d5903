"""A board that BrainFlow drives: OpenBCI, Muse and others."""

from __future__ import annotations

import os
import re
import threading
from collections.abc import Iterator
from typing import TYPE_CHECKING

from eegaffect.devices.clock import unix_offset
from eegaffect.errors import Forbidden, UserError, listed
from eegaffect.montage.layout import Layout
from eegaffect.sources.base import (
    READ_TIMEOUT_S,
    Chunk,
    FatalSourceError,
    Source,
    SourceUnavailable,
)
from eegaffect.sources.kind import DiscoveredSource, Option, SourceKind

if TYPE_CHECKING:
    from eegaffect.devices.board_process import BoardProcess
    from eegaffect.devices.options import SourceOptions

_BUFFER_S = 60
_NEED_A_PORT = ("cyton", "cyton-daisy", "ganglion")
_OWN_BLUETOOTH = {
    "ganglion-native": ("Ganglion", "Simblee"),
    "muse-2": ("Muse",),
    "muse-s": ("Muse",),
    "muse-s-athena": ("MuseS",),
    "muse-2016": ("Muse",),
}
"""With how the Bluetooth names begin that BrainFlow takes for each."""
_PORT_ERRORS = ("UNABLE_TO_OPEN_PORT_ERROR", "PORT_ALREADY_OPEN_ERROR", "SER_PORT_ERROR")
_BLUETOOTH_RELEASE_S = 10.0
"""BrainFlow sleeps for 4 s while it releases a Muse, and then disconnects."""
_RELEASE_S = 3.0
_ANNOUNCE_S = 30
_SCANNED = re.compile(r"\] address (\S+)\s+\[.*\] identifier (.*\S)")
"""A device that answered a Bluetooth search, in BrainFlow's log."""
_USB_DONGLES = {(0x0403, 0x6015): "cyton", (0x2458, 0x0001): "ganglion"}
"""By USB vendor and product."""
_API_BOARDS = ("synthetic", "cyton", "daisy", "ganglion", *_OWN_BLUETOOTH)
"""Some of BrainFlow's other boards open files or network addresses, which a request may not."""


def serial_ports() -> dict[str, str | None]:
    """Each of this computer's ports, with the OpenBCI board whose dongle it may be."""
    from serial.tools.list_ports import comports

    return {port.device: _USB_DONGLES.get((port.vid, port.pid)) for port in comports()}


def _check_port(port: str) -> None:
    if port not in (ports := serial_ports()):
        raise Forbidden(f"That is not one of this computer's serial ports ({listed(ports)}).")


SERIAL_PORT = Option(
    "serial_port", str, "The port of an OpenBCI dongle.", check_request=_check_port
)
MAC_ADDRESS = Option("mac_address", str, "The Bluetooth address of one Muse or other board.")
SERIAL_NUMBER = Option(
    "serial_number", str, "The Bluetooth name of one Muse or other board, such as Muse-1A2B."
)


_in_use: dict[object, BrainFlowSource] = {}
"""By dongle, or by board and settings. Two processes on one port would share out its bytes."""
_in_use_lock = threading.Lock()


class BrainFlowSource(Source):
    def __init__(self, board: str, options: SourceOptions) -> None:
        from eegaffect.devices.boards import describe_board

        self._board = describe_board(board, options)
        self.name = self._board.name
        self._port = "" if self.name in _OWN_BLUETOOTH else SERIAL_PORT.get(options) or ""
        has_dongle = self.name in _NEED_A_PORT or self.name.endswith("-bled")
        if has_dongle and not self._port:
            raise UserError(
                f"The {self.name} board needs its dongle's port: give --serial-port, such "
                "as COM3, /dev/ttyUSB0 or /dev/cu.usbserial-XXXX."
            )
        self.layout = self._layout = Layout(self._board.columns.electrodes, self._board.rate)
        self.notes = (self._board.note,) if self._board.note else ()
        address, name = MAC_ADDRESS.get(options) or "", SERIAL_NUMBER.get(options) or ""
        if address and self.name.startswith("muse") and self.name.endswith("-bled"):
            raise UserError("A dongle finds a Muse by name, not by address: give --serial-number.")
        self._settings = {"serial_port": self._port, "mac_address": address, "serial_number": name}
        # A Cyton has neither. A Ganglion's dongle takes any Ganglion, even if given an address.
        self.identity = "" if self.name in _NEED_A_PORT else address or name
        # Every source of one command gets its --serial-port, whether it has a use for it or not.
        self._device = (
            os.path.realpath(self._port) if has_dongle else (self.name, self._port, self.identity)
        )
        if self.name.startswith("ganglion"):
            # Otherwise BrainFlow assumes firmware 3, and does not search through the dongle.
            self._settings["other_info"] = "fw:auto"
        self._bluetooth = self.name.startswith(("muse", "ganglion"))
        if self._bluetooth:
            self.release_s = _BLUETOOTH_RELEASE_S
        self._process: BoardProcess | None = None
        self._streaming = self._has_connected = self._holding = False
        self._doubt_for = 0
        """For how many more samples the status says that this may be another headset."""
        self._decode = self._board.columns.decoder()

    def open(self) -> Layout:
        from eegaffect.devices.board_process import BoardError, BoardProcess, DriverLost

        with _in_use_lock:
            if _in_use.setdefault(self._device, self) is not self:
                raise SourceUnavailable(
                    f"The {self.name} board is in use by another stream. Stop that one, or name "
                    "a second board with --serial-port or --serial-number."
                )
        self._decode = self._board.columns.decoder()
        self._process = self._process or BoardProcess(self.release_s or _RELEASE_S)
        buffer_size = int(_BUFFER_S * self._board.rate)
        try:
            logged = self._process.connect((self._board.id, self._settings, buffer_size))
        except BoardError as error:
            raise self._explain(str(error)) from error
        except DriverLost as error:
            self.release()
            raise self._lost(error) from error
        if self._bluetooth and not self.identity:
            self._identify(logged)
        self._streaming = self._has_connected = True
        return self._layout

    def _identify(self, logged: str) -> None:
        """Hold to the headset that answered, which BrainFlow names only in its log."""
        prefixes = _OWN_BLUETOOTH.get(self.name, ())
        found = [each for each in _SCANNED.findall(logged) if each[1].startswith(prefixes)]
        route = "use brainflow:ganglion-native and " if self.name == "ganglion" else ""
        remedy = f"{route}name yours with --serial-number"
        if found:  # of several that answer at once, BrainFlow keeps the last
            self._settings["mac_address"], self.identity = found[-1]
            self._holding = True
            self.notes += (
                f"{self.identity} answered, and only it is taken after a dropout. If it is not "
                f"yours, {remedy}.",
            )
        elif not self._has_connected:
            self.notes += (
                "The first headset that answers is taken, also after a dropout. If another is in "
                f"range, {remedy}.",
            )
        if self._has_connected:
            self._doubt_for = round(_ANNOUNCE_S * self._layout.rate)
            self.warnings = {"news": f"this may be another headset: {remedy}"}

    def read(self) -> Chunk | None:
        from eegaffect.devices.board_process import BoardError, DriverLost

        assert self._process
        try:
            rows = self._process.read(READ_TIMEOUT_S)
        except BoardError as error:
            raise self._explain(str(error)) from error
        except DriverLost as error:
            raise self._lost(error) from error
        if rows is None:
            return None
        if self._doubt_for <= 0:
            self.warnings = {}
        self._doubt_for -= rows.shape[1]
        stamps = rows[self._board.timestamp] + unix_offset()
        columns = self._board.columns
        block = self._decode.read(rows[columns.needed].T, stamps, rows[columns.trigger_columns].T)
        return Chunk.of(block, self._layout.rate)

    def close(self) -> None:
        """A process that found no board is kept for the next attempt."""
        if self._streaming:
            self.release()
        self._give_up_device()

    def release(self) -> None:
        process, self._process, self._streaming = self._process, None, False
        if process:
            process.close()
        self._give_up_device()

    def _give_up_device(self) -> None:
        with _in_use_lock:
            if _in_use.get(self._device) is self:
                del _in_use[self._device]

    def _lost(self, error: Exception) -> UserError:
        return SourceUnavailable(f"BrainFlow's driver for {self.name} {error}. Starting it again.")

    def _explain(self, code: str) -> UserError:
        """The cause behind one of BrainFlow's exit codes, and whether waiting can mend it."""
        board = f"The {self.name} board"
        if code == "UNSUPPORTED_BOARD_ERROR":
            return FatalSourceError(
                f"{board} is not supported by BrainFlow on this system. Connect it through LSL."
            )
        if self._port and (fault := _port_fault(self._port)):
            return SourceUnavailable(fault)
        if code == "INVALID_ARGUMENTS_ERROR":
            return FatalSourceError(
                f"{board} lacks a setting, or was given a wrong one ({code}). See BrainFlow's "
                "Supported Boards for which of --serial-port, --mac-address and --serial-number "
                "it needs. If it needs another, connect it through LSL."
            )
        if self._port and code in _PORT_ERRORS:
            return SourceUnavailable(
                f"{self._port} cannot be opened as a serial port ({code}). Check --serial-port, "
                "and close any other program that uses it."
            )
        if self.name in _OWN_BLUETOOTH and code in (*_PORT_ERRORS, "GENERAL_ERROR"):
            return SourceUnavailable(
                f"{board} cannot be reached through this computer's Bluetooth ({code}). Switch "
                "Bluetooth on and let this program use it. Linux needs BlueZ and libdbus."
            )
        which = f" {self.identity}" if self.identity else ""
        where = f" on {self._port}" if self._port else ""
        other = " To use another headset, start the stream again." if self._holding else ""
        return SourceUnavailable(
            f"{board}{which} does not answer{where} ({code}). Switch it on, and close any other "
            f"program that uses it.{other}"
        )


def _port_fault(port: str) -> str | None:
    """What is wrong with the port itself. Those of Windows are listed, but are not files."""
    if os.path.exists(port):  # noqa: PTH110  (Path.exists can raise)
        if os.access(port, os.R_OK | os.W_OK):
            return None
        return f"You may not use {port}. Join the group that owns it, and log in again."
    if port.upper() in serial_ports():
        return None
    return (
        f"There is no serial port {port}. Plug in the dongle; `eegaffect sources` finds its port."
    )


def _discover(options: SourceOptions) -> Iterator[DiscoveredSource]:
    for port, board in serial_ports().items():
        if board:
            about = f"a dongle, with --serial-port {port}"
            yield DiscoveredSource(f"brainflow:{board}", True, about, port)


def _check_board(board: str) -> None:
    if board not in _API_BOARDS:
        raise Forbidden(f"Over the API the board must be {listed(_API_BOARDS, 'or')}.")


KIND = SourceKind(
    name="brainflow",
    usage=("brainflow:BOARD",),
    create=lambda board, options, speed: BrainFlowSource(board, options),
    discover=_discover,
    options=(SERIAL_PORT, MAC_ADDRESS, SERIAL_NUMBER),
    check_request=_check_board,
)
