"""LSL's description of a stream, live or inside an XDF file: is it EEG, and in which columns?"""

import contextlib
import json
import math
import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Self
from xml.etree import ElementTree

from eegaffect.devices.columns import Columns
from eegaffect.devices.options import SourceOptions
from eegaffect.devices.triggers import cell_text
from eegaffect.errors import UserError, listed
from eegaffect.events import LONGEST_LABEL, Marker
from eegaffect.montage.layout import MIN_RATE, check_columns
from eegaffect.montage.names import electrode_name
from eegaffect.montage.presets import OPENBCI_WIRING

_OTHER_TYPES = {"ppg", "acc", "accelerometer", "gyro", "gyroscope", "motion", "fft", "markers"}
_MARKER_TYPES = {"marker", "event", "trigger", "stim", "stimuli", "annotation"}
_OPENBCI_OTHERS = {125: "an FFT", 6: "band power", 5: "average band power"}
_EMOTIV_CONTACT = re.compile(r"EmotivDataStream.Contact.?Quality", re.IGNORECASE)
_POWERS_OF_TEN = {"0": "V", "-3": "mV", "-6": "uV", "-9": "nV"}
"""How MNE-LSL writes units."""


@dataclass(frozen=True)
class StreamDescription:
    name: str
    type: str
    source_id: str
    rate: float
    channel_format: str
    labels: tuple[str, ...]
    """One for each column, empty where the stream gives none."""
    units: tuple[str, ...]
    scaling_factors: tuple[float, ...]
    """How many of its unit each column's count stands for."""
    hostname: str
    eegaffect_metadata: dict[str, str]
    """What eegaffect adds to the streams that it makes."""

    @classmethod
    def from_xml(cls, xml: str) -> Self:
        try:
            info = ElementTree.fromstring(xml)
            count, rate = (
                int(info.findtext("channel_count", "")),
                float(info.findtext("nominal_srate", "")),
            )
        except (ElementTree.ParseError, ValueError) as error:
            raise UserError(
                f"A stream's description is damaged ({error}). Make it again."
            ) from error
        check_columns(count)
        channels = info.findall("desc/channels/channel")[: max(count, 0)]

        def each(field: str) -> tuple[str, ...]:
            return (*(c.findtext(field, "") for c in channels), *[""] * (count - len(channels)))

        return cls(
            name=info.findtext("name", ""),
            type=info.findtext("type", ""),
            source_id=info.findtext("source_id", ""),
            rate=rate,
            channel_format=info.findtext("channel_format", ""),
            labels=_labels(each("label"), each("name")),
            units=tuple(_POWERS_OF_TEN.get(unit.strip(), unit) for unit in each("unit")),
            scaling_factors=tuple(map(_scaling_factor, each("scaling_factor"))),
            hostname=info.findtext("hostname", ""),
            eegaffect_metadata={
                entry.tag: entry.text or "" for entry in info.findall("desc/eegaffect/*")
            },
        )

    @property
    def numeric(self) -> bool:
        return self.channel_format != "string"

    @property
    def address(self) -> str:
        """Tells it from another stream of the same name."""
        return f"{self.name}@{self.source_id}" if self.source_id else self.name

    @property
    def simulated(self) -> bool:
        return self.eegaffect_metadata.get("simulated") == "true"

    @property
    def from_openbci(self) -> bool:
        return self.source_id.startswith("openbci") or self.name.startswith("obci_")

    @property
    def names_its_headset(self) -> bool:
        """Whether `source_id` is a serial number or address, as Emotiv's and muselsl's are."""
        return self.name.startswith("EmotivDataStream") or self.source_id.startswith("Muse")

    @property
    def sender(self) -> str:
        """While this stays the same, so presumably does the person."""
        return self.address if self.names_its_headset else f"{self.address} on {self.hostname}"

    def reports_contact_of(self, eeg: "StreamDescription") -> bool:
        """Whether it is EmotivPRO's stream of contact values for the same headset."""
        return is_contact_stream(self.name) and self.numeric and self.source_id == eeg.source_id

    @property
    def holds_markers(self) -> bool:
        """Text, a type that says so, or a number or two now and then."""
        kind = self.type.lower().removesuffix("s")
        occasional = self.rate == 0 and len(self.labels) <= 2 and kind not in ("eeg", "emotion")
        return not self.numeric or kind in _MARKER_TYPES or occasional

    def answers_to(self, wanted: str) -> bool:
        return wanted in ("", self.name, self.source_id, self.address)

    def rejection_reason(self) -> str:
        """Why it is not raw EEG; empty if it may be."""
        count = len(self.labels)
        if not self.numeric:
            return "holds text"
        if self.from_openbci and not any(self.labels) and count not in OPENBCI_WIRING:
            kind = _OPENBCI_OTHERS.get(count, "no time series")
            return f"has {count} columns, so it is {kind}; choose TimeSeriesRaw in the OpenBCI GUI"
        if self.type.lower() in _OTHER_TYPES:
            return f"is of type {self.type}"
        if not self.rate >= MIN_RATE:
            return f"has a rate of {self.rate:g} Hz, and EEG needs at least {MIN_RATE}"
        if not any(map(electrode_name, self.labels)) and self.type.lower() != "eeg":
            return f"is of type {self.type or 'none'} and names no electrode"
        return ""

    def missing_options(self, options: SourceOptions) -> list[str]:
        """Those that would make up for its description, if it may be EEG all the same."""
        if not self.numeric or self.from_openbci or self.type.lower() in _OTHER_TYPES:
            return []
        rate = self.rate == 0 and not options.rate and not self.holds_markers
        channels = not options.labels and not any(map(electrode_name, self.labels))
        if not (rate or (options.rate or self.rate) >= MIN_RATE):
            return []
        return ["--rate"] * rate + ["--channels"] * channels

    def columns(self, options: SourceOptions) -> tuple[Columns, tuple[str, ...]]:
        """With notes on what was assumed."""
        theirs = not self.eegaffect_metadata
        if any(self.labels):
            electrodes = options.select_electrodes(self.labels)
            return Columns(electrodes, self.labels, zeros_are_lost=theirs), ()
        if options.labels is None and not self.from_openbci:
            raise UserError(
                f"The stream {self.name} does not label its {len(self.labels)} channels. Name "
                "their electrodes in order with --channels, using - for one to skip."
            )
        wiring, note = options.openbci_wiring(len(self.labels))
        return Columns(wiring, zeros_are_lost=theirs), (note,) if note else ()


