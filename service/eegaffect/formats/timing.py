"""The sampling rate of a table, from its time column."""

import re
from itertools import islice

import numpy as np

from eegaffect.arrays import Floats
from eegaffect.errors import UserError
from eegaffect.formats.numbers import parse_clock
from eegaffect.formats.table import Table

_TIME = re.compile(
    r"(?:unix|lsl)?[\s_]*(?:time[\s_]?stamps?|times?|t|sec|seconds|datetime)"
    r"(?:[\s_(\[:]+(\w+))?\W*"
)
_SECONDS_IN = {"s": 1.0, "sec": 1.0, "seconds": 1.0, "ms": 1e-3, "us": 1e-6, "µs": 1e-6}
_USUAL_RATES = np.array(
    [100, 125, 128, 160, 200, 220, 250, 256, 300, 400, 500, 512, 600, 1000, 1024, 2000, 2048]
)
_TOLERANCE = 0.02
_ROWS = 20_000
_SPAN = 2048
"""Rows over which a slope is taken: enough to average out timestamps that come in bursts."""


def is_time_label(label: str) -> bool:
    return bool(_TIME.fullmatch(label.strip().lower()))


def measured_rate(times: Floats) -> float:
    """Rows for each unit of time. The median over spans ignores a pause or a clock step."""
    span = min(_SPAN, len(times) - 1)
    with np.errstate(all="ignore"):
        return float(span / np.median(times[span:] - times[: len(times) - span]))


def usual_rate(measured: float) -> float:
    """The nearest rate that amplifiers use, if one is within what their clocks are off by."""
    nearest = _USUAL_RATES[np.argmin(abs(_USUAL_RATES - measured))]
    return float(nearest) if abs(nearest - measured) < _TOLERANCE * nearest else round(measured, 2)


def rate_from_time_column(table: Table) -> float | None:
    for column, label in enumerate(table.header):
        if match := _TIME.fullmatch(label.strip().lower()):
            times, clock = _read_times(table, column)
            rate = measured_rate(times) if len(times) > 1 else np.nan
            if not 0 < rate < np.inf:
                return None
            unit = 1.0 if clock else _SECONDS_IN.get(match[1]) or _guess_unit(times[0], rate)
            return None if unit is None else usual_rate(rate / unit)
    return None


def _read_times(table: Table, column: int) -> tuple[Floats, bool]:
    """The first times, and whether they were written as a clock and so are seconds for sure."""
    cells = [row[column] for _, row in islice(table.rows(), _ROWS) if len(row) > column]
    clock = any(":" in cell for cell in cells[:1])
    try:
        times = np.array([parse_clock(cell) if clock else table.number(cell) for cell in cells])
    except ValueError:
        raise UserError(
            f"Its column {table.header[column].strip()!r} holds something other than times. "
            "Give the sampling rate with --rate."
        ) from None
    return times[np.isfinite(times)], clock


def _guess_unit(first: float, rate: float) -> float | None:
    """Seconds in one unit of time. None for steps of 1, which may just be counting rows."""
    for epoch, unit in ((1e17, 1e-9), (1e14, 1e-6), (1e11, 1e-3), (1e9, 1.0)):
        if first > epoch:
            return unit
    if abs(rate - 1) < 1e-9:
        return None
    return 1.0 if rate > 3 else 1e-3 if rate > 0.03 else 1e-6
