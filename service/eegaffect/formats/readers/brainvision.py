"""BrainVision: a .vhdr header that names a file of samples and a .vmrk file of markers.

MNE decodes them, but takes the text only as Brain Products' programs write it, and follows any
path in it. So it is given a tidy copy of the header and the markers.
"""

import re
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from functools import partial
from itertools import islice
from pathlib import Path

import numpy as np

from eegaffect.devices.options import SourceOptions
from eegaffect.errors import UserError
from eegaffect.formats.companions import Scratch, base_name, find_companion, need_companion
from eegaffect.formats.mne_raw import reading_with_mne, recording_from_raw
from eegaffect.formats.recording import NO_SAMPLES, Recording
from eegaffect.formats.text.lines import find_encoding, read_lines
from eegaffect.montage.layout import check_columns
from eegaffect.montage.units import factor_of

SUFFIXES = (".vhdr",)
COMPANION_SUFFIXES = (".eeg", ".vmrk", ".dat", ".seg")

Settings = Mapping[str, str]
"""The entries of a header or marker file, by their names in lower case."""

_TITLE = re.compile(rb"\W*Brain ?Vision[ \w-]* (Header|Marker) File", re.IGNORECASE)
_COMMENT = re.compile(r"Comment,(.*),(\d+),(\d+),\d{1,4}")
"""Its text, position, length and channel, with no date after them."""
_BYTES = {"INT_16": 2, "INT_32": 4, "IEEE_FLOAT_32": 4}
_UNITS = {1e6: "V", 1e3: "mV", 1.0: "µV", 1e-3: "nV"}
_USUAL = {
    "DataType": "TIMEDOMAIN",
    "UseBigEndianOrder": "NO",
    "DataOffset": "0",
    "SegmentHeaderSize": "0",
    "TrailerSize": "0",
}
"""MNE passes over these settings, so it would misread a file in which one differs."""


def header_of(path: Path) -> Path | None:
    """The header to open, if `path` is any of a recording's three files."""
    with path.open("rb") as file:
        title = _TITLE.match(file.read(512).replace(b"\0", b""))
    if title and title[1].lower() == b"header":
        return path
    name = f"{path.stem}.vhdr"
    if title:
        return need_companion(path, "BrainVision header", name)
    if path.suffix.lower() in COMPANION_SUFFIXES and (header := find_companion(path, name)):
        with suppress(UserError):  # other formats use these suffixes too
            return header if _data_file(header, _settings(header)).name == path.name else None
    return path if path.suffix.lower() in SUFFIXES else None


def read(path: Path, options: SourceOptions) -> Recording:
    if path.suffix.lower() == ".ahdr":  # its samples hold a channel that it does not list
        raise UserError("It is BrainVision's .ahdr variant. Export it with a .vhdr header.")
    return Scratch().holding(partial(_read, path, options))


def _read(path: Path, options: SourceOptions, folder: Path) -> Recording:
    with reading_with_mne("a BrainVision file") as mne:
        settings = _settings(path)
        named = settings.get("markerfile", "").replace("$b", path.stem)
        markers = find_companion(path, named, f"{path.stem}.vmrk")
        events = _settings(markers) if markers else {}
        _write(folder / "tidy.vmrk", "Marker", _marker_lines(events))
        _write(folder / "tidy.vhdr", "Header", _header_lines(path, settings, folder))
        raw = mne.io.read_raw_brainvision(folder / "tidy.vhdr")
    recording = recording_from_raw(raw, options, "brainvision")
    notes = recording.notes
    if named and not events:
        notes += (f"Its marker file {base_name(named)[:100]!r} is missing or empty.",)
    encoding = find_encoding(markers) if markers else ""
    if odd := next((m.label for m in recording.markers if _looks_garbled(m.label, encoding)), None):
        notes += (
            f"Its marker file is not UTF-8, so labels such as {odd!r} may be garbled. If they "
            "are, save it as UTF-8.",
        )
    parts = filter(None, (path, _data_file(path, settings), markers))
    return replace(recording, notes=notes, parts=tuple(parts))


def _settings(path: Path) -> Settings:
    settings, section = dict[str, str](), ""
    for _, line in read_lines(path):
        if (line := line.replace("\xa0", " ").strip()).startswith("["):
            section = line.lower()
        elif section.startswith("[comment]") or "user infos" in section or "coord" in section:
            continue  # free text, and positions under the channels' own keys
        elif not line.startswith(";") and "=" in line:
            key, value = line.split("=", 1)
            settings.setdefault(key.strip().lower(), re.sub(r'^"(.*)"$', r"\1", value.strip()))
    return settings


def _need(settings: Settings, key: str) -> str:
    if not (value := settings.get(key.lower())):
        raise UserError(f"It is a BrainVision header, but has no {key}. Copy or export it again.")
    return value


def _data_file(header: Path, settings: Settings) -> Path:
    """Files that were renamed together still hold their old names."""
    name = _need(settings, "DataFile").replace("$b", header.stem)
    return need_companion(header, "data file", name, header.stem + Path(name).suffix)


def _write(path: Path, kind: str, lines: list[str]) -> None:
    title = f"Brain Vision Data Exchange {kind} File Version 1.0"
    path.write_text("\n".join([title, "[Common Infos]", "Codepage=UTF-8", *lines, ""]), "utf-8")


