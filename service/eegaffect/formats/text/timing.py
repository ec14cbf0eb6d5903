"""The sampling rate of a table, from its time column."""

import re
from itertools import islice

import numpy as np

from eegaffect.arrays import Floats
from eegaffect.errors import UserError
from eegaffect.formats.text.numbers import is_error
from eegaffect.formats.text.table import Table

_TIME = re.compile(
    r"(?:unix|lsl)?[\s_]*(?:time[\s_]?stamps?|times?|t|sec|seconds|datetime)"
    r"(?:[\s_(\[:]+(\w+))?\W*"
)
_STATED_RATE = re.compile(r"(\d{1,5})hz")
"""OpenViBE names its time column `Time:256Hz`."""
_SECONDS_IN = {"s": 1.0, "sec": 1.0, "seconds": 1.0, "ms": 1e-3, "us": 1e-6, "µs": 1e-6}
_USUAL_RATES = np.array(
    [100, 125, 128, 160, 200, 220, 250, 256, 300, 400, 500, 512, 600, 1000, 1024, 2000, 2048]
)
_TOLERANCE = 0.02
_ROWS = 20_000
_PAUSE_STEPS = 50
_RAREST_BURSTS = 400
"""Long steps that come more often than once in this many rows are how the samples arrived."""


def is_time_label(label: str) -> bool:
    return bool(_TIME.fullmatch(label.strip().lower()))


def measured_rate(times: Floats) -> float:
    """Rows for each unit of time, leaving out pauses and steps of the clock.

    A line through all the times averages out stamps that are coarse or come in bursts.
    """
    with np.errstate(all="ignore"):
        steps = np.diff(times)
        usual = np.sort(steps)[: -max(1, len(steps) // _RAREST_BURSTS)].clip(min=0)
        step = usual.mean() if usual.any() else np.inf
        pauses = abs(steps) > _PAUSE_STEPS * step
        if (
            pauses.sum() > max(1, len(steps) // _RAREST_BURSTS)
            or steps[~pauses].sum() < 0.01 * steps.sum()
        ):
            pauses[:] = False
        steady = np.cumsum([0, *np.where(pauses, step, steps)])
        rows = np.arange(len(steady)) - (len(steady) - 1) / 2
        return float(rows @ rows / (rows @ steady))


def usual_rate(measured: float) -> float:
    """The nearest rate that amplifiers use, if one is within what their clocks are off by."""
    nearest = _USUAL_RATES[np.argmin(abs(_USUAL_RATES - measured))]
    return float(nearest) if abs(nearest - measured) < _TOLERANCE * nearest else round(measured, 2)


def time_column(table: Table) -> int | None:
    return next((column for column, x in enumerate(table.header) if is_time_label(x)), None)


def rate_from_time_column(table: Table) -> float | None:
    if (column := time_column(table)) is None:
        return None
    match = _TIME.fullmatch(table.header[column].strip().lower())
    suffix = (match and match[1]) or ""
    if stated := _STATED_RATE.fullmatch(suffix):
        return float(stated[1])
    times, clock = _read_times(table, column)
    rate = measured_rate(times) if len(times) > 1 else np.nan
    if not 0 < rate < np.inf:
        return None
    unit = 1.0 if clock else _SECONDS_IN.get(suffix) or _guess_unit(times[0], rate)
    if unit is None:
        return None
    rate = usual_rate(rate / unit)
    if rate not in _USUAL_RATES:
        table.notes.append(f"Its times give an unusual rate, {rate:g} Hz. If wrong, give --rate.")
    return rate


def measured_or_usual_rate(table: Table, usual: float) -> float:
    """For a headset with a usual rate. A note says if that is assumed."""
    if measured := rate_from_time_column(table):
        return measured
    table.notes.append(f"Assuming the headset's usual {usual:g} Hz. If wrong, give --rate.")
    return usual


def _read_times(table: Table, column: int) -> tuple[Floats, bool]:
    """The first times, and whether they were written as a clock and so are seconds for sure.

    A row whose time is unreadable still holds a sample, so it gets the time between its neighbours.
    """
    cells = [row[column] for _, row in islice(table.rows(), _ROWS) if len(row) > column]
    times = np.array([*map(table.time, cells)])
    known = np.flatnonzero(np.isfinite(times))
    if 2 * len(known) < sum(bool(cell.strip()) and not is_error(cell) for cell in cells):
        raise UserError(
            f"Its column {table.header[column].strip()!r} holds something other than times. "
            "Give the sampling rate with --rate."
        )
    if not len(known):
        return np.empty(0), False
    rows = np.arange(known[0], known[-1] + 1)
    return np.interp(rows, known, times[known]), ":" in cells[known[0]]


def _guess_unit(first: float, rate: float) -> float | None:
    """Seconds in one unit of time. None for steps of 1, which may just be counting rows."""
    for epoch, unit in ((1e17, 1e-9), (1e14, 1e-6), (1e11, 1e-3), (1e9, 1.0)):
        if first > epoch:
            return unit
    if abs(rate - 1) < 1e-9:
        return None
    return 1.0 if rate > 3 else 1e-3 if rate > 0.03 else 1e-6
