"""Find markers in the columns that a headset or a file keeps for them beside the EEG."""

import re
from collections import deque
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from eegaffect.events import LONGEST_LABEL, Marker

_LABEL = re.compile(
    r"(?:eeg)?(?:hardware|event)?"
    r"(?:marker|stim|stimulus|stimuli|sti|trigger|trig|trg|event|annotation)s?"
    r"(?:\d*|channel|hardware|value|valueint|id|code|label|name)"
)
_FLOOD, _FLOOD_ROWS = 32, 64
"""A column with this many changes in this many rows holds a signal, not markers."""


class Trigger(NamedTuple):
    """A column of markers. It marks each change to other than 0."""

    column: int
    pulses: bool = False
    """Every cell other than 0 is a marker, even if the cell before is the same."""
    numbered_by: int | None = None
    """The column in which Emotiv numbers its markers. It holds -n where the nth ends."""

    @property
    def columns(self) -> list[int]:
        return [self.column] if self.numbered_by is None else [self.column, self.numbered_by]


class Mark(NamedTuple):
    """A marker on a row of a block."""

    row: int
    label: str
    number: int = 0
    """As in `Trigger.numbered_by`."""

    def at(self, t: float) -> Marker:
        return Marker(stream="", t=t, label=self.label[:LONGEST_LABEL])


def find_triggers(labels: Sequence[str]) -> list[Trigger]:
    names = [re.sub(r"[\W_]", "", label.lower()) for label in labels]
    index = names.index("markerindex") if "markerindex" in names else None
    return [
        Trigger(column, True, index) if name == "markervalueint" else Trigger(column)
        for column, name in enumerate(names)
        if _LABEL.fullmatch(name)
    ]


def biosemi_inputs(status: NDArray[Any]) -> NDArray[np.float64]:
    """The 16 trigger inputs in BioSemi's Status channel. The bits above are the amplifier's own."""
    inputs = status.astype(np.int64) & 0xFFFF
    # Eight inputs that are not wired read as 1.
    return np.where(inputs >= 0xFF00, inputs & 0xFF, inputs).astype(np.float64)


def cell_text(cell: object) -> str:
    """A whole number is written without a point, and text that is not UTF-8 is Windows-1252."""
    if isinstance(cell, bytes):
        try:
            return cell.decode()
        except UnicodeDecodeError:
            return cell.decode("cp1252", errors="replace")
    if isinstance(cell, float | np.floating):
        return "" if np.isnan(cell) else str(cell).removesuffix(".0")
    return str(cell)


class TriggerDecoder:
    """For one pass over blocks of the triggers' columns, whose cells are numbers or text."""

    def __init__(self, triggers: Sequence[Trigger]) -> None:
        self._triggers = triggers
        self._rows = 0
        self._held: dict[Trigger, object] = {}
        """The last value of each line that is not at 0."""
        self._changes = {trigger: deque[int](maxlen=_FLOOD) for trigger in triggers}
        self.flooded: set[Trigger] = set()
        """Those that turned out to hold a signal, and are no longer read."""

    def __call__(self, cells: NDArray[Any]) -> list[Mark]:
        marks: list[Mark] = []
        if len(cells) and (self._held or np.count_nonzero(cells)):
            columns = iter(np.where(cells == cells, cells, 0).T)  # NaN is an empty cell
            for trigger in self._triggers:
                values = next(columns)
                if trigger.numbered_by is not None:
                    marks += _numbered(values, next(columns))
                elif trigger not in self.flooded:
                    rows = self._onsets(trigger, values)
                    marks += (Mark(row, cell_text(values[row])) for row in rows)
        self._rows += len(cells)
        return marks

    def _onsets(self, trigger: Trigger, values: NDArray[Any]) -> list[int]:
        active = values != 0
        if not trigger.pulses:
            active[0] &= values[0] != self._held.pop(trigger, 0)
            active[1:] &= values[1:] != values[:-1]
            if values[-1] != 0:
                self._held[trigger] = values[-1]
        rows: list[int] = np.flatnonzero(active).tolist()
        recent = self._changes[trigger]
        for row in rows:
            recent.append(self._rows + row)
            if len(recent) == _FLOOD and recent[-1] - recent[0] < _FLOOD_ROWS:
                self.flooded.add(trigger)
                return []
        return rows


def _numbered(values: NDArray[Any], numbers: NDArray[Any]) -> list[Mark]:
    def whole(number: object) -> int:
        return int(number) if isinstance(number, float | np.number) and np.isfinite(number) else 0

    rows = np.flatnonzero((values != 0) | (numbers != 0)).tolist()
    return [Mark(row, cell_text(values[row]), whole(numbers[row])) for row in rows]
