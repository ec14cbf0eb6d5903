"""OpenBCI's dongles, imitated on a pseudo-terminal in their own serial protocols."""

import os
import select
import struct
import threading
import uuid
from abc import ABC, abstractmethod


class Dongle(ABC):
    """The board sends `packets` once it is told to begin. `heard` holds its commands."""

    def __init__(self, packets):
        import tty

        self._ours, self._theirs = os.openpty()
        tty.setraw(self._theirs)
        self.port, self.heard, self._packets = os.ttyname(self._theirs), b"", packets
        self._stop = threading.Event()
        self._thread = threading.Thread(target=self._listen)
        self._thread.start()

    @abstractmethod
    def _answer(self):
        """Read one command, and reply."""

    def _listen(self):
        while not self._stop.is_set():
            if select.select([self._ours], [], [], 0.05)[0]:
                self._answer()

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self._stop.set()
        self._thread.join()
        os.close(self._ours)
        os.close(self._theirs)


class SerialCyton(Dongle):
    def _answer(self):
        command = os.read(self._ours, 1)
        self.heard += command
        if command == b"b":
            for packet in self._packets:
                os.write(self._ours, packet)
        elif command in b"vd":
            os.write(self._ours, b"OpenBCI V3 8-16 channel\nFirmware: v3.1.2\n$$$")


class SilentDongle(Dongle):
    """Its board is switched off."""

    def __init__(self):
        super().__init__([])

    def _answer(self):
        self.heard += os.read(self._ours, 1)


def _array(data):
    return bytes([len(data)]) + data


class SerialGanglion(Dongle):
    """A BLED112, which speaks Bluegiga's BGAPI, with a Ganglion in range."""

    ADDRESS, RECEIVE, NOTIFY, SEND = bytes(range(6)), 25, 26, 28
    CHARACTERISTICS = (
        (RECEIVE, uuid.UUID("2d30c082-f39f-4ce6-923f-3484ea480596").bytes[::-1]),
        (NOTIFY, b"\x02\x29"),
        (SEND, uuid.UUID("2d30c083-f39f-4ce6-923f-3484ea480596").bytes[::-1]),
    )
    CONNECTION, ATTRIBUTES, GAP = 3, 4, 6

    def __init__(self, packets, firmware=2):
        # BrainFlow tells firmware 3 by the length of its name, and a 3 in the twelfth place.
        self._name = b"Ganglion 1.3-1a2b3c" if firmware == 3 else b"Ganglion-1a2b"
        super().__init__(packets)

    def _read(self, size):
        data = b""
        while len(data) < size:
            data += os.read(self._ours, size - len(data))
        return data

    def _event(self, group, number, payload):
        os.write(self._ours, bytes([0x80, len(payload), group, number]) + payload)

    def _completed(self):
        self._event(self.ATTRIBUTES, 1, bytes(5))

    def _answer(self):
        _, size, *command = self._read(4)
        payload = self._read(size)
        match command:
            case self.GAP, 2:  # discover
                name = _array(_array(b"\x09" + self._name))
                self._event(self.GAP, 0, bytes(2) + self.ADDRESS + b"\x01\xff" + name)
            case self.GAP, 3:  # connect
                self._event(self.CONNECTION, 0, b"\x00\x05" + self.ADDRESS + bytes(8))
            case self.ATTRIBUTES, 1:  # list the services
                self._event(self.ATTRIBUTES, 2, struct.pack("<BHH", 0, 23, 30) + b"\x02\x84\xfe")
                self._completed()
            case self.ATTRIBUTES, 3:  # list the characteristics
                for handle, name in self.CHARACTERISTICS:
                    self._event(self.ATTRIBUTES, 4, struct.pack("<BH", 0, handle) + _array(name))
            case self.ATTRIBUTES, 5:
                self._written(handle=payload[1], value=payload[4:])

    def _written(self, handle, value):
        if handle == self.NOTIFY:
            self._completed()
            for packet in self._packets:
                header = struct.pack("<BHB", 0, self.RECEIVE, 1)
                self._event(self.ATTRIBUTES, 5, header + _array(packet))
        elif not self.heard.endswith(value):  # BrainFlow repeats a command until it is answered
            self.heard += value
            self._completed()
