"""Tell lost samples from late ones and from a step of the sender's clock, and keep the timeline."""

import math
from collections import deque
from collections.abc import Iterator
from itertools import pairwise
from statistics import median
from typing import NamedTuple

import numpy as np

from eegaffect.arrays import Floats
from eegaffect.dsp.preprocessing import BREAK_S
from eegaffect.timeline import Timeline

SHORTEST_GAP_S = 0.25
"""The least that regular timestamps can show to be missing. For irregular ones it is `BREAK_S`."""
LONGEST_GAP_S = 600
"""The most that is filled with NaN."""
FOREIGN_CLOCK_S = 60
"""A timestamp that is further than this from its arrival is on a clock that we do not know."""

_HOLD_S = 0.5
"""A suspected gap is confirmed once the samples after it have not caught up for this long."""
_QUIET_HOLD_S = 2.2
"""The same while no more samples come. EmotivPRO can send in chunks 2 s apart."""
_LONGEST_HOLD_S = 10
_CATCHING_UP_S = 0.02
_LONG_SILENCE_S = 2.0
_RECENT = 64
_FEWEST_TO_JUDGE = 8
_LARGEST_STAMP = 1e11
"""A larger one is not in seconds: version 4 of the OpenBCI GUI gives Unix milliseconds."""


class Run(NamedTuple):
    """The next `size` samples, which follow `lost` that never came."""

    lost: int
    size: int


class _Piece(NamedTuple):
    """Samples whose timestamps have no step among them."""

    size: int
    first: float
    last: float
    arrival: float


class _Suspect:
    """The pieces since a step in the timestamps. They wait until its cause is known."""

    def __init__(self, piece: _Piece, step: float, silence: float, reset: bool) -> None:
        self.pieces, self.size = [piece], piece.size
        self.silence, self.reset = silence, reset
        self.step = self.least_step = step
        """How far the timestamps are ahead of the sample count, and the least that has been."""
        self.gained_at = piece.arrival

    def add(self, pieces: list[_Piece], step: float) -> None:
        self.pieces += pieces
        self.size += sum(piece.size for piece in pieces)
        self.step += step
        if self.step < self.least_step - _CATCHING_UP_S:
            self.least_step, self.gained_at = self.step, pieces[-1].arrival

    @property
    def caught_up(self) -> bool:
        return not self.reset and self.least_step < SHORTEST_GAP_S


class _Standstill:
    """Notices that a second of samples has come, over a second, with no timestamp that moved on."""

    def __init__(self, rate: float) -> None:
        self._rate, self._stamp, self._since, self._size = rate, math.nan, math.inf, 0
        self.reached = False

    def take(self, size: int, last: float, arrival: float) -> None:
        if abs(last) < _LARGEST_STAMP and not abs(last - self._stamp) < SHORTEST_GAP_S:
            self._stamp, self._since, self._size = last, arrival, 0
        else:
            self._since, self._size = min(self._since, arrival), self._size + size
        self.reached = min(self._size / self._rate, arrival - self._since) >= BREAK_S


