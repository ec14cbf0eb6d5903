"""Any of MNE's `Raw` objects as a `Recording`. MNE is optional, so it is imported only on demand.

Times stay MNE's: second `t` of the recording is second `t` of `raw.times`.
"""

import importlib
import math
import re
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

import numpy as np

from eegaffect.arrays import Floats, Samples
from eegaffect.devices.columns import Columns
from eegaffect.devices.options import SourceOptions
from eegaffect.devices.triggers import Trigger, biosemi_inputs, find_triggers
from eegaffect.dsp.preprocessing import BREAK_S
from eegaffect.errors import UserError, install_advice, listed
from eegaffect.events import LONGEST_LABEL, Marker
from eegaffect.formats.filled_gaps import CHANNEL_MARK, LOST, MISSING, PADDING, FilledGaps
from eegaffect.formats.recording import NO_SAMPLES, SIMULATED_MARK, Recording
from eegaffect.formats.survey import SideColumns, Survey
from eegaffect.formats.warning_filter import filtered_warnings
from eegaffect.montage.layout import MAX_COLUMNS, Layout
from eegaffect.montage.units import Scale, factor_of, likely_unit, typical_change

Raw = Any
"""An `mne.io.BaseRaw`."""

_BLOCK_VALUES = 1 << 19
_FEWEST_ROWS = 4096
_SKIPPED = "BAD_ACQ_SKIP"
_JOIN = re.compile(r"(?:bad |edge )?boundary|new segment(?:/.*)?", re.IGNORECASE)
_JOIN_CODES = {"RawGDF": ("32766",), "RawEEGLAB": ("-99", "-99.0")}
_SUMMED_TRIGGERS = ("STI101", "STI 014")
"""Neuromag's channels that hold all the other trigger lines as one number."""
_PLACES_TO_SIZE = (0.5, 0.25, 0.75, 0.0, 1.0)
"""Where to look for the size of the signal, as shares of the recording. The middle comes first,
because a laboratory's recording often starts with the checking of impedances, which is not EEG."""


@dataclass(frozen=True, kw_only=True)
class SeekableRecording(Recording):
    """A recording of which any part can be read without what comes before it."""

    length: int
    stated_rate: float
    between: Callable[[int, int], Iterator[Samples]]
    """Reads from one sample up to another, a bounded block at a time."""


@contextmanager
def reading_with_mne(kind: str, *also_needed: str) -> Iterator[Any]:
    """MNE, kept silent. Its failures become errors about `kind`, such as "a GDF file"."""
    try:
        mne, *_ = [importlib.import_module(name) for name in ("mne", *also_needed)]
    except ImportError as error:
        raise UserError(
            f"It is {kind}, which needs the mne extra. {install_advice('mne')}."
        ) from error
    try:
        with filtered_warnings("ignore"), mne.use_log_level("critical"):
            yield mne
    except UserError:
        raise
    except Exception as error:  # a damaged file can raise nearly anything
        cause = " ".join(str(error).split())[:160] or type(error).__name__
        raise UserError(
            f"It is {kind}, but damaged, cut short or of a kind that MNE cannot read ({cause}). "
            "Copy or export it again."
        ) from error


