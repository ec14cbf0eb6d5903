"""One model's memory of one stream, and the batched call that advances many at once."""

import logging
import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from eegaffect.arrays import Floats, Floats32
from eegaffect.dsp.preprocessing import Tick
from eegaffect.dsp.ticks import to_ticks
from eegaffect.events import Dimension, Label, Prediction, Score, constructor
from eegaffect.features.baseline import Baseline
from eegaffect.features.config import BASELINE_S, FeatureConfig
from eegaffect.features.extractor import FeatureExtractor
from eegaffect.features.history import History
from eegaffect.inference.bundle import Bundle
from eegaffect.inference.change import ChangeDetector
from eegaffect.inference.scores import GRAIN, score_rows

SMOOTHING_S = 2.0
"""The time constant of `Score.smoothed`."""

_prediction, _score = constructor(Prediction), constructor(Score)

_MOST_REST_WINDOWS = 32

log = logging.getLogger(__name__)


def rest_length(config: FeatureConfig) -> int:
    """How many frames of rest a model takes, for its baseline and to see how its output varies."""
    rest_s = config.baseline.seconds or BASELINE_S
    return max(math.ceil(rest_s / config.frame.step_s), 2 * config.frame.min_history)


@dataclass(slots=True)
class _Output:
    """What a predictor keeps about one of the dimensions that it serves."""

    dimension: Dimension
    classes: Sequence[Label]
    column: int
    """Where its value lies in a row from `score_rows`."""
    smoothed: float | None = None
    detector: ChangeDetector | None = None


class Predictor:
    """Each tick: `observe` it, pass the predictor to `run_models`, then `make_prediction`."""

    def __init__(self, bundle: Bundle, name: str, stream: str, channels: tuple[str, ...]) -> None:
        self.bundle, self.name = bundle, name
        card = bundle.card
        self.extractor = FeatureExtractor(card, channels)
        self._blank = dict.fromkeys(Prediction.model_fields) | {
            "type": "prediction",
            "stream": stream,
            "model": name,
            "evidence": card.evidence,
        }
        columns = {name: 2 * index for index, name in enumerate(card.dimensions)}
        self._outputs = [_Output(d, card.dimensions[d], columns[d]) for d in card.served]
        self._regions, self._min_history = card.regions, card.frame.min_history
        self._history: History[bytes] = History(card.frame)
        self.history = self._history.items
        """The encodings of the last clean frames, oldest first. As bytes they join cheaply."""
        self._smoothed_at = self._t = 0.0
        self.seq = 0
        self.warm = False
        """Whether its history is long enough to predict from."""
        self.frame: Floats | None = None
        self.scores: Sequence[float] = ()
        """This tick's row from `score_rows`, until `make_prediction` takes it."""
        self.failure = ""
        self._rest_length = rest_length(card)
        self.rest_s = self._rest_length * card.frame.step_s
        self.retake_baseline()

    @property
    def rest_remaining_s(self) -> float:
        """The clean signal that its baseline still needs."""
        later_s = (self._rest_wanted - 1) * self.bundle.card.frame.step_s
        return self.extractor.next_frame_s + later_s if self._rest_wanted else 0.0

    def retake_baseline(self) -> None:
        """Gather the baseline from the next clean frames."""
        self.baseline = Baseline(self.bundle.card)
        self._rest: list[Floats32] = []
        """The baseline's frames, kept until `measure_rest` has run the model on them."""
        self._rest_wanted = self._rest_length
        self.rest_is_due = False
        self.rest_began: int | None = None
        """How many ticks came before the baseline's first window, if it saw that one live."""
        for output in self._outputs:
            output.detector = None
        self._forget()

    def set_baseline(self, frames: Sequence[Floats]) -> None:
        """Take the baseline from the clean frames of a rest that was recorded earlier."""
        self.retake_baseline()
        self.baseline = Baseline.of(self.bundle.card, frames)
        self._rest = [frame.astype(np.float32) for frame in frames[: self._rest_length]]
        self._rest_wanted, self.rest_is_due = 0, True

    def resume_baseline(self, frames: Sequence[Floats]) -> None:
        """Catch up with a rest that is under way, from its clean frames so far."""
        self.retake_baseline()
        for frame in frames[: self._rest_length]:
            self.baseline.relative(frame)
            self._keep_rest(frame)

    def _keep_rest(self, frame: Floats) -> None:
        self._rest.append(frame.astype(np.float32))
        self._rest_wanted -= 1
        self.rest_is_due = not self._rest_wanted

    def measure_rest(self) -> None:
        """Learn how much each output varies at rest, now that the baseline's mean is final.

        The predictions made meanwhile cannot tell: they were read against the mean so far.
        """
        rest, self._rest, self.rest_is_due = self._rest, [], False
        if len(rest) <= self._min_history:
            return
        encodings = self.bundle.encode((np.array(rest) - self.baseline.mean).astype(np.float32))
        windows = sliding_window_view(encodings, self._min_history, axis=0).swapaxes(1, 2)
        windows = windows[:: math.ceil(len(windows) / _MOST_REST_WINDOWS)]
        outputs = self.bundle.classify(np.ascontiguousarray(windows))
        rows = np.array(score_rows(outputs, len(self.bundle.card.dimensions)))
        for output in self._outputs:
            if np.isfinite(values := rows[:, output.column]).all():
                output.detector = ChangeDetector(values, self._min_history / len(rest))

    def _forget(self) -> None:
        self._history.clear()
        self.warm = False
        for output in self._outputs:
            output.smoothed = None

    def observe(self, tick: Tick, withhold: bool = False) -> None:
        self._t = tick.t
        if tick.broken:
            self._forget()
        frame = self.extractor.take(tick)
        if frame is None or withhold:
            self.frame = None
            return
        self.frame = self.baseline.relative(frame)
        if self._rest_wanted:
            if not self._rest:
                self.rest_began = tick.number - to_ticks(self.bundle.card.frame.window_s)
            self._keep_rest(frame)

    def remember(self, encoding: bytes) -> None:
        """The encoding takes the place of `frame`."""
        self.frame = None
        self._history.append(self._t, encoding)
        self.warm = len(self.history) >= self._min_history

    def make_prediction(self) -> Prediction:
        """Turn `scores` into the next prediction."""
        scores, mapping, t = self.scores, self.extractor.mapping, self._t
        pull = 1 - math.exp((self._smoothed_at - t) / SMOOTHING_S)
        fields = self._blank.copy()
        fields["t"], fields["seq"], fields["baseline"] = t, self.seq, self.baseline.share
        fields["quality"], fields["interpolated"] = mapping.quality, mapping.interpolated
        for output in self._outputs:
            value, detector = scores[output.column], output.detector
            before = value if output.smoothed is None else output.smoothed
            smoothed = output.smoothed = before + pull * (value - before)
            fields[output.dimension] = _score(
                {
                    "value": value,
                    "label": output.classes[int(scores[output.column + 1])],
                    "smoothed": round(smoothed * GRAIN) / GRAIN,
                    "change": detector.update(t, smoothed) if detector else None,
                    "resting_range": detector.resting_range if detector else None,
                }
            )
        if regions := self._regions:
            fields["regions"] = dict(zip(regions, scores[-len(regions) :], strict=True))
        self._smoothed_at, self.scores = t, ()
        self.seq += 1
        return _prediction(fields)


