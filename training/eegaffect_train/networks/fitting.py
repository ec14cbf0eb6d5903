"""The one loop that trains every network."""

import copy
import logging
from collections.abc import Iterator

import numpy as np
import torch
from torch import Tensor
from torch.nn.functional import cross_entropy
from torch.optim.swa_utils import AveragedModel, get_ema_multi_avg_fn

from eegaffect.arrays import Floats32
from eegaffect_train.architectures import NetworkSettings
from eegaffect_train.labels import UNKNOWN
from eegaffect_train.networks import NETWORKS
from eegaffect_train.networks.base import Network
from eegaffect_train.networks.trained import TrainedNetwork
from eegaffect_train.splits import hold_out
from eegaffect_train.study import Task
from eegaffect_train.windows import Windows

_SCALER_FRAMES = 4096
_FEWEST_STEPS = 16
_OPTIMISERS = {
    "adam": torch.optim.Adam,
    "rmsprop": torch.optim.RMSprop,
    "adagrad": torch.optim.Adagrad,
}

log = logging.getLogger(__name__)


def _batches(
    windows: Windows, size: int, random: np.random.Generator
) -> Iterator[tuple[Windows, int]]:
    """Random windows, cut to one length. An epoch sees each frame about once.

    Where a model accepts several lengths, each batch draws one, so that it learns to speak early.
    """
    shortest, longest = int(windows.length.min()), int(windows.length.max())
    for _ in range(max(_FEWEST_STEPS, len(windows.apart()) // size)):
        length = int(random.integers(shortest, longest + 1))
        yield windows[random.choice(np.flatnonzero(windows.length >= length), size)], length


def _validation_loss(chances: Floats32, windows: Windows) -> float:
    """Cross-entropy with every class counting the same, averaged over the dimensions."""
    losses = []
    for dimension, labels in enumerate(windows.labels.T):
        for label in set(labels) - {UNKNOWN}:
            losses.append(-np.log(chances[labels == label, dimension, label] + 1e-7).mean())
    return float(np.mean(losses))


class _Trainer:
    def __init__(self, network: Network, settings: NetworkSettings, windows: Windows) -> None:
        task = network.task
        self._network, self._settings, self._windows = network, settings, windows
        self._device = network.centre.device
        self._random = np.random.default_rng(task.seed)
        self._optimiser = _OPTIMISERS[settings.optimiser](
            network.parameters(), settings.learning_rate, weight_decay=settings.weight_decay
        )
        self._weights = [
            self._tensor(windows.class_weights(dimension, len(task.classes))).float()
            for dimension in range(len(task.dimensions))
        ]
        # A running average of the weights is steadier than the last step's.
        self._average = AveragedModel(
            network, multi_avg_fn=get_ema_multi_avg_fn(0.95), use_buffers=True
        )

    @property
    def averaged(self) -> Network:
        assert isinstance(self._average.module, Network)
        return self._average.module

    def _tensor(self, array: np.ndarray) -> Tensor:
        return torch.from_numpy(array).to(self._device)

    def _loss(self, batch: Windows, length: int) -> Tensor:
        network, labels = self._network, self._tensor(batch.labels)
        summary = network.summarise(network.encode_runs(self._tensor(batch.frames(length))))
        losses = [
            cross_entropy(logits, truth, weights, ignore_index=UNKNOWN, reduction="none").mean()
            for logits, truth, weights in zip(
                network.classify(summary), labels.T, self._weights, strict=True
            )
        ]
        return torch.stack(losses).mean()

    def epoch(self) -> float:
        self._network.train()
        losses = []
        for batch, length in _batches(self._windows, self._settings.batch, self._random):
            self._optimiser.zero_grad()
            loss = self._loss(batch, length)
            loss.backward()
            torch.nn.utils.clip_grad_norm_(self._network.parameters(), 5.0)
            self._optimiser.step()
            self._average.update_parameters(self._network)
            losses.append(loss.item())
        return float(np.mean(losses))


def fit_network(task: Task, windows: Windows, *, verbose: bool = False) -> TrainedNetwork:
    settings = task.settings
    assert isinstance(settings, NetworkSettings)
    report = log.info if verbose else log.debug
    # One thread: these networks gain little from more, and results then repeat on any machine.
    torch.set_num_threads(1)
    torch.manual_seed(task.seed)
    training, validation = windows, windows[:0]
    if settings.patience:
        training, validation, _ = hold_out(windows, task.seed + 1)
    network = NETWORKS[settings.name](task, training.sample_frames(_SCALER_FRAMES))
    trainer = _Trainer(
        network.to("cuda" if torch.cuda.is_available() else "cpu"), settings, training
    )

    best, best_loss, best_epoch = trainer.averaged, np.inf, 0
    for epoch in range(1, settings.epochs + 1):
        line = f"Epoch {epoch} of {settings.epochs}: loss {trainer.epoch():.3f}"
        if not len(validation):
            report(line)
            continue
        loss = _validation_loss(TrainedNetwork(trainer.averaged).predict(validation), validation)
        report(f"{line}, validation loss {loss:.3f}")
        if loss < best_loss:
            best, best_loss, best_epoch = copy.deepcopy(trainer.averaged), loss, epoch
        elif epoch - best_epoch >= settings.patience:
            report(f"Stopping early, and keeping epoch {best_epoch}.")
            break
    return TrainedNetwork(best)
