"""All the streams of one process, with the workers and hub that they share."""

import threading
import time
from collections.abc import Sequence
from pathlib import Path

from eegaffect.errors import UserError
from eegaffect.inference.bundle import Bundle
from eegaffect.inference.catalogue import Catalogue
from eegaffect.montage.layout import Layout
from eegaffect.pipeline import unique_name
from eegaffect.runtime.hub import Hub
from eegaffect.runtime.stream import Stream
from eegaffect.runtime.supervisor import Supervisor
from eegaffect.runtime.workers import Workers
from eegaffect.sources.base import Source

_RELEASE_S = 1.0


class Service:
    def __init__(self, catalogue: Catalogue) -> None:
        self.catalogue = catalogue
        self.hub = Hub()
        self._workers = Workers()
        self._lock = threading.Lock()
        self.supervisors: dict[str, Supervisor] = {}

    def check(self, source: Source, models: Sequence[str | Path]) -> None:
        """Raise now whatever can be known to be wrong before connecting."""
        for model in models:
            self.catalogue.load(model)
        if source.layout:
            self.catalogue.choose(models, source.layout.channels, source.simulated)

    def add(self, source: Source, models: Sequence[str | Path] = (), name: str = "") -> Stream:
        self.check(source, models)

        def choose(layout: Layout) -> list[Bundle]:
            return self.catalogue.choose(models, layout.channels, source.simulated)

        with self._lock:
            stream = Stream(unique_name(name or source.name, self.supervisors), self.hub, choose)
            self.supervisors[stream.name] = Supervisor(source, stream, self._workers)
        return stream

    @property
    def refusal(self) -> UserError | None:
        """The first stream's refusal, if every stream was refused at its first attempt."""
        refusals = [supervisor.refusal for supervisor in list(self.supervisors.values())]
        return refusals[0] if refusals and all(refusals) else None

    def close(self) -> None:
        """Stop every source, giving them a moment together to release their devices."""
        deadline = time.monotonic() + _RELEASE_S
        supervisors = list(self.supervisors.values())
        for supervisor in supervisors:
            supervisor.stop()
        for supervisor in supervisors:
            supervisor.join(deadline - time.monotonic())
        self._workers.stop(0.2)
