"""Put the state of a stream's signal and models into words, and report it when it changes."""

from collections.abc import Sequence
from itertools import compress
from typing import TypeAlias

from eegaffect.dsp.advice import describe_faults, describe_hum
from eegaffect.dsp.preprocessing import Tick
from eegaffect.dsp.quality import COUNTER, MISSING
from eegaffect.events import State, Status
from eegaffect.inference.predictor import Predictor

_ModelState: TypeAlias = tuple[str, State, str]
"""A model's name, its state, and why it is withheld (empty if it is not)."""

_Summary: TypeAlias = tuple[State, str, dict[str, str]]
"""The stream's state, its reason, and the reason for each model that is withheld."""

_BEST_FIRST: tuple[State, ...] = ("live", "poor-signal", "warming-up", "failed")
_BRIDGED = "a few samples were lost, and bridged"
_BRIDGED_S = 2.0


def _model_state(predictor: Predictor, withhold_reason: str) -> _ModelState:
    if predictor.failure:
        return predictor.name, "failed", predictor.failure
    if problem := withhold_reason or predictor.extractor.problem:
        return predictor.name, "poor-signal", problem
    if not predictor.warm:
        return predictor.name, "warming-up", "gathering the first seconds of clean signal"
    return predictor.name, "live", ""


def _summarise(models: Sequence[_ModelState], notes: Sequence[str], advice: str) -> _Summary:
    """A stream has the state of whichever of its models is doing best. Only `live` gets advice."""
    state: State = "live"
    reason = "no model is running yet"
    if models:
        _, state, reason = min(models, key=lambda model: _BEST_FIRST.index(model[1]))
    withheld = {name: why for name, _, why in models if why}
    advice = advice if state == "live" else ""
    return state, "; ".join(filter(None, (reason, *notes, advice))), withheld


class StatusReporter:
    """Makes the `status` events of one stream. Times are stream times, in seconds."""

    def __init__(self, stream: str, channels: tuple[str, ...]) -> None:
        self._stream, self._channels = stream, channels
        self.lost = 0
        """How many samples have been lost so far."""
        self.withhold_reason = ""
        """While this is set, nothing is predicted, and this is why."""
        self._notes: dict[str, str] = {}
        self._temporary_note, self._temporary_until = "", 0.0
        self._last_problem = ""
        self._inputs: object = None
        self._reported: _Summary | None = None

    def set_note(self, topic: str, note: str) -> None:
        """Add a note to the status's reason, in place of any on that topic. Empty removes it."""
        if note:
            self._notes[topic] = note
        else:
            self._notes.pop(topic, None)
        self._inputs = None

    def set_temporary_note(self, note: str, until: float) -> None:
        """Add a note to the status's reason until the signal passes the time `until`."""
        self._temporary_note, self._temporary_until = note, until

    def invalidate(self) -> None:
        """Report a status with the next tick, even if nothing has changed."""
        self._inputs = self._reported = None

    def update(self, tick: Tick, predictors: Sequence[Predictor]) -> Status | None:
        """Take one tick, after the models have run. Returns the status if it has changed."""
        if tick.t > self._temporary_until:
            self._temporary_note = ""
        if tick.incomplete:
            self.lost += tick.incomplete
            if not self._temporary_note and MISSING not in tick.channel_states:
                self.set_temporary_note(_BRIDGED, tick.t + _BRIDGED_S)
        counters = self._counters(tick) if COUNTER in tick.channel_states else ""
        # Nearly every tick is like the one before, and then there is nothing to put into words.
        inputs: list[object] = [self.withhold_reason, self._temporary_note, tick.humming, counters]
        for predictor in predictors:
            inputs += predictor.name, predictor.failure, predictor.extractor.problem, predictor.warm
        if inputs == self._inputs:
            return None
        self._inputs = inputs
        models = [_model_state(predictor, self.withhold_reason) for predictor in predictors]
        advice = counters or describe_hum(list(compress(self._channels, tick.humming)))
        summary = _summarise(models, [*self._notes.values(), self._temporary_note], advice)
        return None if summary == self._reported else self._report(summary, tick.t)

    def _counters(self, tick: Tick) -> str:
        """Told even while the models do without them, since other columns may be misnamed too."""
        states = zip(self._channels, tick.channel_states, tick.previous_states, strict=True)
        return describe_faults((name, new) for name, new, old in states if new == old == COUNTER)

    def _report(self, summary: _Summary, t: float) -> Status:
        state, reason, withheld = self._reported = summary
        if state != "warming-up":
            self._last_problem = reason
        return Status(
            stream=self._stream, t=t, state=state, reason=reason, withheld=withheld, lost=self.lost
        )

    def ended(self, t: float, predictors: Sequence[Predictor]) -> Status:
        """The last status of a stream. If it gave no prediction at all, the reason says why."""
        reason = self._end_reason(t, predictors)
        return Status(stream=self._stream, t=t, state="ended", reason=reason, lost=self.lost)

    def _end_reason(self, t: float, predictors: Sequence[Predictor]) -> str:
        if not predictors or any(predictor.seq for predictor in predictors):
            return ""
        if self._last_problem:
            return f"Nothing could be predicted: {self._last_problem}."
        needed = min(predictor.bundle.card.warm_up_s for predictor in predictors)
        return f"Too short to predict: there was {t:g} s of signal, and {needed:g} s is needed."