def _labels(labels: Sequence[str], names: Sequence[str]) -> tuple[str, ...]:
    """A sender may give its electrodes under either tag, and number its inputs under the other."""
    first, second = sorted(
        (labels, names), key=lambda tag: -sum(bool(electrode_name(x)) for x in tag)
    )
    return tuple(one.strip() or other for one, other in zip(first, second, strict=True))


def _scaling_factor(text: str) -> float:
    with contextlib.suppress(ValueError):
        if 0 < abs(factor := float(text.replace(",", "."))) < math.inf:
            return factor
    return 1.0


def is_contact_stream(name: str) -> bool:
    return bool(_EMOTIV_CONTACT.match(name))


def eeg_among(
    streams: Sequence[StreamDescription], wanted: str, options: SourceOptions
) -> list[StreamDescription]:
    """The EEG streams that answer to a name. One that is named outright is given more credit."""
    matching = [stream for stream in streams if stream.answers_to(wanted)]
    found = [stream for stream in matching if not stream.rejection_reason()]
    if not found and wanted and (options.labels or options.rate):
        return [
            s
            for s in matching
            if s.numeric and not s.from_openbci and (options.rate or s.rate) >= MIN_RATE
        ]
    return found


def rejection_reasons(streams: Sequence[StreamDescription]) -> str:
    return listed((f"{stream.name} {stream.rejection_reason()}" for stream in streams), most=5)


def remedy(streams: Sequence[StreamDescription], options: SourceOptions, naming: str) -> str:
    """A sentence on the first that may be EEG after all. `naming` goes before a stream's name."""
    for stream in streams:
        missing = stream.missing_options(options)
        if missing or eeg_among([stream], stream.name, options):
            rest = f" with {listed(missing)}" if missing else ""
            return f" If {stream.name} is EEG, give {naming}{stream.name}{rest}."
    return ""


def addresses(streams: Sequence[StreamDescription]) -> list[str]:
    """The shortest way to ask for each."""
    return [
        stream.address
        if any(other.name == stream.name and other.address != stream.address for other in streams)
        else stream.name
        for stream in streams
    ]


def marker_text(marker: Marker) -> str:
    """How eegaffect writes a marker into a stream of text."""
    return marker.model_dump_json(include={"label", "duration", "ratings", "scale", "retake"})


class MarkerDecoder:
    """Turns the samples of a stream of markers, text or numbers, into markers."""

    def __init__(self, stream: StreamDescription) -> None:
        self._from_eegaffect = bool(stream.eegaffect_metadata)
        self._continuous = stream.rate > 0
        self._before = ""

    def __call__(self, row: Iterable[object], t: float) -> Marker | None:
        """A stream with a regular rate is a trigger line: it marks each change to other than 0."""
        cells = [cell_text(cell) for cell in row]
        text, before = " ".join(cells).strip(), self._before
        self._before = text
        if not text or (self._continuous and (text == before or set(cells) <= {"", "0"})):
            return None
        if not self._from_eegaffect:
            text = text[:LONGEST_LABEL]
        return marker_from_text(text, t, self._from_eegaffect)


def marker_from_text(text: str, t: float, from_eegaffect: bool) -> Marker:
    """Anyone else's text is simply the label."""
    place = {"stream": "", "t": round(t, 6)}
    if from_eegaffect:
        with contextlib.suppress(ValueError, TypeError):
            return Marker.model_validate(json.loads(text) | place)
    return Marker.model_validate(place | {"label": text})
