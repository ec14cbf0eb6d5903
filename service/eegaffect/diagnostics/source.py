"""Listen to a source for a few seconds, and check its rate, units, link and electrodes."""

import contextlib
import math
import time
from collections import Counter
from collections.abc import Iterator, Sequence

import numpy as np

from eegaffect.arrays import Floats, Samples
from eegaffect.devices.clock import local_clock
from eegaffect.diagnostics.check import Check
from eegaffect.dsp.advice import SAME_SIGNAL, describe_faults, describe_hum
from eegaffect.dsp.gaps import count_lost
from eegaffect.dsp.preprocessing import SETTLING_TICKS, Preprocessor
from eegaffect.dsp.quality import BLINK, MISSING
from eegaffect.dsp.ticks import Ticker
from eegaffect.errors import UserError, listed
from eegaffect.inference.registry import ModelRegistry
from eegaffect.montage.layout import Layout
from eegaffect.montage.units import guess_unit, size_correction
from eegaffect.runtime.stream_clock import StreamClock
from eegaffect.sources.base import Chunk, EndOfStream, Source, SourceUnavailable

_CONNECT_S = 6.0
_RATE_TOLERANCE = 0.1
_TOLERABLE_LOSS = 0.02
_TOLERABLE_FAULTS = 0.3
"""The share of ticks on which an electrode may be bad; everyone moves now and then."""


def _open(source: Source) -> Layout:
    deadline = time.monotonic() + _CONNECT_S
    while True:
        try:
            return source.open()
        except SourceUnavailable:
            if time.monotonic() > deadline:
                raise
            time.sleep(0.3)


def _listen(source: Source, layout: Layout, seconds: float) -> tuple[Samples, float | None]:
    """Some samples, with NaN in the gaps that a server would find, and the rate of the headset."""
    clock, chunks = StreamClock(layout.rate, source.lossless), list[Chunk]()
    arrivals, total = [], 0
    deadline = time.monotonic() + seconds
    with contextlib.suppress(EndOfStream):
        while time.monotonic() < deadline if source.live else total < seconds * layout.rate:
            if chunk := source.read():
                arrival, total = local_clock(), total + len(chunk.samples)
                arrivals.append((arrival, total))
                chunks += clock.take(chunk, arrival)
    chunks += clock.release(math.inf)

    blocks = [np.empty((0, len(layout.channels)))]
    for chunk in chunks:
        lost = min(chunk.lost, round(seconds * layout.rate))
        blocks += [np.full((lost, len(layout.channels)), np.nan), chunk.samples]
    times, totals = np.array(arrivals).reshape(-1, 2).T
    timed = source.hardware_clocked and len(times) > 1 and times[-1] - times[0] > seconds / 4
    return np.concatenate(blocks), _arrival_rate(times, totals, chunks) if timed else None


def _arrival_rate(times: Floats, totals: Floats, chunks: Sequence[Chunk]) -> float:
    """From a line through the samples received by each time, and those lost among them."""
    ends = np.cumsum([len(chunk.samples) for chunk in chunks])
    lost = np.cumsum([chunk.lost for chunk in chunks])[np.searchsorted(ends, totals)]
    return float(np.polyfit(times - times[0], totals + lost, 1)[0])


def _check_rate(declared: float, true: float | None) -> Check:
    if true is None:
        return Check("rate", "note", f"{declared:g} Hz declared; it could not be timed")
    found = f"{true:.1f} Hz measured, {declared:g} Hz declared"
    if abs(true / declared - 1) < _RATE_TOLERANCE:
        return Check("rate", "ok", found)
    return Check("rate", "fault", f"{found}. Check the link, or give the true rate with --rate.")


def _check_units(samples: Samples, rate: float, warning: str | None) -> Check:
    """A source's own `warning` comes first, since it knows the unit that it converted from."""
    if warning:
        return Check("units", "fault", warning)
    try:
        unit = guess_unit(samples, rate)
    except UserError as error:
        return Check("units", "fault", str(error))
    if (correction := size_correction(samples, rate)) == 1:
        return Check("units", "ok", "the size of microvolts")
    times, size = (correction, "small") if correction > 1 else (1 / correction, "large")
    found = f"{times:,.0f} times too {size} for EEG"
    remedy = "Give the true unit with --units"
    if unit != "uV":
        remedy = f"Give --units {unit}, or the true unit if a wrong one is declared"
    return Check("units", "fault", f"{found}, if the headset is on. {remedy}.")


def _check_link(samples: Samples, live: bool) -> Iterator[Check]:
    if (lost := count_lost(samples) / len(samples)) > _TOLERABLE_LOSS:
        remedy = "Move the receiver closer." if live else "They are missing from the recording."
        yield Check("link", "fault", f"{lost:.0%} of samples lost. {remedy}")


def _check_electrode(name: str, states: Sequence[int], humming: Sequence[int]) -> Check:
    faults = Counter(state for state in states if state > BLINK)
    if faults.total() > _TOLERABLE_FAULTS * len(states):
        return Check(name, "fault", describe_faults([(name, faults.most_common()[0][0])]))
    usable = f"usable {1 - faults.total() / len(states):.0%} of the time"
    if sum(humming) > _TOLERABLE_FAULTS * len(humming):
        return Check(name, "note", f"{usable}, but {describe_hum([name])}")
    return Check(name, "ok", usable)


def _check_electrodes(samples: Samples, layout: Layout) -> Iterator[Check]:
    """A fault of the whole headset is told once, and not for each electrode."""
    ticker, preprocessor = Ticker(layout.rate, len(layout.channels)), Preprocessor(layout)
    ticks = [preprocessor.take(raw) for raw in ticker.split(samples)][SETTLING_TICKS:]
    received = [tick for tick in ticks if any(state != MISSING for state in tick.channel_states)]
    ticks = received or ticks
    checks = [
        _check_electrode(
            name, [tick.channel_states[c] for tick in ticks], [tick.humming[c] for tick in ticks]
        )
        for c, name in enumerate(layout.channels)
    ]
    if any(check.detail == SAME_SIGNAL for check in checks):
        yield Check("electrodes", "fault", SAME_SIGNAL)
    yield from (check for check in checks if check.detail != SAME_SIGNAL)


def check_source(source: Source, seconds: float) -> Iterator[Check]:
    try:
        layout = _open(source)
        yield Check("source", "ok", f"{source.name}, {len(layout.channels)} electrodes")
        samples, true_rate = _listen(source, layout, seconds)
        yield from (Check("assumed", "note", note) for note in source.notes)
        if len(samples) < layout.rate:
            raise UserError("Under a second of signal came. Check the headset and its link.")
        yield _check_rate(layout.rate, true_rate)
        yield from _check_link(samples, source.live)
        yield _check_units(samples, layout.rate, source.warnings.get("units"))
        yield from _check_electrodes(samples, layout)
        bundles = ModelRegistry().choose([], layout.channels, source.simulated)
        yield Check("models", "ok", listed(bundle.card.name for bundle in bundles))
    except UserError as error:
        yield Check("source", "fault", str(error))
    finally:
        source.close()
        source.release()
