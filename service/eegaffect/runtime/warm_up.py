"""`python -m eegaffect.runtime.warm_up` compiles every kernel into the cache, for an image.

Kernels are compiled by running the signal path on noise, so there is no list of them to keep.
"""

from collections.abc import Collection, Sequence

import numpy as np

from eegaffect.arrays import Samples
from eegaffect.dsp.filters import Filter, butterworth
from eegaffect.dsp.kernel_cache import mark_complete
from eegaffect.dsp.preprocessing import Tick
from eegaffect.dsp.resampling import Resampler
from eegaffect.dsp.ticks import TICKS_PER_SECOND, to_ticks
from eegaffect.events import ON_REQUEST
from eegaffect.inference.bundle import Bundle
from eegaffect.inference.predictor import Predictor, run_models
from eegaffect.inference.registry import ModelRegistry, fitting_models, shipped_cards
from eegaffect.montage.layout import Layout
from eegaffect.montage.presets import HEADSETS
from eegaffect.pipeline.batch import feed
from eegaffect.pipeline.processor import StreamProcessor

_NAME = "warm-up"
_CHANNELS = HEADSETS["epoc"]
_RATE = 256
"""Not the models' own, so that the resampler runs too."""


def _noise(seconds: float) -> Samples:
    return np.random.default_rng(0).normal(0, 10, (round(seconds * _RATE), len(_CHANNELS)))


def sample_models(kinds: Collection[str] | None = None) -> list[Bundle]:
    """A shipped model for each of these kinds of frame, or for every kind."""
    names = reversed(fitting_models(_CHANNELS, simulated=True))
    by_kind: dict[str, str] = {shipped_cards()[name].frame.kind: name for name in names}
    return ModelRegistry().load_all([by_kind[kind] for kind in kinds or by_kind])


def warm_up_models(bundles: Sequence[Bundle]) -> None:
    """Run only what follows cleaning and quality, so that another process can take those."""
    good = bytes(len(_CHANNELS))
    for bundle in bundles:
        card, predictor = bundle.card, Predictor(bundle, _NAME, _NAME, _CHANNELS)
        resample = Resampler(_RATE, card.rate, len(_CHANNELS))
        limit = Filter(butterworth(4, card.passband, "bandpass", card.rate), len(_CHANNELS))
        for number in range(1, to_ticks(card.warm_up_s) + 1):
            filtered = {card.filter_spec: limit(resample(_noise(1 / TICKS_PER_SECOND)))}
            t = number / TICKS_PER_SECOND
            predictor.observe(Tick(number, t, filtered, good, good, good, False, False, 0))
            run_models([predictor])


def warm_up(bundles: Sequence[Bundle]) -> None:
    """Run the whole signal path, with the dashboard's features, until each model has predicted."""
    processor = StreamProcessor(_NAME, Layout(_CHANNELS, _RATE), bundles)
    processor.watch(ON_REQUEST)
    feed(processor, _noise(max(bundle.card.warm_up_s for bundle in bundles) + 1))


def warm_up_everything() -> None:
    warm_up(sample_models())
    mark_complete()


if __name__ == "__main__":
    warm_up_everything()