class GapDetector:
    """Neither timestamps nor arrivals prove a loss alone; a step in both does.

    | Timestamps | Arrivals | Meaning |
    |---|---|---|
    | Unbroken | Late | Nothing is lost |
    | Step forward, then catch up | Late, then a burst | A backlog that was stamped when sent |
    | Step forward | Late by as much | A gap of that length |
    | Step either way | On time | The sender's clock was set |
    | Step back, or too far | Late | Both: the arrivals give the gap's length |
    | Missing, or standing still | Any | The arrivals stand in for the timestamps |

    The `timeline` follows the timestamps while they are on our clock, and else the arrivals.
    """

    def __init__(self, timeline: Timeline) -> None:
        self.timeline, self._rate = timeline, timeline.rate
        self._sender = Timeline(timeline.rate)
        """The same on the sender's own clock."""
        self._count = 0
        self._previous: _Piece | None = None
        self._suspects: deque[_Suspect] = deque()
        """There are several when a sender is held up again before it has caught up."""
        self._standstill = _Standstill(timeline.rate)
        self._delay: float | None = None
        """What to subtract from an arrival, or None while the timestamps are trusted."""
        self._steps: deque[float] = deque(maxlen=_RECENT)
        self._delays: deque[float] = deque(maxlen=_RECENT)
        self._silences: deque[float] = deque(maxlen=_RECENT)

    @property
    def needs_each_arrival(self) -> bool:
        """While it learns how regular the timestamps are, or has only arrivals to go by."""
        return len(self._steps) < _FEWEST_TO_JUDGE or self._standstill.reached

    @property
    def steady(self) -> bool:
        """The timestamps are on our clock and in no doubt, so a late reading does no harm."""
        return self._delay is None and not (self._suspects or self.needs_each_arrival)

    def take(self, stamps: Floats, arrival: float | None = None) -> list[Run]:
        """Take a timestamp for each new sample, NaN if it has none, and when they arrived.

        Returns the samples that may now go on, oldest first. A file has no arrivals, so there
        every step forward is a gap; give it a fraction of a second at a time.
        """
        runs: list[Run] = []
        if arrival is not None:
            standstill, reached_before = self._standstill, self._standstill.reached
            standstill.take(len(stamps), float(stamps[-1]), arrival)
            if standstill.reached:
                stamps = self.stamps_by(arrival, len(stamps))
            if standstill.reached and not reached_before:
                runs, self._previous = self.release(), None
                self._restart(self._count)
        return runs + [run for piece in self._pieces(stamps, arrival) for run in self._take(piece)]

    def stamps_by(self, arrival: float, size: int) -> Floats:
        """What stands in for the timestamps of samples that have none."""
        return arrival + np.arange(1 - size, 1) / self._rate

    def release(self, now: float = math.inf) -> list[Run]:
        """Let waiting samples go on if no more have come for a while, or at once without `now`."""
        suspects, runs = self._suspects, []
        while suspects and (
            now - suspects[-1].gained_at > _QUIET_HOLD_S
            or now - suspects[0].gained_at > _LONGEST_HOLD_S
        ):
            runs.append(self._settle(suspects.popleft()))
        return runs

    def time_of_stamp(self, stamp: float) -> float | None:
        """The clock time of a recent timestamp on the sender's clock. None for any other."""
        sender = self._sender
        if sender and abs(stamp - sender.time_of(sender.newest)) < FOREIGN_CLOCK_S:
            return self.timeline.time_of(sender.sample_at(stamp))
        return None

    def _pieces(self, stamps: Floats, arrival: float | None) -> Iterator[_Piece]:
        size, first, last = len(stamps), float(stamps[0]), float(stamps[-1])
        unbroken = abs(last - first - (size - 1) / self._rate) < SHORTEST_GAP_S
        if unbroken and abs(last) < _LARGEST_STAMP:
            yield _Piece(size, first, last, last if arrival is None else arrival)
            return
        # A sample without a timestamp takes the one that its neighbours lead one to expect.
        known = np.flatnonzero(abs(stamps) < _LARGEST_STAMP)
        if not len(known):
            before = self._previous.last if self._previous else arrival or 0.0
            stamps = before + np.arange(1, size + 1) / self._rate
        else:
            nearest = known[np.searchsorted(known, np.arange(size), "right").clip(1) - 1]
            stamps = stamps[nearest] + (np.arange(size) - nearest) / self._rate
        steps = np.flatnonzero(abs(np.diff(stamps) - 1 / self._rate) >= SHORTEST_GAP_S) + 1
        for start, end in pairwise([0, *steps.tolist(), size]):
            first, last = float(stamps[start]), float(stamps[end - 1])
            yield _Piece(end - start, first, last, last if arrival is None else arrival)

    def _take(self, piece: _Piece) -> list[Run]:
        previous, self._previous = self._previous, piece
        if previous is None:
            self._delay = None if abs(piece.arrival - piece.last) < FOREIGN_CLOCK_S else 0.0
            return [self._pass(0, [piece])]
        step = piece.last - previous.last - piece.size / self._rate
        silence = piece.arrival - previous.arrival
        overlaps = silence >= _LONG_SILENCE_S and piece.first < previous.last - BREAK_S
        # The chunks of a backlog overlap, each counted back from the moment when it was sent.
        ahead = sum(suspect.step for suspect in self._suspects if not suspect.reset)
        reset = overlaps or piece.last < previous.last - max(ahead, 0) - SHORTEST_GAP_S
        if reset or (step >= SHORTEST_GAP_S and step >= self._shortest_gap()):
            runs = self.release(math.inf if reset else piece.arrival)
            self._suspects.append(_Suspect(piece, step, silence, reset))
            return runs
        self._steps.append(abs(step))
        self._silences.append(silence)
        return self._follow_suspects(piece, step) if self._suspects else [self._pass(0, [piece])]

    def _follow_suspects(self, piece: _Piece, step: float) -> list[Run]:
        suspects = self._suspects
        suspects[-1].add([piece], step)
        while suspects[-1].caught_up:
            cleared = suspects.pop()
            if not suspects:
                return [self._pass(0, cleared.pieces)]
            suspects[-1].add(cleared.pieces, cleared.step)
            suspects[-1].gained_at = cleared.gained_at
        latest = suspects[-1]
        steady = piece.arrival - latest.gained_at > _HOLD_S
        too_many = latest.size > _LONGEST_HOLD_S * self._rate
        return self.release(math.inf if steady or too_many else piece.arrival)

    def _shortest_gap(self) -> float:
        if len(self._steps) < _FEWEST_TO_JUDGE:
            return BREAK_S
        return min(4 * max(self._steps), BREAK_S)

    def _settle(self, suspect: _Suspect) -> Run:
        """Decide how much was lost before a step, and let the samples after it go on."""
        pieces, usual_delay = suspect.pieces, min(self._delays)
        step = self._overdue(pieces, [piece.last for piece in pieces], self._sender)
        late = self._overdue(pieces, [p.arrival - usual_delay for p in pieces], self.timeline)
        silence = suspect.silence - median(self._silences or [0])
        arrivals_agree = step <= max(late, silence) + min(step, BREAK_S) / 2
        if arrivals_agree and not suspect.reset:
            gap_s = step
        else:  # the sender's clock was set, perhaps to ours
            gap_s = late if late >= BREAK_S else BREAK_S * (silence >= _LONG_SILENCE_S)
            delay = min(piece.arrival - piece.last for piece in pieces)
            self._delay = None if abs(delay - usual_delay) < SHORTEST_GAP_S else usual_delay
        lost = max(round(gap_s / self._sender.period), 0)
        self._restart(self._count + lost)
        return self._pass(lost, pieces)

    def _overdue(self, pieces: list[_Piece], times: list[float], timeline: Timeline) -> float:
        """The least by which the times of the pieces' ends exceed those expected with no gap."""
        ends = (self._count - 1 + np.cumsum([piece.size for piece in pieces])).tolist()
        return min(time - timeline.time_of(end) for time, end in zip(times, ends, strict=True))

    def _restart(self, sample: int) -> None:
        for timeline in (self.timeline, self._sender):
            timeline.restart(sample)

    def _pass(self, lost: int, pieces: list[_Piece]) -> Run:
        first = self._count = self._count + lost
        for piece in pieces:
            self._count += piece.size
            time = piece.last if self._delay is None else piece.arrival - self._delay
            self._sender.observe(self._count - 1, piece.last)
            self.timeline.observe(self._count - 1, time)
            self._delays.append(piece.arrival - time)
        return Run(lost, self._count - first)
