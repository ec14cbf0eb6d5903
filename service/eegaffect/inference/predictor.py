"""One model's memory of one stream, and the batched call that advances many at once."""

import logging
import math
from collections import defaultdict, deque
from collections.abc import Iterable

import numpy as np

from eegaffect.arrays import Floats, Floats32
from eegaffect.dsp.conditioning import Tick
from eegaffect.events import Dimension, Prediction
from eegaffect.features.baseline import Baseline
from eegaffect.features.framer import Framer
from eegaffect.inference.bundle import Bundle

SMOOTHING_S = 2.0
"""The time constant of `Score.smoothed`."""

_DIGITS = 6

_SHORTEST_MEMORY_S = 10.0

log = logging.getLogger(__name__)


class Predictor:
    """Each tick: `observe` it, pass the predictor to `run_models`, then take its `prediction`."""

    def __init__(self, bundle: Bundle, name: str, stream: str, channels: tuple[str, ...]) -> None:
        self.bundle, self.name, self._stream = bundle, name, stream
        card = self._card = bundle.card
        self.framer = Framer(card, channels)
        self.baseline = Baseline(card)
        self._served = [(name, card.dimensions[name], bundle.columns[name]) for name in card.served]
        # Frames outlast a spoiled stretch, but not one so long that they describe another time.
        self._memory_s = max(_SHORTEST_MEMORY_S, 2 * card.frame.history * card.frame.step_s)
        self._times: deque[float] = deque(maxlen=card.frame.history)
        self._encodings = np.zeros((card.frame.history, bundle.width), np.float32)
        self._smoothed: dict[Dimension, float] = {}
        self._smoothed_at = self._t = 0.0
        self.seq = 0
        self.frame: Floats | None = None
        self.prediction: Prediction | None = None
        self.failure = ""

    @property
    def warm(self) -> bool:
        return len(self._times) >= self._card.frame.min_history

    def retake_baseline(self) -> None:
        self.baseline = Baseline(self._card)
        self._forget()

    def _forget(self) -> None:
        self._times.clear()
        self._smoothed.clear()

    def observe(self, tick: Tick, withhold: bool = False) -> None:
        self._t, self.prediction = tick.t, None
        if tick.broken:
            self._forget()
        frame = self.framer(tick)
        self.frame = None if frame is None or withhold else self.baseline.relative(frame)

    def remember(self, encoding: Floats32) -> None:
        self._times.append(self._t)
        self._encodings[:-1] = self._encodings[1:]
        self._encodings[-1] = encoding
        while self._t - self._times[0] > self._memory_s:
            self._times.popleft()

    @property
    def history(self) -> Floats32:
        """The encodings of the last clean frames, oldest first."""
        return self._encodings[-len(self._times) :]

    def conclude(self, outputs: list[float]) -> None:
        """Turn the head's outputs for this stream into `prediction`."""
        card, placement, t = self._card, self.framer.placement, self._t
        pull = 1 - math.exp((self._smoothed_at - t) / SMOOTHING_S)
        fields = {
            "stream": self._stream,
            "t": t,
            "model": self.name,
            "seq": self.seq,
            "evidence": card.evidence,
            "baseline": round(self.baseline.share, 3),
            "quality": placement.quality,
            "interpolated": placement.interpolated,
        }
        for dimension, classes, columns in self._served:
            chances = outputs[columns]
            value = (
                chances[1]
                if len(classes) == 2
                else min(1, round(chances[2] + chances[1] / 2, _DIGITS))
            )
            before = self._smoothed.get(dimension, value)
            smoothed = self._smoothed[dimension] = before + pull * (value - before)
            label = classes[chances.index(max(chances))]
            fields[dimension] = {
                "value": value,
                "label": label,
                "smoothed": round(smoothed, _DIGITS),
            }
        if card.regions:
            fields["regions"] = dict(
                zip(card.regions, outputs[self.bundle.columns["regions"]], strict=True)
            )
        self.prediction = Prediction.model_validate(fields)
        self._smoothed_at, self.failure = t, ""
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
    by_length: dict[int, list[tuple[Predictor, Floats32]]] = defaultdict(list)
    for index, predictor in enumerate(batch):
        predictor.remember(encodings[index])
        if predictor.warm:
            history = predictor.history
            by_length[len(history)].append((predictor, history))
    for group in by_length.values():
        outputs = bundle.decide(np.array([history for _, history in group]))
        rows = np.concatenate(outputs, axis=1, dtype=np.float64).round(_DIGITS).tolist()
        for (predictor, _), row in zip(group, rows, strict=True):
            if math.isfinite(sum(row)):
                predictor.conclude(row)
            else:
                predictor.failure = "the model gave no finite answer: train it again"