def recording_from_raw(raw: Raw, options: SourceOptions, format: str = "mne") -> SeekableRecording:
    """The EEG of `raw`, which is never changed, and is read a block at a time.

    Annotations and trigger channels become markers. Bad channels, skipped stretches and the
    moment before each join of two segments become lost samples.
    """
    if not raw.n_times:
        raise UserError(NO_SAMPLES)
    electrodes = _electrodes(raw, options)
    picks, stated_rate = list(electrodes.values()), float(raw.info["sfreq"])
    layout = Layout(tuple(electrodes), options.rate or stated_rate)
    names = [raw.ch_names[pick] for pick in picks]
    bad = np.isin(names, raw.info["bads"])
    if bad.all():
        raise UserError("All its electrodes are marked as bad. Unmark those that can be used.")
    _read(raw, picks, raw.n_times - 1, raw.n_times)  # a cut end is reported now, not an hour in

    units, declared = _stored_units(raw, picks)
    per_volt = np.array([1e6 / (factor_of(unit) or 1e6) for unit in units])

    shape = _shape(raw)

    def stored(first: int, last: int) -> Iterator[Samples]:
        if _shape(raw) != shape:
            raise UserError("The Raw's channels or times have changed. Call from_mne again.")
        for start, stop in _spans(raw, first, last):
            with np.errstate(all="ignore"):
                block = np.where(bad, np.nan, _read(raw, picks, start, stop) * per_volt)
            yield np.ascontiguousarray(block)

    spans = list(_spans(raw, 0, raw.n_times))
    for place in _PLACES_TO_SIZE:
        excerpt = next(stored(*spans[int((len(spans) - 1) * place)]))
        if typical_change(excerpt, layout.rate):
            break
    scale, notes = _scale(units if declared else [""] * len(units), options, excerpt, layout)
    annotations, joins = _annotations(raw)
    if joins and np.diff([0, *joins, raw.n_times]).max() <= 2 * BREAK_S * layout.rate:
        raise UserError(
            f"It is cut into {len(joins) + 1} segments, none over {2 * BREAK_S:g} s long. Give the "
            "continuous recording from before it was cut."
        )
    survey = _survey(raw, electrodes, layout.rate)
    survey.place([*annotations, *(_break_at(row, stated_rate, layout.rate) for row in joins)])
    places = {name: column for column, name in enumerate(names)}
    filled = FilledGaps(survey.markers, places, layout.rate, stated_rate)

    if bad.any():
        marked = listed(name for name, is_bad in zip(electrodes, bad, strict=True) if is_bad)
        notes.append(f"Electrodes that it marks as bad count as missing: {marked}.")
    if joins:
        notes.append(
            f"It is joined from {len(joins) + 1} segments. The last {BREAK_S:g} s before each join "
            "count as lost, so that no window spans one."
        )

    def between(first: int, last: int) -> Iterator[Samples]:
        return filled.reopen(map(scale, stored(first, last)), first)

    return SeekableRecording(
        format,
        layout,
        lambda: between(0, raw.n_times),
        tuple(filled.markers),
        (*notes, *survey.notes),
        simulated=SIMULATED_MARK in (raw.info["description"] or ""),
        length=int(raw.n_times),
        stated_rate=stated_rate,
        between=between,
    )


def _shape(raw: Raw) -> tuple[object, ...]:
    """What MNE's methods change in place, and the electrodes and markers depend on."""
    return (*raw.ch_names, raw.first_samp, raw.n_times, raw.info["sfreq"])


