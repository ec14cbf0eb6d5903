"""The signal and its features for people to look at. No model reads these."""

from collections.abc import Iterator

from eegaffect.dsp.conditioning import Tick, View
from eegaffect.events import Event, Features, Signal
from eegaffect.features.framer import Framer
from eegaffect.features.recipe import FrameRecipe, Recipe, bands_within

_SIGNAL: View = 128, (1, 45)
_PASSBAND = (4, 45)
_FRAME = FrameRecipe(
    kind="plv-power",
    bands=bands_within(_PASSBAND),
    window_s=2,
    step_s=0.5,
    history=1,
    min_history=1,
)


class Monitor:
    def __init__(self, stream: str, channels: tuple[str, ...], kinds: frozenset[str]) -> None:
        self.kinds, self._stream, self._channels = kinds, stream, channels
        reference = "average" if len(channels) > 2 else "recorded"
        recipe = Recipe.model_validate(
            {"electrodes": channels, "passband": _PASSBAND, "frame": _FRAME, "reference": reference}
        )
        self._framer = Framer(recipe, channels) if "features" in kinds else None
        self.views = [
            view for kind, view in (("signal", _SIGNAL), ("features", recipe.view)) if kind in kinds
        ]

    def __call__(self, tick: Tick) -> Iterator[Event]:
        if "signal" in self.kinds:
            columns = tick.views[_SIGNAL].T.round(1).tolist()
            samples = dict(zip(self._channels, columns, strict=True))
            yield Signal(stream=self._stream, t=tick.t, rate=_SIGNAL[0], samples=samples)
        if self._framer and (frame := self._framer.take(tick)) is not None:
            count, frame = len(self._channels), frame.round(3)
            yield Features(
                stream=self._stream,
                t=tick.t,
                channels=self._channels,
                power=dict(zip(_FRAME.bands, frame[:, count:].T.tolist(), strict=True)),
                plv=frame[:, :count].tolist(),
            )
