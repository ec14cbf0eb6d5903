"""From conditioned ticks to clean frames, for one recipe on one stream."""

from collections.abc import Iterable, Iterator

import numpy as np

from eegaffect.arrays import Floats, Samples
from eegaffect.dsp.compiled import kernel
from eegaffect.dsp.conditioning import Conditioner, Tick
from eegaffect.dsp.ticks import Ticker, to_ticks
from eegaffect.features.fit import Fit
from eegaffect.features.frames import start_frames
from eegaffect.features.recipe import Recipe
from eegaffect.montage.layout import Layout

_SILENT_UV = 0.1
_BRIDGED = "every electrode carries the same signal: check the reference, and for bridged sensors"


@kernel
def _place(samples: Samples, matrix: Floats, placed: Samples) -> float:
    """Fills `placed`, and returns its mean square."""
    flat = np.dot(samples, matrix, placed).ravel()
    return np.dot(flat, flat) / len(flat)


class Framer:
    """Gives a frame each step, unless a tick in its window was spoiled."""

    def __init__(self, recipe: Recipe, channels: tuple[str, ...], borrow: bool = False) -> None:
        self._view = recipe.view
        self._fit = Fit(recipe, channels, borrow)
        self._frames = start_frames(recipe, self._fit.electrodes)
        self._window, self._step = to_ticks(recipe.frame.window_s), to_ticks(recipe.frame.step_s)
        self._clean_ticks = 0
        self._verdicts = bytes(len(channels)), bytes(len(channels))
        self.placement = self._fit.faultless
        self.problem = ""
        """Why frames have stopped, from a spoiled tick until the next clean frame."""

    def take(self, tick: Tick) -> Floats | None:
        if (verdicts := (tick.verdict, tick.last_verdict)) != self._verdicts:
            self._verdicts, self.placement = verdicts, self._fit.place(*verdicts)
        samples, matrix = tick.views[self._view], self.placement.matrix
        if matrix is None:
            # Silence, so that the artefact does not ring on in the band filters.
            self._frames.push(np.zeros((len(samples), len(self._fit.electrodes))))
            self._clean_ticks = 0
            self.problem = self.placement.problem
            return None
        placed = np.empty((len(samples), matrix.shape[1]))
        power = _place(samples, matrix, placed)
        self._frames.push(placed)
        if power < _SILENT_UV**2:
            self._clean_ticks, self.problem = 0, _BRIDGED
            return None
        if tick.settling:
            self._clean_ticks = 0
            self.problem = ""
            return None
        self._clean_ticks += 1
        spare = self._clean_ticks - self._window
        if spare < 0 or spare % self._step:
            return None
        self.problem = ""
        return self._frames.frame()


def frames_of(
    blocks: Iterable[Samples], layout: Layout, recipe: Recipe, borrow: bool = False
) -> Iterator[tuple[float, Floats]]:
    """The time and value of each clean frame of a recording, by the same stages as live."""
    ticker = Ticker(layout.rate, len(layout.channels))
    conditioner = Conditioner(layout)
    conditioner.provide([recipe.view])
    framer = Framer(recipe, layout.channels, borrow)
    for block in blocks:
        for raw in ticker.split(block):
            tick = conditioner.take(raw)
            if (frame := framer.take(tick)) is not None:
                yield tick.t, frame
