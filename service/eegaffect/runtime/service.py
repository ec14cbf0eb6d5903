"""All the streams of one process, with the worker, hub and outputs that they share."""

import contextlib
import logging
import threading
import time
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from pathlib import Path

from eegaffect.errors import NotFound, TooMany, listed
from eegaffect.inference.bundle import Bundle
from eegaffect.inference.registry import ModelRegistry
from eegaffect.naming import unique_name
from eegaffect.pipeline.baseline import prepare_baseline
from eegaffect.runtime import first_start
from eegaffect.runtime.connection import Connection
from eegaffect.runtime.hub import Hub
from eegaffect.runtime.interpreter import tune_interpreter
from eegaffect.runtime.on_demand import OnDemandSupervisor
from eegaffect.runtime.output_queue import Output, OutputQueue
from eegaffect.runtime.polling import PolledSupervisor, Poller
from eegaffect.runtime.stream import Stream
from eegaffect.runtime.stream_spec import StreamSpec
from eegaffect.runtime.supervisor import Supervisor
from eegaffect.runtime.worker import Worker
from eegaffect.sources.base import BufferedSource, PushId, QueuedSource, Source
from eegaffect.sources.lsl_markers import check_names

MAX_STREAMS = 2048
LONGEST_NAME = 100

_RELEASE_S = 1.0

log = logging.getLogger(__name__)


def _await_slow_release(supervisors: Iterable[Supervisor]) -> None:
    """A Bluetooth headset that is left half released may not connect again."""
    start = time.monotonic()
    for supervisor in supervisors:
        source = supervisor.source
        if supervisor.alive and source.release_s:
            log.warning(
                "%s: waiting up to %g s for the headset to disconnect.",
                source.name,
                source.release_s,
            )
            supervisor.join(start + source.release_s - time.monotonic())


def _addressable(name: str) -> str:
    """A name that can be one segment of a URL's path."""
    plain = "".join(c if c.isprintable() and c != "/" else "-" for c in name[:LONGEST_NAME])
    return plain if plain.strip(". ") else "stream"


class Service:
    def __init__(
        self,
        registry: ModelRegistry,
        record: Path | None = None,
        models: Sequence[str | Path] = (),
        outputs: Mapping[str, Output] | None = None,
    ) -> None:
        """Every stream is recorded in `record`, and one that names no models gets `models`.

        Every stream's events go to each of the `outputs`, which are given by name.
        """
        self._default_bundles = registry.load_all(models)  # held, so that they stay loaded
        self.registry, self._record, self._models = registry, record, models
        self.hub = Hub()
        self.outputs = [OutputQueue(name, output) for name, output in (outputs or {}).items()]
        self.hub.listeners += [output.put for output in self.outputs]
        self.hub.listeners_want = frozenset(k for each in self.outputs for k in each.on_request)
        self._worker = Worker(self.hub)
        self._poller = Poller(self._worker)
        self._lock = threading.Lock()
        """Guards the set of streams. Nothing touches a disk or a network under it."""
        self.supervisors: dict[str, Supervisor] = {}
        self._streams: dict[str, Stream] = {}
        self.remote_names: Callable[[PushId | None], Iterable[str]] = lambda push_id: ()
        """The names that other servers' streams go by here, which a new stream must avoid."""

    @property
    def streams(self) -> list[Stream]:
        return list(self._streams.values())

    def stream(self, name: str) -> Stream:
        if stream := self._streams.get(name):
            return stream
        known = listed(stream.name for stream in self.streams)
        raise NotFound(f"There is no stream {name!r} on this server. It has {known}.")

    @contextlib.contextmanager
    def preloading(self, specs: Iterable[StreamSpec]) -> Iterator[None]:
        """Check the specs as `add` would, and keep their models loaded until the block is left."""
        bundles = [bundle for spec in specs for bundle in self._load_models(spec)]
        yield
        del bundles

    def _load_models(self, spec: StreamSpec) -> list[Bundle]:
        """Raises now whatever can be known to be wrong before connecting."""
        source, models = spec.source, spec.models or self._models
        check_names(spec.markers)
        if source.layout and spec.needs_model:
            bundles = self.registry.choose(models, source.layout.channels, source.simulated)
            if spec.rest and first_start.is_compiled(bundles):
                prepare_baseline(spec.rest, source.layout, source.simulated, bundles)
            return bundles
        return self.registry.load_all(models)

    def add(self, spec: StreamSpec, reserved: Iterable[str] = ()) -> Stream:
        """Start a stream. If its name is taken or `reserved`, a number is added to it."""
        bundles = self._load_models(spec)
        with self._lock:
            if len(self.supervisors) >= MAX_STREAMS:
                raise TooMany(f"The limit of {MAX_STREAMS} streams is reached. Remove one first.")
            taken = [*self._streams, *reserved, *self.remote_names(spec.source.push_id)]
            name = unique_name(_addressable(spec.name or spec.source.name), taken, LONGEST_NAME)
            spec = spec._replace(name=name, models=spec.models or self._models)
            stream = self._streams[name] = Stream(spec, self.registry, self.hub, bundles)
            record = self._record if spec.record is None else spec.record or None
            self.supervisors[name] = self._supervise(spec.source, stream.open(self._worker, record))
            self._adapt_to_load()
        return stream

    def _supervise(self, source: Source, connection: Connection) -> Supervisor:
        if isinstance(source, QueuedSource):
            return OnDemandSupervisor(source, connection)
        if isinstance(source, BufferedSource):
            return PolledSupervisor(source, connection, self._poller, self._worker)
        return Supervisor(source, connection)

    def remove(self, name: str, wait: bool = True) -> None:
        """With `wait`, its device has been released, within reason, when this returns."""
        with self._lock:
            stream, supervisor = self.stream(name), self.supervisors.pop(name)
            supervisor.stop()
            stream.remove()
            del self._streams[name]
            self._adapt_to_load()
        if wait:
            supervisor.join(_RELEASE_S)
            _await_slow_release([supervisor])

    def _adapt_to_load(self) -> None:
        tune_interpreter(len(self._streams))
        self._worker.streams = len(self._streams)

    def close(self) -> None:
        """Stop every source, giving them a moment together to release their devices."""
        deadline = time.monotonic() + _RELEASE_S
        supervisors = list(self.supervisors.values())
        for supervisor in supervisors:
            supervisor.stop()
        for supervisor in supervisors:
            supervisor.join(deadline - time.monotonic())
        self._poller.stop()
        self._worker.stop(0.2)
        tune_interpreter(0)
        for stream in self.streams:
            stream.shut_down(max(0.05, deadline - time.monotonic()))
        for output in self.outputs:
            output.close(max(0.05, deadline - time.monotonic()))
        _await_slow_release(supervisors)
