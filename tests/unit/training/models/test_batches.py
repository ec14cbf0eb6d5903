"""Batches in which overlapping windows share their frames."""

import numpy as np
import torch

from eegaffect.features.config import FeatureConfig
from eegaffect.inference.card import CLASSES
from eegaffect_train.data.dataset import Trial
from eegaffect_train.data.windows import Windows
from eegaffect_train.models.base import Task
from eegaffect_train.models.networks.energy_bilstm import EnergyBilstm
from eegaffect_train.models.networks.fc_tfs_cgru import FcTfsCgru
from eegaffect_train.models.networks.trainer import Trainer
from eegaffect_train.models.registry import choose_settings

ELECTRODES = "F3", "F4", "O1", "O2"


def task_and_windows(architecture="fc-tfs-cgru", shape=(4, 8), **changes):
    """Forty trials of 128 frames of noise."""
    [settings] = choose_settings([architecture], {"hidden": 4} | changes)
    frame, random = settings.frame((4, 45)), np.random.default_rng(0)
    features = FeatureConfig(electrodes=ELECTRODES, passband=(4, 45), frame=frame)
    frames = random.standard_normal((40, 128, *shape), np.float32)
    trials = [Trial(f"s{i // 4}", "", str(i), {}, own) for i, own in enumerate(frames)]
    windows = Windows.of(trials, np.arange(40)[:, None] % 2, frame)
    return Task(settings, features, ("arousal",), CLASSES[2], 0), windows


def batches_of_an_epoch(network, task, windows):
    trainer, batches = Trainer(network(task, windows.sample_frames(64)), windows, None), []
    trainer._step = lambda batch: batches.append(batch) or 0.0
    trainer.epoch()
    return batches


def places(*batches):
    return sorted(pair for batch in batches for pair in zip(batch.trial, batch.end, strict=True))


def test_distinct_frames_rebuild_the_windows():
    _, windows = task_and_windows()
    batch = windows[np.array([120, 0, 3, 121, 3, len(windows) - 1])]
    frames, indices = batch.distinct_frames(8)
    assert len(frames) == 11 + 3 * 8
    np.testing.assert_array_equal(frames[indices], batch.frames(8))


def test_runs_end_at_a_gap_at_a_trials_end_and_at_the_limit():
    _, windows = task_and_windows()
    runs = [[0, 1, 8], [15, 16], [24], [120], [121, 122]]
    chosen = windows[np.concatenate(runs)[::-1]]
    orders = set()
    for seed in range(10):
        shuffled = chosen.shuffled_in_runs(3, np.random.default_rng(seed))
        order = (shuffled.trial * 121 + shuffled.end - 8).tolist()
        assert sorted(order) == np.concatenate(runs).tolist()
        assert all(order[order.index(run[0]) :][: len(run)] == run for run in runs)
        orders.add(tuple(order))
    assert len(orders) > 7


def test_an_epoch_has_the_same_windows_in_batches_that_are_still_mixed():
    apart, together = (
        batches_of_an_epoch(FcTfsCgru, *task_and_windows(overlapping=most)) for most in (1, 4)
    )
    assert places(*together) == places(*apart)
    assert [len(batch) for batch in together] == [32] * 20
    assert np.mean([len(set(batch.subjects)) for batch in together]) > 7  # of 10
    assert np.mean([len(batch.distinct_frames(8)[0]) for batch in together]) < 0.75 * 32 * 8


def test_a_batch_has_one_length_where_the_model_reads_several():
    task, windows = task_and_windows("energy-bilstm", (6,), overlapping=4)
    batches = batches_of_an_epoch(EnergyBilstm, task, windows)
    assert all(
        len(set(batch.length)) == 1 and min(batch.end) >= batch.length[0] for batch in batches
    )
    assert len({batch.length[0] for batch in batches}) > 5


def test_sharing_frames_changes_no_gradient():
    gradients = []
    for most in (1, 4):
        task, windows = task_and_windows(overlapping=most, dropout=0)
        torch.manual_seed(0)
        network = FcTfsCgru(task, windows.sample_frames(64))
        Trainer(network, windows, None)._step(windows[100:160:2])
        gradients.append([parameter.grad for parameter in network.parameters()])
    torch.testing.assert_close(*gradients)
