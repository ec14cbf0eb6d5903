"""Each short cut gives what the long way gives."""

import asyncio
import contextlib
import gc
import json
import pickle
import shutil
import sys
import threading
import weakref
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import onnx
import pytest
from prometheus_client import CollectorRegistry, Histogram, generate_latest

from eegaffect.devices.options import SourceOptions
from eegaffect.events import ON_REQUEST, Marker, event_json, parse_event
from eegaffect.features.config import FeatureConfig, FrameConfig
from eegaffect.features.extractor import frames_of
from eegaffect.inference.bundle import Bundle
from eegaffect.inference.registry import ModelRegistry, shipped_cards
from eegaffect.inference.scores import score_rows
from eegaffect.montage.layout import Layout
from eegaffect.pipeline.batch import feed, process_batch
from eegaffect.pipeline.processor import StreamProcessor
from eegaffect.runtime.hub import Hub
from eegaffect.runtime.interpreter import tune_interpreter
from eegaffect.runtime.metrics import _LATENCY_BUCKETS_S, Metrics
from eegaffect.runtime.ring import RingBuffer
from eegaffect.runtime.service import Service
from eegaffect.runtime.stream_spec import StreamSpec
from eegaffect.sources import make_source
from eegaffect_train.export.bundle import write_final_card
from support.signals import EPOC, eeg, sine, values


def frames_for(bundle, count):
    shape = count, *bundle.example_frame().shape
    return np.random.default_rng(0).normal(0, 0.3, shape).astype(np.float32)


@pytest.mark.parametrize("name", shipped_cards())
def test_a_lone_item_gives_what_it_gives_in_a_batch(name):
    bundle = ModelRegistry().load(name)
    config = bundle.card.frame
    frames = frames_for(bundle, 2 * config.history)
    encodings = bundle.encode(frames)
    alone = [bundle.encode(frame[None]) for frame in frames]
    np.testing.assert_allclose(np.vstack(alone), encodings, atol=1e-4)
    for length in (config.min_history, config.history, config.min_history):
        histories = np.array([encodings[:length], encodings[-length:]])
        alone = [bundle.classify(history[None]) for history in histories]
        together = np.hstack(bundle.classify(histories))
        np.testing.assert_allclose(np.vstack([*map(np.hstack, alone)]), together, atol=1e-5)


def test_threads_that_share_a_bundle_get_their_own_results():
    bundle = ModelRegistry().load("sim-fc-tfs-cgru")
    frames = frames_for(bundle, 2000)
    with ThreadPoolExecutor(4) as pool:
        alone = list(pool.map(bundle.encode, frames[:, None]))
    np.testing.assert_allclose(np.vstack(alone), bundle.encode(frames), atol=1e-4)


def test_scores_are_rounded_and_a_tie_goes_to_the_lower_class():
    two = np.float32([[0.25, 0.75], [0.4999999, 0.5000001]])
    three = np.float32([[0.2, 0.7, 0.1], [0, 0.0000006, 0.9999996]])
    regions = np.float32([[0.1, 0.9], [1 / 3, 2 / 3]])
    assert score_rows([two, three, regions], 2) == [
        [0.75, 1, 0.45, 1, 0.1, 0.9],
        [0.5, 0, 1, 2, 0.333333, 0.666667],
    ]


@pytest.mark.parametrize(
    "probabilities", [[np.nan, 1], [0, np.inf], [0, 0, np.inf], [np.nan, 0, 1]]
)
def test_a_chance_that_is_not_finite_gives_no_value(probabilities):
    [[value, _]] = score_rows([np.float32([probabilities])], 1)
    assert np.isnan(value)


def test_event_json_is_pydantics_own():
    processor = StreamProcessor(
        "é", Layout(EPOC, 128), ModelRegistry().choose(["sim-r2g-st-bilstm"], EPOC)
    )
    processor.watch(ON_REQUEST)
    events = feed(processor, eeg(7))
    kinds = {"prediction", "status", "quality", "baseline", *ON_REQUEST}
    assert kinds == {event.type for event in events}
    assert [*map(event_json, events)] == [event.model_dump_json() for event in events]


def test_events_that_skip_validation_are_what_it_would_give():
    bundles = ModelRegistry().choose(["sim-r2g-st-bilstm", "band-index"], EPOC)
    samples = eeg(40)
    samples[-256:, 2] = 0
    events = feed(StreamProcessor("a", Layout(EPOC, 128), bundles, np.float64(2)), samples)
    last = [event for event in events if event.type == "prediction"][-1]
    assert last.interpolated == ("F3",)
    assert last.arousal.resting_range
    assert [repr(parse_event(event_json(event))) for event in events] == [*map(repr, events)]
    assert pickle.loads(pickle.dumps(last)) == last.model_copy(deep=True) == last


def test_changing_one_event_changes_no_other():
    def quality_and_status():
        processor = StreamProcessor(
            "a", Layout(EPOC, 128), ModelRegistry().choose(["band-index"], EPOC)
        )
        latest = {event.type: event for event in feed(processor, eeg(6))}
        return latest["quality"].channels, latest["status"].withheld

    for each in quality_and_status():
        each["F3"] = "scribbled"
    channels, withheld = quality_and_status()
    assert (channels["F3"], withheld) == ("good", {})


