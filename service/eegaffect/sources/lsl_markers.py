"""The markers that `eegaffect replay` sends beside its EEG."""

import json
from typing import Any

from eegaffect.arrays import Floats
from eegaffect.events import Marker

_MOST_A_PULL = 16


class MarkerInlet:
    def __init__(self, lsl: Any, stream: Any, seconds: float) -> None:
        self._inlet = lsl.StreamInlet(stream, recover=False)
        self._inlet.open_stream(seconds)

    def pull(self, stamps: Floats) -> tuple[Marker, ...]:
        """Those that have come, timed from the first of the samples with these timestamps."""
        markers = []
        try:
            texts, times = self._inlet.pull_chunk(0.0, _MOST_A_PULL)
            for [text], time in zip(texts, times, strict=True):
                place = {"stream": "", "t": round(time - stamps[0], 4)}
                markers.append(Marker.model_validate(json.loads(text) | place))
        except (RuntimeError, ValueError, TypeError):
            pass  # the EEG matters more than a marker stream that has gone or makes no sense
        return tuple(markers)