def _spans(raw: Raw, first: int, last: int) -> Iterator[tuple[int, int]]:
    rows = max(_FEWEST_ROWS, _BLOCK_VALUES // len(raw.ch_names))
    return ((start, min(start + rows, last)) for start in range(first, last, rows))


def _read(raw: Raw, picks: Sequence[int], start: int, stop: int) -> Floats:
    """Shaped (samples, channels). Replays call this from many threads, so it sets no log level."""
    try:
        with np.errstate(all="ignore"):
            return np.asarray(raw.get_data(list(picks), start, stop).T, np.float64)
    except Exception as error:
        raise UserError(
            f"Its samples cannot be read at {start / raw.info['sfreq']:.0f} s: the file that "
            "holds them is cut short, damaged or gone. Copy it again."
        ) from error


def _electrodes(raw: Raw, options: SourceOptions) -> dict[str, int]:
    """A channel of another type is no electrode, whatever its name, unless the user says so."""
    types = raw.get_channel_types()
    if "eeg" not in types and not options.channels:
        raise UserError(
            f"It holds no EEG, only channels of type {listed(sorted(set(types)))}. If some are "
            "EEG, name them in order with --channels, using - for a channel to skip."
        )
    every = len(types) <= MAX_COLUMNS
    channels = [channel for channel, kind in enumerate(types) if every or kind == "eeg"]
    labels = [raw.ch_names[c] + ("" if types[c] == "eeg" else f" ({types[c]})") for c in channels]
    eeg = [column for column, channel in enumerate(channels) if types[channel] == "eeg"]
    return {name: channels[c] for name, c in options.select_electrodes(labels, eeg).items()}


def _stored_units(raw: Raw, picks: Sequence[int]) -> tuple[list[str], bool]:
    """The unit that MNE took each channel's numbers to be in, and whether the file said so.

    MNE leaves numbers of an unknown unit as they are, which amounts to taking them for volts. It
    has no public way to tell.
    """
    if type(raw).__name__ == "RawEEGLAB":
        return ["uV"] * len(picks), False
    if type(raw).__name__ == "RawGDF":
        factors = raw._raw_extras[0]["units"][raw._read_picks[0][list(picks)]]
        return [{1e-6: "uV", 1e-3: "mV"}.get(factor, "") for factor in factors], True
    original = raw._orig_units or {}
    return [original.get(raw.ch_names[pick], "V") for pick in picks], True


def _scale(
    declared: Sequence[str], options: SourceOptions, excerpt: Samples, layout: Layout
) -> tuple[Scale, list[str]]:
    """Volts saved as microvolts, or the reverse, are common, and no EEG is that far off."""
    stated = {factor_of(unit) for unit in declared}
    if not options.units and stated in ({1.0}, {1e6}) and typical_change(excerpt, layout.rate):
        guess = likely_unit(excerpt, layout.rate)
        if stated | {factor_of(guess)} == {1.0, 1e6}:
            note = (
                f"It declares {declared[0]}, but its values have the size of EEG in {guess}, "
                "and are taken for that. If not, give --units."
            )
            return Scale(declared, guess, excerpt, layout.rate), [note]
    scale = Scale(declared, options.units, excerpt, layout.rate)
    return scale, list(scale.notes)


def _annotations(raw: Raw) -> tuple[list[Marker], list[int]]:
    """The markers, with gaps worded as `FilledGaps` knows them; and the row after each join."""
    rate, found = raw.info["sfreq"], raw.annotations
    markers, joins = [], set()
    for onset, duration, description, channels in zip(
        found.onset - raw.first_time, found.duration, found.description, found.ch_names, strict=True
    ):
        label = str(description).strip()
        if _JOIN.fullmatch(label) or label in _JOIN_CODES.get(type(raw).__name__, ()):
            joins.add(math.ceil(round(onset * rate, 1)))  # EEGLAB's lie between two samples
            continue
        labels = [LOST if label == _SKIPPED else label]
        if is_gap := labels[0] in (LOST, MISSING, PADDING):
            labels = [f"{labels[0]}{CHANNEL_MARK}{name}" for name in channels] or labels
        # BrainVision and GDF give a mere moment the length of one sample.
        lasts = round(float(duration), 6) if duration * rate > (0 if is_gap else 1.5) else None
        markers += [
            Marker(stream="", t=float(onset), label=text[:LONGEST_LABEL], duration=lasts)
            for text in labels
            if text
        ]
    return markers, sorted(row for row in joins if 0 < row < raw.n_times)


def _break_at(row: int, stated_rate: float, rate: float) -> Marker:
    """A gap that ends at `row`. Adding samples instead would move every later time."""
    rows = min(row, math.ceil(BREAK_S * rate))
    return Marker(stream="", t=(row - rows) / stated_rate, label=LOST, duration=rows / stated_rate)


def _survey(raw: Raw, electrodes: dict[str, int], rate: float) -> Survey:
    names, types = raw.ch_names, raw.get_channel_types()
    lines = {channel for channel, kind in enumerate(types) if kind == "stim"}
    lines.update(trigger.column for trigger in find_triggers(names))
    summed = [names.index(name) for name in _SUMMED_TRIGGERS if name in names]
    columns = Columns(electrodes, triggers=[Trigger(line) for line in summed[:1] or sorted(lines)])
    picks = columns.trigger_columns
    # A trigger channel that MNE took for EEG has been scaled as a voltage.
    per_volt = [
        1e6 / (factor_of(unit) or 1e6) if types[pick] == "eeg" else 1.0
        for pick, unit in zip(picks, _stored_units(raw, picks)[0], strict=True)
    ]
    status = [column for column, pick in enumerate(picks) if names[pick].lower() == "status"]

    def side_columns() -> Iterator[SideColumns]:
        for start, stop in _spans(raw, 0, raw.n_times):
            codes = nothing = np.empty((stop - start, 0))
            if picks:
                codes = np.round(np.nan_to_num(_read(raw, picks, start, stop)) * per_volt) + 0.0
                codes[:, status] = biosemi_inputs(codes[:, status])
            yield SideColumns(nothing, codes, np.arange(start, stop) / raw.info["sfreq"])

    return Survey(columns, rate, side_columns(), stated=True)