def run_models(predictors: Iterable[Predictor]) -> None:
    """Encode each new frame and run each head, in one batch for all users of a bundle."""
    batches: dict[Bundle, list[Predictor]] = {}
    for predictor in predictors:
        if predictor.frame is not None:
            batches.setdefault(predictor.bundle, []).append(predictor)
    for bundle, batch in batches.items():
        try:
            _run(bundle, batch)
        except Exception as error:  # a lost GPU, say: other models carry on
            if not batch[0].failure:
                log.error("The model %s failed: %s", bundle.card.name, error)
            for predictor in batch:
                predictor.failure = f"the model failed on the {bundle.device}: see the log"


def _run(bundle: Bundle, batch: list[Predictor]) -> None:
    frames = np.array([predictor.frame for predictor in batch], np.float32)
    encodings = bundle.encode(frames).tobytes()
    size = len(encodings) // len(batch)
    by_length: dict[int, list[Predictor]] = {}
    for index, predictor in enumerate(batch):
        predictor.remember(encodings[index * size : (index + 1) * size])
        if predictor.rest_is_due:
            predictor.measure_rest()
        if predictor.warm:
            by_length.setdefault(len(predictor.history), []).append(predictor)
    for length, group in by_length.items():
        histories: list[bytes] = []
        for predictor in group:
            histories += predictor.history
        shape = len(group), length, bundle.width
        outputs = bundle.classify(np.ndarray(shape, np.float32, b"".join(histories)))
        rows = score_rows(outputs, len(bundle.card.dimensions))
        for predictor, row in zip(group, rows, strict=True):
            if math.isfinite(sum(row)):
                predictor.scores, predictor.failure = row, ""
            elif bundle.device == "cuda":
                predictor.failure = "the model gave no finite answer on the GPU: try --device cpu"
            else:
                predictor.failure = "the model gave no finite answer: check its weights and units"
