"""An EEG stream on the Lab Streaming Layer."""

from typing import Any

import numpy as np

from eegaffect.errors import UserError, listed
from eegaffect.liblsl import load_pylsl
from eegaffect.montage.hints import Hints
from eegaffect.montage.layout import Layout
from eegaffect.sources.base import PATIENCE_S, Absent, Chunk, Source
from eegaffect.sources.lsl_markers import MarkerInlet

_SEARCH_S = 0.6
_CONNECT_S = 2.0
_BUFFER_S = 120
_PULL = 1024


class LslSource(Source):
    def __init__(self, wanted: str, hints: Hints) -> None:
        self.name = wanted or "lsl"
        self._wanted, self._hints = wanted, hints
        self._lsl = load_pylsl()
        self._inlet: Any = None
        self._markers: MarkerInlet | None = None
        self._columns: list[int] = []

    def open(self) -> Layout:
        streams = self._lsl.resolve_streams(_SEARCH_S)
        found = [
            s
            for s in streams
            if s.name() == self._wanted or (not self._wanted and s.type() == "EEG")
        ]
        if not found:
            raise Absent(f"Waiting for the LSL stream {self._wanted or 'of EEG'}.")
        if len(found) > 1:
            raise UserError(
                f"Several LSL streams match: {listed(s.name() for s in found)}. "
                "Choose one with lsl:NAME."
            )
        self._inlet = self._lsl.StreamInlet(found[0], max_buflen=_BUFFER_S, recover=False)
        try:
            info = self._inlet.info(_CONNECT_S)
            ours = info.desc().child("eegaffect")
            self.simulated = ours.child_value("simulated") == "true"
            for stream in streams:
                if stream.source_id() and stream.source_id() == ours.child_value("markers"):
                    self._markers = MarkerInlet(self._lsl, stream, _CONNECT_S)
            self._inlet.open_stream(_CONNECT_S)
        except RuntimeError as error:
            raise Absent("The LSL stream does not answer.") from error
        columns = self._hints.pick(info.get_channel_labels() or [""] * info.channel_count())
        self._columns = list(columns.values())
        return Layout(tuple(columns), self._hints.rate or info.nominal_srate())

    def read(self) -> Chunk | None:
        try:
            samples, stamps = self._inlet.pull_chunk(
                PATIENCE_S, _PULL, min_samples=1, as_numpy=True
            )
        except RuntimeError as error:
            raise Absent("The LSL stream has gone. Waiting for it to return.") from error
        if not len(samples):
            return None
        markers = self._markers.pull(stamps) if self._markers else ()
        return Chunk(samples[:, self._columns].astype(np.float64), markers)

    def close(self) -> None:
        self._inlet = self._markers = None