def test_latencies_are_counted_as_prometheus_would():
    service, registry = Service(ModelRegistry()), CollectorRegistry()
    metrics, name = Metrics(service), "eegaffect_latency_seconds"
    histogram = Histogram(name, "", buckets=_LATENCY_BUCKETS_S, registry=registry)
    processor = StreamProcessor("a", Layout(EPOC, 128), [ModelRegistry().load("band-index")])
    prediction = next(event for event in feed(processor, eeg(6)) if event.type == "prediction")
    for milliseconds in (0, 0.5, 0.501, 1, 7, 7, 1000, 5000):
        service.hub.publish([prediction.model_copy(update={"latency_ms": milliseconds})])
        histogram.observe(milliseconds / 1000)
    ours, theirs = (
        [x for x in text.decode().splitlines() if x.startswith(name) and "_created" not in x]
        for text in (metrics.render(), generate_latest(registry))
    )
    service.close()
    assert f"{name}_count 8.0" in ours
    assert ours == theirs


def test_a_lane_that_fails_at_the_end_spares_those_after_it():
    processors = [StreamProcessor(name, Layout(EPOC, 128), []) for name in "abc"]
    processors[1].finish = lambda tick: 1 / 0
    excused = []
    results = process_batch(
        [(processor, eeg(1)[:32]) for processor in processors], lambda *x: excused.append(x[0])
    )
    assert [{event.stream for event in events} for events in results] == [{"a"}, set(), {"c"}]
    assert excused == [processors[1]]


def test_ticks_of_uneven_length_give_the_right_power():
    frame = FrameConfig(
        kind="entropy", bands={"alpha": (8, 13)}, window_s=2, step_s=1, history=1, min_history=1
    )
    config = FeatureConfig(
        electrodes=("O1",), rate=512, passband=(4, 45), frame=frame, reference="recorded"
    )
    frames = frames_of([sine(10, 8, 125, 20)[:, None]], Layout(("O1",), 125), config)
    entropies = [frame.item() for _, frame in frames][1:]
    np.testing.assert_allclose(entropies, [0.5 * np.log(2 * np.pi * np.e * 200)] * 5, atol=0.02)


def test_a_writer_that_waits_for_room_is_woken_by_a_read():
    ring = RingBuffer(4, 1)
    ring.write(np.ones((4, 1)))
    threading.Timer(0.05, ring.read, [2]).start()
    with ThreadPoolExecutor(1) as pool:
        assert pool.submit(ring.wait_for_room, 2, 40).result(20)


def test_the_switch_interval_follows_the_number_of_streams():
    intervals = []
    for streams in (1, 1000, 0):
        tune_interpreter(streams)
        intervals.append(sys.getswitchinterval())
    assert intervals == pytest.approx([0.005, 0.05, 0.005], rel=0.01)


def test_a_removed_stream_is_freed_without_the_collector():
    service = Service(ModelRegistry())
    predicted = threading.Event()
    service.hub.listeners.append(lambda xs: xs and xs[-1].type == "prediction" and predicted.set())
    gc.disable()
    try:
        stream = service.add(StreamSpec(make_source("sim", SourceOptions(), 20), ["band-index"]))
        assert predicted.wait(60)
        parts = [
            *map(weakref.ref, (stream, stream._processing._processor, stream._processing._ring))
        ]
        service.remove(stream.name)
        del stream
        service.close()
        assert [part() for part in parts] == [None] * 3
    finally:
        gc.enable()
        service.close()


def test_a_burst_does_not_hold_back_another_threads_events():
    async def run():
        hub = Hub()
        waiting = asyncio.create_task(hub.subscribe().next())
        await asyncio.sleep(0)
        with hub.burst():
            await asyncio.to_thread(hub.publish, [Marker(stream="a", t=0, label="other")])
            return await asyncio.wait_for(waiting, 20)

    assert json.loads(asyncio.run(run()))["label"] == "other"


def test_a_burst_wakes_its_subscriber_at_the_end_even_if_it_fails():
    async def run():
        hub = Hub()
        waiting = asyncio.create_task(hub.subscribe().next())
        await asyncio.sleep(0)
        with contextlib.suppress(ZeroDivisionError), hub.burst():
            hub.publish([Marker(stream="a", t=0, label="first")])
            assert not (await asyncio.wait([waiting], timeout=0.05))[0]
            raise ZeroDivisionError
        return await asyncio.wait_for(waiting, 20)

    assert json.loads(asyncio.run(run()))["label"] == "first"


def test_a_ring_that_is_kept_up_with_stays_in_its_first_rows():
    ring, samples, read = RingBuffer(1000, 1), np.arange(3001.0)[:, None], []
    ring._samples[:] = -1
    for chunk in np.split(samples, range(1, 3001, 10)):
        ring.write(chunk)
        if len(ring) >= 32:
            read.append(ring.read(32)[0])
    np.testing.assert_array_equal(np.vstack(read), samples[: 93 * 32])
    assert (ring._samples[42:] == -1).all()


@pytest.mark.parametrize("file", ["encoder.onnx", "head.onnx"])
@pytest.mark.parametrize("kind", [onnx.TensorProto.FLOAT16, onnx.TensorProto.DOUBLE])
def test_a_graph_may_give_floats_of_another_size(tmp_path, file, kind):
    usual = ModelRegistry().load("band-index")
    folder = shutil.copytree(usual.folder, tmp_path / "other")
    model = onnx.load(folder / file)
    for node in list(model.graph.node):
        for output in model.graph.output:
            if output.name == node.output[0]:
                node.output[0], output.type.tensor_type.elem_type = f"{output.name}32", kind
                cast = onnx.helper.make_node("Cast", node.output, [output.name], to=kind)
                model.graph.node.append(cast)
    onnx.save(model, folder / file)
    write_final_card(folder, usual.card)
    other, expected = (
        values(
            [
                event.model_dump()
                for event in feed(StreamProcessor("a", Layout(EPOC, 128), [b]), eeg(6))
            ]
        )
        for b in (Bundle(folder), usual)
    )
    assert len(expected)
    np.testing.assert_allclose(other, expected, atol=2e-3)
