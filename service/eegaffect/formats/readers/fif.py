"""FIF, the format of MNE and of Neuromag's scanners, in one file or split into several."""

import html
import os
import re
import struct
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

from eegaffect.devices.options import SourceOptions
from eegaffect.errors import UserError
from eegaffect.formats.companions import base_name, find_companion, need_companion
from eegaffect.formats.mne_raw import reading_with_mne, recording_from_raw
from eegaffect.formats.recording import Recording

SUFFIXES = (".fif",)

_TAG = struct.Struct(">iIii")
"""Its kind, its type, the size of its value, and where the next tag is: 0 for right after."""
_FILE_ID = _TAG.pack(100, 31, 20, 0)[:12]
_BLOCK_START, _REF_ROLE, _REF_NUMBER, _REF_NAME = 104, 115, 117, 118
_NEXT_FILE = 2
_RAW_BLOCKS = {102, 112, 119}
_OTHER_BLOCKS = {373: "epochs", 104: "averages (evoked responses)"}
_LONGEST_VALUE = 1024


def recognises(start: bytes) -> bool:
    return start.startswith(_FILE_ID)


def read(path: Path, options: SourceOptions) -> Recording:
    with reading_with_mne("a FIF file") as mne:
        if path.suffix in ("", ".gz"):
            raise UserError("It is a FIF file, which MNE opens only by its suffix. Add .fif to it.")
        parts = [path]
        while name := _check_part(parts[-1]):
            parts.append(_next_part(parts, name))
        raw = mne.io.read_raw_fif(path, allow_maxshield="yes")  # shielding concerns only the MEG
        raw.annotations.rename({text: _unescaped(text) for text in raw.annotations.description})
    return replace(recording_from_raw(raw, options, "fif"), parts=tuple(parts))


def _unescaped(text: str) -> str:
    """MNE writes a character outside Latin-1 as &#24754;, and restores only some on reading."""
    return re.sub(r"&#\d{3,7};", lambda reference: html.unescape(reference[0]), text)


def _tags(path: Path) -> Iterator[tuple[int, bytes]]:
    """The kind of each tag, and the start of its value."""
    with path.open("rb") as file:
        end, place, seen = os.fstat(file.fileno()).st_size, 0, set()
        while 0 <= place < end:
            file.seek(place)
            kind, _, size, following = _TAG.unpack(file.read(_TAG.size).ljust(_TAG.size, b"\xff"))
            if not 0 <= size <= end - place - _TAG.size or following in seen:
                raise ValueError(f"{path.name} breaks off at byte {place}")
            yield kind, file.read(min(size, _LONGEST_VALUE))
            if following:
                seen.add(following)
            place = following or place + _TAG.size + size


def _check_part(path: Path) -> str:
    """The name of the part after this one, if any. MNE would follow it wherever it leads."""
    blocks, role, name = set(), _NEXT_FILE, ""
    for kind, value in _tags(path):
        number = int.from_bytes(value[:4])
        if kind == _BLOCK_START:
            blocks.add(number)
            role = _NEXT_FILE
        elif kind == _REF_ROLE:
            role = number
        elif kind == _REF_NAME and role == _NEXT_FILE:
            name = value.decode("latin-1")
        elif kind == _REF_NUMBER and role == _NEXT_FILE and not name:
            name = re.sub(r"(-\d+)?\.", f"-{number}.", path.name, count=1)
    if not blocks & _RAW_BLOCKS:
        held = next((what for block, what in _OTHER_BLOCKS.items() if block in blocks), "something")
        raise UserError(
            f"It is a FIF file of {held}, not of a continuous recording. Give the raw file, whose "
            "name usually ends in raw.fif or eeg.fif."
        )
    return name


def _next_part(parts: list[Path], name: str) -> Path:
    if name != base_name(name):
        raise UserError(
            "It is split, and names its next part in another folder, which is not followed. "
            "Load it with MNE and save it again."
        )
    if name.endswith(".gz") and not find_companion(parts[0], name):
        raise UserError(
            "It is split into parts that are each gzipped. Load it with MNE and save it as .fif."
        )
    if (part := need_companion(parts[0], "next part", name)) in parts or part.name != name:
        raise UserError(f"Its next part should be another file, named {name!r}. Rename the parts.")
    return part
