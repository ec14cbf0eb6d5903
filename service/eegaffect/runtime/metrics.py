"""The service's counters, for Prometheus."""

import time
from bisect import bisect_left
from collections.abc import Iterator, Sequence
from itertools import accumulate
from typing import get_args

from prometheus_client import CollectorRegistry, ProcessCollector, generate_latest
from prometheus_client.core import (
    CounterMetricFamily,
    GaugeMetricFamily,
    HistogramMetricFamily,
    Metric,
)
from prometheus_client.registry import Collector
from prometheus_client.utils import INF, floatToGoString

from eegaffect.events import Event, State
from eegaffect.runtime.service import Service

_LATENCY_BUCKETS_S = (0.0005, 0.001, 0.0025, 0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 1, INF)


class Metrics:
    """Everything but latency is read from the streams when it is asked for."""

    def __init__(self, service: Service) -> None:
        self._service = service
        self._registry = CollectorRegistry()
        # Only the worker counts, so these do without the locks of Prometheus's own histogram.
        self._latency_counts, self._latency_sum_s = [0] * len(_LATENCY_BUCKETS_S), 0.0
        self._created = time.time()
        ProcessCollector(registry=self._registry)
        self._registry.register(self)
        service.hub.listeners.append(self._observe)

    def register(self, collector: Collector) -> None:
        self._registry.register(collector)

    def _observe(self, events: Sequence[Event]) -> None:
        for event in events:
            if event.type == "prediction" and event.latency_ms is not None:
                seconds = event.latency_ms / 1000
                self._latency_counts[bisect_left(_LATENCY_BUCKETS_S, seconds)] += 1
                self._latency_sum_s += seconds

    def collect(self) -> Iterator[Metric]:
        bounds = map(floatToGoString, _LATENCY_BUCKETS_S)
        yield HistogramMetricFamily(
            "eegaffect_latency_seconds",
            "From a sample's arrival to the publication of its prediction.",
            list(zip(bounds, accumulate(self._latency_counts), strict=True)),
            self._latency_sum_s,
        )
        yield GaugeMetricFamily(
            "eegaffect_latency_seconds_created", "When the histogram began.", self._created
        )
        yield from self._stream_metrics()
        yield from self._feed_metrics()
        yield from self._output_metrics()

    def _stream_metrics(self) -> Iterator[Metric]:
        def counter(name: str, meaning: str, *labels: str) -> CounterMetricFamily:
            return CounterMetricFamily(f"eegaffect_{name}", meaning, labels=["stream", *labels])

        samples = counter("samples", "Samples received.")
        lost = counter("samples_lost", "Samples lost on the way or dropped here.")
        dropped = counter("samples_dropped", "Samples overwritten in a full ring buffer.")
        predictions = counter("predictions", "Predictions published.", "model")
        states = GaugeMetricFamily(
            "eegaffect_stream_state", "1 for its state.", labels=["stream", "state"]
        )
        for stream in self._service.streams:
            name, counters = stream.name, stream.counters()
            samples.add_metric([name], counters.received)
            dropped.add_metric([name], counters.dropped)
            lost.add_metric([name], counters.lost)
            for model, count in counters.predictions.items():
                predictions.add_metric([name, model], count)
            for state in get_args(State):
                states.add_metric([name, state], state == stream.status.state)
        yield from (samples, lost, dropped, predictions, states)

    def _feed_metrics(self) -> Iterator[Metric]:
        hub = self._service.hub
        yield GaugeMetricFamily("eegaffect_clients", "Subscribers to the feed.", hub.clients)
        yield CounterMetricFamily(
            "eegaffect_events_dropped", "Events that slow clients lost.", hub.dropped
        )

    def _output_metrics(self) -> Iterator[Metric]:
        errors = CounterMetricFamily(
            "eegaffect_output_errors", "Failed attempts to send an event.", labels=["output"]
        )
        dropped = CounterMetricFamily(
            "eegaffect_output_events_dropped", "Events that were never sent.", labels=["output"]
        )
        for output in self._service.outputs:
            errors.add_metric([output.name], output.errors)
            dropped.add_metric([output.name], output.dropped)
        yield from (errors, dropped)

    def render(self) -> bytes:
        return generate_latest(self._registry)
