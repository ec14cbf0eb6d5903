"""A stream's one baseline: gathered from its own signal, or given as a rest from a file."""

from collections import deque
from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from eegaffect.arrays import Floats, Samples
from eegaffect.dsp.preprocessing import Tick
from eegaffect.dsp.quality import BLINK, MISSING
from eegaffect.dsp.ticks import TICKS_PER_SECOND, to_ticks
from eegaffect.errors import UserError, listed
from eegaffect.events import BaselineOrigin, BaselineProblem, BaselineStatus
from eegaffect.features.baseline_check import BaselineCheck, check_baseline
from eegaffect.features.channel_mapping import MOST_INTERPOLATED
from eegaffect.features.config import BASELINE_S
from eegaffect.features.rest import LONGEST_REST_S, Rest
from eegaffect.inference.bundle import Bundle
from eegaffect.inference.predictor import Predictor, rest_length
from eegaffect.montage.layout import Layout

SHORTEST_REST_S = 10
"""The clean signal that a rest from a file must hold."""

_SETTLING_TICKS = to_ticks(8)
"""Kept before a rest. Filters that start so early agree with the stream's by the time it begins."""
_RECENT_TICKS = _SETTLING_TICKS + to_ticks(5)
"""A model's first window after a retake reaches back before it, by up to 4 s if it is shipped."""


def rest_frames(rest: Rest, bundles: Iterable[Bundle]) -> dict[Bundle, list[Floats]]:
    """Each model's frames of a rest. This is slow, so never call it under the worker's lock."""
    return {b: rest.frames(b.card, b.card.name, rest_length(b.card)) for b in bundles}


class GivenBaseline(NamedTuple):
    """A rest that has been checked, and made ready for one stream and its models."""

    rest: Rest
    check: BaselineCheck
    frames: Mapping[Bundle, Sequence[Floats]]
    origin: BaselineOrigin = "file"
    problems: tuple[BaselineProblem, ...] = ()
    """Those that its signal does not show, and so are not in `check`."""


def prepare_baseline(
    rest: Rest, layout: Layout, simulated: bool, bundles: Sequence[Bundle]
) -> GivenBaseline:
    """Raises UserError if the rest cannot serve a stream of this layout. This is slow too."""
    if rest.simulated and not simulated:
        raise UserError(
            f"{rest.name} is simulated, and the stream is not. Give a recording of this person "
            "at rest."
        )
    if lacking := [name for name in layout.channels if name not in rest.layout.channels]:
        raise UserError(
            f"{rest.name} lacks the stream's {listed(lacking)}. Give a rest from the same "
            "headset, or leave those electrodes out with --channels."
        )
    rest = rest.pick(layout.channels)
    check, frames = check_baseline(rest.judged(), rest.layout), rest_frames(rest, bundles)
    if not rest.fallback and check.clean_s < SHORTEST_REST_S:
        raise UserError(
            f"{rest.name} has {check.clean_s:g} s of clean signal in its first {LONGEST_REST_S} s, "
            f"and a baseline needs {SHORTEST_REST_S} s. Give a longer or cleaner rest."
        )
    if not rest.fallback and bundles and not any(frames.values()):
        raise UserError(
            f"{rest.name} has no stretch that is clean on the electrodes that the models read. "
            "Check their contact, and record the rest again."
        )
    return GivenBaseline(rest, check, frames)


