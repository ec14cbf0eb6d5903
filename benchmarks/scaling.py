"""The cost of an FC-TFS-CGRU prediction against electrodes and against streams."""

import tempfile
from pathlib import Path

import numpy as np

from benchmarks.harness import MODEL, RATE, Table, micro, side_by_side, wide_signal
from benchmarks.steps import our_step
from eegaffect.features.config import FeatureConfig
from eegaffect.features.extractor import frames_of
from eegaffect.formats.datasets import seed
from eegaffect.inference.backend import Device
from eegaffect.inference.bundle import Bundle
from eegaffect.inference.registry import ModelRegistry
from eegaffect.montage.layout import Layout
from eegaffect_train.export.bundle import write_final_card
from eegaffect_train.models.base import Task
from eegaffect_train.models.networks.fc_tfs_cgru import FcTfsCgru, FcTfsCgruSettings
from eegaffect_train.models.networks.trained import TrainedNetwork

_CHANNELS = (4, 8, 14, 32, 62)
_STREAMS = (1, 8, 64, 200, 500)


def _untrained(like: Bundle, layout: Layout, folder: Path) -> Bundle:
    """The network as `train` would size it for these electrodes. Its weights cost the same."""
    card = like.card.model_copy(update={"electrodes": layout.channels})
    config = FeatureConfig.model_validate(card.model_dump())
    signal = wide_signal(len(layout.channels))[: 20 * RATE]
    sample = np.array([frame for _, frame in frames_of([signal], layout, config)], np.float32)
    task = Task(FcTfsCgruSettings(), config, tuple(card.dimensions), ("low", "high"), 0)
    TrainedNetwork(FcTfsCgru(task, sample)).export(folder)
    write_final_card(folder, card)
    return Bundle(folder, like.device)


def run(device: Device = "cpu") -> Table:
    bundle = ModelRegistry(device).load(MODEL)
    cases, steps = [], []
    for count in _CHANNELS:
        layout = Layout(seed.LAYOUT.channels[:count], RATE)
        with tempfile.TemporaryDirectory() as folder:
            steps.append(
                our_step(_untrained(bundle, layout, Path(folder)), 1, layout, wide_signal(count))
            )
        cases.append((count, 1))
    for streams in _STREAMS[1:]:
        steps.append(our_step(bundle, streams))
        cases.append((14, streams))
    times = [
        time / streams
        for time, (_, streams) in zip(side_by_side(*steps, seconds=12), cases, strict=True)
    ]
    yield ["Electrodes", "Streams", "A prediction", "Against 14 electrodes, 1 stream"]
    for (count, streams), time in zip(cases, times, strict=True):
        yield [str(count), str(streams), micro(time), f"{time / times[cases.index((14, 1))]:.2f}×"]