def _header_lines(header: Path, settings: Settings, folder: Path) -> list[str]:
    for key, usual in _USUAL.items():
        if (value := settings.get(key.lower()) or usual).upper() != usual:
            raise UserError(
                f"It is a BrainVision file with {key}={value[:40]}, which cannot be read. Export "
                f"it with {key}={usual}."
            )
    check_columns(count := int(_need(settings, "NumberOfChannels")))
    if f"ch{count + 1}" in settings:
        raise UserError(f"It lists more channels than its NumberOfChannels={count}. Correct that.")
    channels = [_channel_line(n, _need(settings, f"Ch{n}")) for n in range(1, count + 1)]
    interval = _need(settings, "SamplingInterval").replace(",", ".")
    orientation = settings.get("dataorientation", "MULTIPLEXED").upper()
    data = _data_file(header, settings)
    if _need(settings, "DataFormat").upper() == "ASCII":
        _text_to_floats(data, settings, count, orientation, data := folder / "floats.eeg")
        binary_format = "IEEE_FLOAT_32"
    elif (binary_format := _need(settings, "BinaryFormat").upper()) not in _BYTES:
        raise UserError(
            f"It is a BrainVision file of {binary_format[:40]} samples, which cannot be read. "
            "Export it as IEEE_FLOAT_32."
        )
    samples, spare = divmod(data.stat().st_size, count * _BYTES[binary_format])
    if not samples:
        raise UserError(NO_SAMPLES)
    # Where channel follows channel, a wrong length would shift every one but the first.
    if orientation == "VECTORIZED" and (
        spare or samples != int(settings.get("datapoints", samples))
    ):
        raise UserError("Its data file is not as long as its header says. Copy it again.")
    if not str(data := data.absolute()).isprintable():  # a name that no header can hold
        (folder / "link.eeg").symlink_to(data)
        data = folder / "link.eeg"
    return [
        f"DataFile={data}",
        "MarkerFile=tidy.vmrk",
        "DataFormat=BINARY",
        f"DataOrientation={orientation}",
        f"NumberOfChannels={count}",
        f"DataPoints={samples}",
        f"SamplingInterval={interval}",
        "[Binary Infos]",
        f"BinaryFormat={binary_format}",
        "[Channel Infos]",
        *channels,
    ]


def _channel_line(number: int, entry: str) -> str:
    name, _, resolution, unit, *_ = (cell.strip() for cell in f"{entry},,,".split(","))
    if unit.isdigit():
        raise UserError(
            f"The resolution of Ch{number}, {resolution},{unit}, has a decimal comma. "
            "Write it with a point."
        )
    if not unit.isascii() and unit[-1] in "vV":  # µ, however its encoding was mangled
        unit = "µV"
    unit = _UNITS.get(factor_of(unit) or 0, unit)
    return f"Ch{number}={name},,{resolution},{unit}"


def _marker_fields(entry: str) -> list[str]:
    """Type, description, position and length. MNE's exporter leaves a comment's commas bare."""
    if comment := _COMMENT.fullmatch(entry):
        return ["Comment", comment[1].strip().replace(",", r"\1"), comment[2], comment[3]]
    return [cell.strip() for cell in f"{entry},,,".split(",")[:4]]


def _looks_garbled(label: str, encoding: str) -> bool:
    """Read as cp1252, another script becomes symbols, or runs of accented letters."""
    runs = re.findall(r"[^\x00-\x7f]+", label) if encoding == "cp1252" else []
    return "\ufffd" in label or any(len(run) > 2 or not run.isalpha() for run in runs)


def _marker_lines(settings: Settings) -> list[str]:
    """Without their dates, which MNE would refuse if they were odd."""
    lines = ["[Marker Infos]"]
    for key, entry in settings.items():
        if re.fullmatch(r"mk\d+", key):
            kind, text, sample, length = _marker_fields(entry)
            if not sample.isdecimal():
                raise UserError(
                    f"{key.title()} in its marker file has no position. Correct that line."
                )
            lines.append(f"Mk{len(lines)}={kind},{text},{sample},{length},0")
    # MNE drops a first New Segment, even one in mid-recording.
    return [lines[0], "Mk0=New Segment,,1,1,0", *lines[1:]]


def _text_to_floats(text: Path, settings: Settings, count: int, order: str, floats: Path) -> None:
    """A line holds one sample of every channel, or if VECTORIZED, all the samples of one."""
    comma, skipped = settings.get("decimalsymbol") == ",", int(settings.get("skipcolumns") or 0)
    width = None if order == "VECTORIZED" else count
    with text.open(encoding=find_encoding(text), errors="replace") as file, floats.open("wb") as to:
        lines = ((number, line) for number, line in enumerate(file, start=1) if line.strip())
        for number, line in islice(lines, int(settings.get("skiplines") or 0), None):
            cells = re.findall(r"[^\s,;]+", line.replace(",", ".") if comma else line)[skipped:]
            width = width or len(cells)
            if len(cells) < width and not line.endswith("\n"):
                break  # a cut end
            try:
                to.write(np.array(cells, "<f4").reshape(width).tobytes())
            except ValueError as error:
                raise UserError(
                    f"Line {number} of {text.name} is not {width} numbers. Check it against "
                    "SkipLines, SkipColumns and DecimalSymbol in the header."
                ) from error