class Gathering:
    """The signal of a rest that is under way, and how much more of it the models need.

    Moments are counted in ticks since the stream's first sample.
    """

    def __init__(self, layout: Layout, recent: Iterable[Samples], now: int) -> None:
        """`recent` holds the ticks that led up to `now`."""
        self._layout, self._asked, self._now = layout, now, now
        self._raw = deque(recent)
        self._states = deque(bytes(len(layout.channels)) for _ in self._raw)
        self._model_starts: dict[str, int] = {}
        self._began: int | None = None
        self._clean_s = 0.0
        self.needed_s = self.remaining_s = float(BASELINE_S)
        self._drop_before(now - len(self._raw))

    def take(self, raw: Samples, tick: Tick, predictors: Sequence[Predictor], trust: bool) -> None:
        """Take a tick that the models have observed. Without `trust` it is kept as lost."""
        self._now = tick.number
        states = tick.channel_states if trust else bytes([MISSING]) * len(tick.channel_states)
        self._raw.append(raw if trust else np.full_like(raw, np.nan))
        self._states.append(states)
        if predictors:
            self._follow_models(predictors)
        elif sum(state > BLINK for state in states) <= MOST_INTERPOLATED * len(states):
            self._count_clean_tick(tick)
        window_s = max((p.bundle.card.frame.window_s for p in predictors), default=0)
        began = self._now - to_ticks(window_s) if self._began is None else self._began
        earliest = min([began, *self._model_starts.values()])
        self._drop_before(max(earliest - _SETTLING_TICKS, self._now - to_ticks(LONGEST_REST_S)))

    def _follow_models(self, predictors: Sequence[Predictor]) -> None:
        """The slowest model sets the pace, unless its electrodes keep it from ever finishing."""
        for predictor in predictors:
            if (start := predictor.rest_began) is not None:
                self._model_starts.setdefault(predictor.bundle.card.name, start)
                if self._began is None:
                    self._began = max(start, self._asked)
        able = [p for p in predictors if p.baseline.share or not p.extractor.problem]
        remaining = [p.rest_remaining_s for p in able or predictors]
        overdue = self._began is not None and self._now - self._began >= to_ticks(LONGEST_REST_S)
        if (needed_s := max(p.rest_s for p in predictors)) != self.needed_s:
            self.needed_s = self.remaining_s = needed_s
        # After an artefact a model needs a whole window again. The countdown then only pauses.
        slowest = min(remaining) if overdue else max(remaining)
        self.remaining_s = slowest and min(self.remaining_s, slowest)

    def _count_clean_tick(self, tick: Tick) -> None:
        if not tick.settling:
            self._began = tick.number - 1 if self._began is None else self._began
            self._clean_s += 1 / TICKS_PER_SECOND
            self.remaining_s = max(0.0, min(self.remaining_s, self.needed_s - self._clean_s))

    def _drop_before(self, moment: int) -> None:
        """What is left starts on a whole second, so that its ticks fall as the stream's did."""
        moment += -moment % TICKS_PER_SECOND
        while self._raw and self._first < moment:
            self._raw.popleft()
            self._states.popleft()

    @property
    def _first(self) -> int:
        return self._now - len(self._raw)

    def _seconds_to(self, moment: int | None) -> float:
        return max((self._now if moment is None else moment) - self._first, 0) / TICKS_PER_SECOND

    def rest(self) -> Rest:
        """The rest so far."""
        samples = np.concatenate([np.empty((0, len(self._layout.channels))), *self._raw])
        starts = {name: self._seconds_to(start) for name, start in self._model_starts.items()}
        return Rest(self._layout, [samples], (), self._seconds_to(self._began), starts)

    def check(self, rest: Rest) -> BaselineCheck:
        """Judge what `rest` has just returned, without working out the electrodes' states again."""
        states = np.frombuffer(b"".join(self._states), np.uint8).reshape(len(self._states), -1)
        samples = rest.pieces[0][round(rest.start_s * self._layout.rate) :]
        return check_baseline([(samples, states[to_ticks(rest.start_s) :])], self._layout)


class StreamBaseline:
    """Keeps the raw signal of a stream's rest, and makes its `baseline` events."""

    def __init__(self, stream: str, layout: Layout, given: GivenBaseline | None = None) -> None:
        self._stream, self._layout = stream, layout
        self._recent: deque[Samples] = deque(maxlen=_RECENT_TICKS)
        self.ticks = 0
        """How many it has been given."""
        self._announced = False
        self.origin: BaselineOrigin = given.origin if given else "stream"
        self.rest = given.rest if given else None
        """None until the baseline is ready."""
        self._check = given.check if given else None
        self._given_problems = given.problems if given else ()
        self._gathering = None if given else Gathering(layout, (), 0)
        self.take_id = object()
        """Changes with each retake."""

    def retake(self) -> None:
        self.origin, self.rest, self._check, self._announced = "stream", None, None, False
        self._given_problems = ()
        self._gathering, self.take_id = Gathering(self._layout, self._recent, self.ticks), object()

    def rest_so_far(self) -> Rest | None:
        return self._gathering.rest() if self._gathering else self.rest

    def take(self, raw: Samples, tick: Tick, predictors: Sequence[Predictor], trust: bool) -> bool:
        """Take a tick that the models have observed, and say whether an event is due.

        `raw` is kept, so the caller must not write to it again.
        """
        self._recent.append(raw)
        self.ticks = tick.number
        if gathering := self._gathering:
            gathering.take(raw, tick, predictors, trust)
            if not gathering.remaining_s:
                self.rest, self._gathering = gathering.rest(), None
                self._check = gathering.check(self.rest)
            self._announced &= self.rest is None and tick.number % TICKS_PER_SECOND != 1
        due, self._announced = not self._announced, True
        return due

    def status(self, t: float) -> BaselineStatus:
        gathering, check = self._gathering, self._check
        seconds = check.clean_s if check and self.origin != "stream" else float(BASELINE_S)
        return BaselineStatus(
            stream=self._stream,
            t=t,
            state="gathering" if gathering else "ready",
            origin=self.origin,
            seconds=gathering.needed_s - gathering.remaining_s if gathering else seconds,
            remaining_s=gathering.remaining_s if gathering else 0.0,
            problems=(*self._given_problems, *check.problems) if check else (),
        )
