"""All the streams of one process, with the workers and hub that they share."""

import threading
import time
from collections.abc import Sequence
from pathlib import Path

from eegaffect.errors import NotFound, TooMany, listed
from eegaffect.inference.catalogue import Catalogue
from eegaffect.pipeline import unique_name
from eegaffect.runtime.hub import Hub
from eegaffect.runtime.stream import Plan, Stream
from eegaffect.runtime.supervisor import Supervisor
from eegaffect.runtime.workers import Workers

MAX_STREAMS = 2048
LONGEST_NAME = 100

_RELEASE_S = 1.0


def _addressable(name: str) -> str:
    """A name that can be one segment of a URL's path."""
    plain = "".join(c if c.isprintable() and c != "/" else "-" for c in name[:LONGEST_NAME])
    return plain if plain.strip(". ") else "stream"


class Service:
    def __init__(
        self, catalogue: Catalogue, record: Path | None = None, models: Sequence[str | Path] = ()
    ) -> None:
        """Every stream is recorded in `record`, and one that names no models gets `models`."""
        catalogue.check(models)
        self.catalogue, self._record, self._models = catalogue, record, models
        self.hub = Hub()
        self._workers = Workers()
        self._lock = threading.Lock()
        self.supervisors: dict[str, Supervisor] = {}

    @property
    def streams(self) -> list[Stream]:
        return [supervisor.stream for supervisor in list(self.supervisors.values())]

    def stream(self, name: str) -> Stream:
        if supervisor := self.supervisors.get(name):
            return supervisor.stream
        known = listed(stream.name for stream in self.streams)
        raise NotFound(f"There is no stream {name!r} on this server. It has {known}.")

    def check(self, plan: Plan) -> None:
        """Raise now whatever can be known to be wrong before connecting."""
        self.catalogue.check(plan.models)
        if plan.source.layout and plan.needs_model:
            self.catalogue.choose(plan.models, plan.source.layout.channels, plan.source.simulated)

    def add(self, plan: Plan) -> Stream:
        plan = plan._replace(models=plan.models or self._models)
        self.check(plan)
        with self._lock:
            if len(self.supervisors) >= MAX_STREAMS:
                raise TooMany(f"The limit of {MAX_STREAMS} streams is reached. Remove one first.")
            name = unique_name(_addressable(plan.name or plan.source.name), self.supervisors)
            stream = Stream(plan._replace(name=name), self.catalogue, self.hub)
            if self._record:
                stream.record(self._record)
            self.supervisors[name] = Supervisor(stream, self._workers)
        return stream

    def remove(self, name: str) -> None:
        with self._lock:
            stream = self.stream(name)
            supervisor = self.supervisors.pop(name)
            supervisor.stop()
            stream.remove()
        supervisor.join(_RELEASE_S)

    def close(self) -> None:
        """Stop every source, giving them a moment together to release their devices."""
        deadline = time.monotonic() + _RELEASE_S
        supervisors = list(self.supervisors.values())
        for supervisor in supervisors:
            supervisor.stop()
        for supervisor in supervisors:
            supervisor.join(deadline - time.monotonic())
        self._workers.stop(0.2)
        for supervisor in supervisors:
            if recorder := supervisor.stream.recorder:
                recorder.close(max(0.05, deadline - time.monotonic()))
