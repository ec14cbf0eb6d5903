"""From a device's or file's own columns to microvolts by electrode."""

from collections.abc import Iterable, Iterator, Sequence
from copy import copy
from itertools import groupby
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike, DTypeLike, NDArray

from eegaffect.arrays import Floats, Samples
from eegaffect.devices.contact import ContactColumns, ContactMarker, emotiv_contact_labels
from eegaffect.devices.counters import EMOTIV, CounterSpec, GapFiller, emotiv_counter_columns
from eegaffect.devices.triggers import Mark, Trigger, TriggerDecoder, find_triggers
from eegaffect.montage.units import Scale

_FEWEST_ZEROS = 4
"""Fewer electrodes than this can all read 0 by chance."""


class ColumnPicker:
    """Takes columns from live rows by slices.

    Indexing by a list hands over the GIL, which among many headsets costs more than the copy.
    """

    def __init__(self, columns: Sequence[int]) -> None:
        runs = groupby(enumerate(columns), lambda pair: pair[1] - pair[0])
        neighbours = ([column for _, column in run] for _, run in runs)
        self._slices = [slice(each[0], each[-1] + 1) for each in neighbours]

    def __call__(self, rows: NDArray[Any], dtype: DTypeLike | None = None) -> NDArray[Any]:
        """It may give a view of `rows`."""
        parts = [rows[:, each] for each in self._slices]
        return np.asarray(np.concatenate(parts, axis=1) if parts[1:] else parts[0], dtype)


class Columns:
    """`needed` are the columns to fetch: the electrodes, then any that tell of losses or contact.

    `trigger_columns` hold markers, and are fetched apart because they may hold text.

    With `counter_spec`, column `counter` is a board's packet counter. The rest are found by their
    labels, unless `triggers` are given. With `zeros_are_lost`, a row of zeros is a lost sample.
    """

    def __init__(
        self,
        electrodes: dict[str, int],
        labels: Sequence[str] = (),
        counter_spec: CounterSpec | None = None,
        triggers: Sequence[Trigger] | None = None,
        counter: int = 0,
        zeros_are_lost: bool = False,
    ) -> None:
        self.zeros_are_lost = zeros_are_lost
        self.electrodes = tuple(electrodes)
        self.signals = list(electrodes.values())
        self.counters = (counter,) if counter_spec else emotiv_counter_columns(labels) or ()
        self.counter_spec = counter_spec or EMOTIV
        self.signal_labels = [labels[c] if c < len(labels) else "" for c in self.signals]
        self.contact = ContactColumns.find(labels, self.signal_labels)
        contact = self.contact.columns if self.contact else ()
        self.needed = [*self.signals, *self.counters, *contact]
        triggers = find_triggers(labels) if triggers is None else triggers
        self.triggers = [trigger for trigger in triggers if trigger.column not in self.signals]
        self.trigger_columns = [column for trigger in self.triggers for column in trigger.columns]

    def without_signals(self) -> Self:
        """Only the counters and the triggers, which are enough to say where markers lie."""
        rest = copy(self)
        rest.electrodes, rest.signals, rest.signal_labels, rest.contact = (), [], [], None
        rest.needed = list(self.counters)
        return rest

    def decoder(self, scale: Scale | None = None, sensors: Sequence[str] = ()) -> "Decoder":
        """Without `scale` the values are microvolts.

        `sensors` are the labels of Emotiv's separate stream of contact values, if there is one.
        """
        return Decoder(self, scale, sensors)

    def decode(self, blocks: Iterable[Floats], scale: Scale) -> Iterator[Samples]:
        return map(self.decoder(scale), blocks)


class Decoded(NamedTuple):
    samples: Samples
    marks: Sequence[Mark]
    """In order, each on the row of its sample."""
    stamps: Floats | None
    """A timestamp for each sample: NaN for one that was lost."""


class Decoder:
    """For one pass over blocks of the needed columns."""

    def __init__(self, columns: Columns, scale: Scale | None, sensors: Sequence[str]) -> None:
        self._scale, self._fill = scale, GapFiller(columns.counter_spec)
        self._signals = len(columns.signals)
        self._zeros_are_lost = columns.zeros_are_lost and self._signals >= _FEWEST_ZEROS
        self._has_signal = False
        self._counters = slice(self._signals, self._signals + len(columns.counters))
        separate = ContactColumns.find(emotiv_contact_labels(sensors), columns.signal_labels)
        self._by_columns = ContactMarker(columns.contact) if columns.contact else None
        self._by_reports = ContactMarker(separate) if separate else None
        self.triggers = TriggerDecoder(columns.triggers)

    def report_contact(self, row: ArrayLike, ahead: int = 0) -> None:
        """Take a row of the separate stream. It holds once `ahead` more rows are decoded."""
        if self._by_reports:
            self._by_reports.report(row, ahead)

    def __call__(self, rows: ArrayLike) -> Samples:
        return self.read(rows).samples

    def read(
        self,
        rows: ArrayLike,
        stamps: Floats | None = None,
        triggers: ArrayLike | None = None,
        marks: Sequence[Mark] = (),
    ) -> Decoded:
        """`triggers` are the cells of the trigger columns, and `marks` any markers found apart."""
        samples, stamps = self._samples(rows, stamps)
        if triggers is not None:
            marks = [*marks, *self.triggers(np.asarray(triggers))]
        if marks:
            places = self._fill.places([mark.row for mark in marks])
            moved = (mark._replace(row=row) for mark, row in zip(marks, places, strict=True))
            marks = sorted(moved, key=lambda mark: mark.row)
        return Decoded(samples, marks, stamps)

    def _without_zeros(self, samples: Samples) -> Samples:
        """A stream that has sent nothing but zeros has lost nothing: it is flat."""
        if self._has_signal and np.count_nonzero(samples[:, 0]) == len(samples):
            return samples
        nonzero = samples.any(axis=1)
        lost = ~nonzero & (self._has_signal | np.logical_or.accumulate(nonzero))
        self._has_signal |= bool(nonzero.any())
        return np.where(lost[:, None], np.nan, samples) if lost.any() else samples

    def _samples(self, rows: ArrayLike, stamps: Floats | None) -> tuple[Samples, Floats | None]:
        block = np.asarray(rows, np.float64)
        samples = block[:, : self._signals]
        if self._zeros_are_lost:
            samples = self._without_zeros(samples)
        if self._scale:
            samples = self._scale(samples)
        if self._by_columns:
            samples = self._by_columns(samples, block[:, self._counters.stop :])
        if self._by_reports:
            samples = self._by_reports(samples)
        if self._counters.stop == self._signals:
            return samples, stamps
        counters = block[:, self._counters].T
        if self._fill.passes(*counters.tolist()):
            return samples, stamps
        counter, *interpolated = counters
        if stamps is None:
            return self._fill(counter, samples, *interpolated), None
        filled = self._fill(counter, np.column_stack([samples, stamps]), *interpolated)
        return filled[:, :-1], filled[:, -1]
