"""One model's memory of one stream, and the batched call that advances many at once."""

import logging
import math
from collections import defaultdict, deque
from collections.abc import Iterable

import numpy as np

from eegaffect.arrays import Floats, Floats32
from eegaffect.dsp.conditioning import Tick
from eegaffect.events import Dimension, Prediction, Score
from eegaffect.features.baseline import Baseline
from eegaffect.features.framer import Framer
from eegaffect.inference.bundle import Bundle

SMOOTHING_S = 2.0
"""The time constant of `Score.smoothed`."""

_SHORTEST_MEMORY_S = 10.0

log = logging.getLogger(__name__)


class Predictor:
    """Each tick: `observe` it, pass the predictor to `run_models`, then take its `prediction`."""

    def __init__(self, bundle: Bundle, name: str, stream: str, channels: tuple[str, ...]) -> None:
        self.bundle, self.name, self._stream = bundle, name, stream
        card = self._card = bundle.card
        self.framer = Framer(card, channels)
        self.baseline = Baseline(card)
        # Frames outlast a spoiled stretch, but not one so long that they describe another time.
        self._memory_s = max(_SHORTEST_MEMORY_S, 2 * card.frame.history * card.frame.step_s)
        self._times: deque[float] = deque(maxlen=card.frame.history)
        self._encodings: deque[Floats32] = deque(maxlen=card.frame.history)
        self._smoothed: dict[Dimension, float] = {}
        self._smoothed_at = self._t = 0.0
        self.seq = 0
        self.frame: Floats | None = None
        self.prediction: Prediction | None = None
        self.failure = ""

    @property
    def warm(self) -> bool:
        return len(self._encodings) >= self._card.frame.min_history

    def retake_baseline(self) -> None:
        self.baseline = Baseline(self._card)
        self._forget()

    def _forget(self) -> None:
        self._times.clear()
        self._encodings.clear()
        self._smoothed.clear()

    def observe(self, tick: Tick, withhold: bool = False) -> None:
        self._t, self.prediction = tick.t, None
        if tick.broken:
            self._forget()
        frame = self.framer(tick)
        self.frame = None if frame is None or withhold else self.baseline.relative(frame)

    def remember(self, encoding: Floats32) -> None:
        self._times.append(self._t)
        self._encodings.append(encoding)
        while self._t - self._times[0] > self._memory_s:
            self._times.popleft()
            self._encodings.popleft()

    @property
    def history(self) -> deque[Floats32]:
        return self._encodings

    def conclude(self, outputs: list[list[float]]) -> None:
        """Turn the head's outputs for this stream into `prediction`."""
        if not math.isfinite(sum(map(sum, outputs))):
            self.failure = "the model gave no finite answer: train it again"
            return
        self.failure = ""
        card, placement = self._card, self.framer.placement
        pull = 1 - math.exp((self._smoothed_at - self._t) / SMOOTHING_S)
        self._smoothed_at = self._t
        scores: dict[str, Score] = {}
        for (dimension, classes), chances in zip(card.dimensions.items(), outputs, strict=False):
            if dimension in card.withheld:
                continue
            value = min(1.0, chances[-1] + (chances[1] / 2 if len(classes) == 3 else 0))
            before = self._smoothed.get(dimension, value)
            smoothed = self._smoothed[dimension] = before + pull * (value - before)
            label = classes[chances.index(max(chances))]
            scores[dimension] = Score(
                value=round(value, 6), label=label, smoothed=round(smoothed, 6)
            )
        weights = zip(card.regions, outputs[-1], strict=False)
        self.prediction = Prediction(
            stream=self._stream,
            t=self._t,
            model=self.name,
            seq=self.seq,
            valence=scores.get("valence"),
            arousal=scores.get("arousal"),
            dominance=scores.get("dominance"),
            evidence=card.evidence,
            baseline=round(self.baseline.share, 3),
            quality=placement.quality,
            interpolated=placement.interpolated,
            regions={region: round(weight, 4) for region, weight in weights} or None,
        )
        self.seq += 1


def run_models(predictors: Iterable[Predictor]) -> None:
    """Encode each new frame and run each head, in one batch for all users of a bundle."""
    batches: dict[Bundle, list[Predictor]] = defaultdict(list)
    for predictor in predictors:
        if predictor.frame is not None:
            batches[predictor.bundle].append(predictor)
    for bundle, batch in batches.items():
        try:
            _run(bundle, batch)
        except Exception as error:  # a lost GPU, say: other models carry on
            if not batch[0].failure:
                log.error("The model %s failed: %s", bundle.card.name, error)
            for predictor in batch:
                predictor.failure = f"the model failed on the {bundle.device}: see the log"


def _run(bundle: Bundle, batch: list[Predictor]) -> None:
    encodings = bundle.encode(np.array([predictor.frame for predictor in batch], np.float32))
    by_length: dict[int, list[Predictor]] = defaultdict(list)
    for predictor, encoding in zip(batch, encodings, strict=True):
        predictor.remember(encoding)
        if predictor.warm:
            by_length[len(predictor.history)].append(predictor)
    for group in by_length.values():
        outputs = bundle.decide(np.array([predictor.history for predictor in group]))
        rows = zip(*(output.tolist() for output in outputs), strict=True)
        for predictor, row in zip(group, rows, strict=True):
            predictor.conclude(list(row))
