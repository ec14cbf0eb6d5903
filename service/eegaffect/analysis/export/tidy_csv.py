"""A session as one table: a row for each tick of a quarter second, and one for each marker."""

import csv
import math
from collections.abc import Iterator
from heapq import merge
from pathlib import Path

import numpy as np

from eegaffect.analysis.export.signal import rating_columns
from eegaffect.analysis.export.text import as_cell
from eegaffect.analysis.session import POWER_FRAME, Session
from eegaffect.arrays import Floats
from eegaffect.dsp.quality import BLINK, STATES
from eegaffect.dsp.ticks import TICKS_PER_SECOND
from eegaffect.errors import readable
from eegaffect.events import DIMENSIONS, Marker

_RATINGS = (*DIMENSIONS, "scale_min", "scale_max")
_MARKER_COLUMNS = ("marker", "marker_t", "marker_duration", *(f"rated_{x}" for x in _RATINGS))


def _cells(values: Floats, decimals: int) -> list[str]:
    return ["" if math.isnan(x) else f"{x:.{decimals}f}" for x in values.tolist()]


def _by_tick(t: Floats) -> dict[int, int]:
    """For each tick that ends at one of these times, which one that is."""
    ticks = np.rint(t * TICKS_PER_SECOND).astype(int) - 1
    return {tick: index for index, tick in enumerate(ticks.tolist())}


def _measure_columns(session: Session) -> Iterator[str]:
    yield "quality"
    for model in session.models:
        yield from (as_cell(f"{model.name}_{x}") for x in (*model.dimensions, "evidence"))
    yield from (f"{name}_state" for name in session.layout.channels)
    yield from (f"{name}_{band}" for name in session.layout.channels for band in POWER_FRAME.bands)


def _measures(session: Session) -> Iterator[list[str]]:
    """Each tick's cells under `_measure_columns`."""
    models = [
        (model, _by_tick(model.t), [DIMENSIONS.index(name) for name in model.dimensions])
        for model in session.models
    ]
    windows = _by_tick(session.power_t)
    no_power = [""] * (len(session.layout.channels) * len(POWER_FRAME.bands))
    for tick, states in enumerate(session.states):
        cells = [f"{np.mean(states <= BLINK):.3f}"]
        for model, rows, columns in models:
            said = _cells(model.values[rows[tick], columns], 6) if tick in rows else None
            cells += [*(said or [""] * len(columns)), as_cell(model.evidence)]
        cells += [STATES[state] for state in states.tolist()]
        cells += _cells(session.power[windows[tick]].ravel(), 4) if tick in windows else no_power
        yield cells


def _marker_cells(marker: Marker) -> list[object]:
    ratings = rating_columns(marker)
    return [as_cell(marker.label), marker.t, marker.duration, *map(ratings.get, _RATINGS)]


def write_tidy_csv(session: Session, path: Path) -> None:
    stream, simulated = as_cell(readable(session.path.stem)), str(session.simulated).upper()
    measures, columns = _measures(session), list(_measure_columns(session))
    ticks: list[tuple[float, Marker | None]] = [(t, None) for t in session.tick_t.tolist()]
    # A tick ends at its time, so it comes before a marker of the same time.
    moments = list(merge(ticks, ((m.t, m) for m in session.markers), key=lambda each: each[0]))
    times = np.array([t for t, _ in moments])
    clocks = session.clock.times(times) if session.clock else (times * np.nan,) * 2
    latest: list[object] = [""] * len(_MARKER_COLUMNS)
    with path.open("w", encoding="utf-8", newline="") as file:
        table = csv.writer(file)
        table.writerow(
            ["stream", "simulated", "type", "t", "stamp", "time", *_MARKER_COLUMNS, *columns]
        )
        for (t, marker), clock in zip(moments, np.column_stack(clocks), strict=True):
            latest = _marker_cells(marker) if marker else latest
            kind, cells = ("marker", [""] * len(columns)) if marker else ("tick", next(measures))
            table.writerow([stream, simulated, kind, t, *_cells(clock, 6), *latest, *cells])
