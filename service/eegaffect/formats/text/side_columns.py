"""Read the times, packet counters and markers of a table."""

import math
from collections.abc import Callable, Iterator
from functools import lru_cache
from itertools import islice

import numpy as np

from eegaffect.devices.columns import Columns
from eegaffect.devices.triggers import Mark, cell_text
from eegaffect.formats.survey import SideColumns
from eegaffect.formats.text.table import Table

_BLOCK_ROWS = 2048


def side_columns(table: Table, columns: Columns, time: int | None) -> Iterator[SideColumns]:
    """`time` is the column of timestamps. A cell that cannot be read counts as empty."""
    triggers, counters = columns.trigger_columns, columns.counters
    wanted = [*counters, *triggers, *([] if time is None else [time])]
    if not (triggers or time is not None):
        return
    number, code = table.time, _code_reader(table)
    rows: list[list[str]] = []
    marks: list[Mark] = []

    def mark_next_sample(cells: list[str]) -> None:
        codes = (code(cells[column]) for column in triggers if column < len(cells))
        marks.extend(Mark(len(rows), cell_text(each)) for each in codes if each)

    every = table.rows(mark_next_sample)
    while True:
        for _, cells in islice(every, _BLOCK_ROWS):
            rows.append([cells[column] if column < len(cells) else "" for column in wanted])
        cut = list(zip(*rows, strict=True)) or [()] * len(wanted)
        counts = [[*map(number, column)] for column in cut[: len(counters)]]
        codes = [[*map(code, column)] for column in cut[len(counters) :][: len(triggers)]]
        yield SideColumns(
            np.array(counts).reshape(len(counters), len(rows)).T,
            np.array(codes, object).reshape(len(triggers), len(rows)).T,
            np.full(len(rows), np.nan) if time is None else np.array([*map(number, cut[-1])]),
            marks,
        )
        if len(rows) < _BLOCK_ROWS:
            return
        rows, marks = [], []


def _code_reader(table: Table) -> Callable[[str], float | str]:
    @lru_cache(maxsize=1024)
    def code(cell: str) -> float | str:
        """A marker's number or text, or 0 for none."""
        try:
            value = table.number(cell)
        except ValueError:
            return cell.strip() if table.is_marker(cell.strip()) else 0.0
        return 0.0 if math.isnan(value) else value

    return code
