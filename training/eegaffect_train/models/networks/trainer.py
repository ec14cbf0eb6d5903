"""The one loop that trains every network."""

import copy
import logging
from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import replace
from pathlib import Path
from typing import TypeVar

import numpy as np
import torch
from safetensors import SafetensorError
from safetensors.torch import load
from scipy.special import log_softmax
from torch import Tensor
from torch.nn.functional import cross_entropy
from torch.optim.swa_utils import AveragedModel, get_ema_multi_avg_fn

from eegaffect.arrays import Floats32
from eegaffect.errors import UserError
from eegaffect_train.data.labels import UNKNOWN
from eegaffect_train.data.splits import hold_out
from eegaffect_train.data.windows import Windows
from eegaffect_train.models.base import Task
from eegaffect_train.models.networks.base import Network, NetworkSettings
from eegaffect_train.models.networks.device import training_device
from eegaffect_train.models.networks.trained import TrainedNetwork
from eegaffect_train.progress import track

NetworkSettingsT = TypeVar("NetworkSettingsT", bound=NetworkSettings)

_SCALER_FRAMES = 4096
_FEWEST_STEPS = 16
_TEMPERATURES = np.geomspace(1, 16, 17)
_OPTIMISERS: dict[str, Callable[..., torch.optim.Optimizer]] = {
    "adam": torch.optim.Adam,
    "rmsprop": torch.optim.RMSprop,
    "adagrad": torch.optim.Adagrad,
}

log = logging.getLogger(__name__)


def _fit_temperatures(probabilities: Floats32, windows: Windows) -> tuple[float, list[float]]:
    """For each dimension, the temperature that best corrects overconfidence; and the loss then.

    On new people a network grows overconfident long before it stops getting more right, so the
    raw loss would stop it too soon. Every class counts the same.
    """
    losses, temperatures = [], []
    for logits, labels in zip(
        np.log(probabilities + 1e-30).swapaxes(0, 1), windows.labels.T, strict=True
    ):
        scaled = log_softmax(logits / _TEMPERATURES[:, None, None], axis=2)
        each = [-scaled[:, labels == k, k].mean(axis=1) for k in set(labels) - {UNKNOWN}]
        loss = np.mean(each, axis=0) if each else np.zeros(1)
        losses.append(loss.min())
        temperatures.append(float(_TEMPERATURES[loss.argmin()]))
    return float(np.mean(losses)), temperatures


class Trainer:
    """Optimises a network an epoch at a time, and keeps a running average of its weights."""

    def __init__(self, network: Network, windows: Windows, unlabelled: Windows | None) -> None:
        task, settings = network.task, network.task.settings
        self._network, self._windows, self._unlabelled = network, windows, unlabelled
        self._device, self._settings = network.centre.device, settings
        self._random = np.random.default_rng(task.seed)
        self._weights = [
            self._tensor(windows.class_weights(dimension, len(task.classes))).float()
            for dimension in range(len(task.dimensions))
        ]
        self._auxiliary_loss = network.auxiliary_loss(windows)
        learners = torch.nn.ModuleList([network])
        if self._auxiliary_loss is not None:
            learners.append(self._auxiliary_loss.to(self._device))
        self._optimiser = _OPTIMISERS[settings.optimiser](
            learners.parameters(),
            settings.learning_rate,
            weight_decay=settings.weight_decay,
            foreach=True,
        )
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

    def _draw_length(self, windows: Windows) -> int:
        """Where a model accepts several lengths each batch has one, to learn to predict early."""
        return int(self._random.integers(windows.length.min(), windows.length.max() + 1))

    def _draw(self, windows: Windows, size: int, length: int | None = None) -> Windows:
        length = length or self._draw_length(windows)
        long_enough = np.flatnonzero(windows.length >= length)
        batch = windows[self._random.choice(long_enough, size)]
        return replace(batch, length=np.full(size, length))

    def _drawn_batches(self) -> Iterator[Windows]:
        """As many windows as hold each frame once, drawn independently."""
        windows, size, most = self._windows, self._settings.batch, self._settings.overlapping
        steps = max(_FEWEST_STEPS, len(windows.non_overlapping()) // size)
        if most == 1:
            yield from (self._draw(windows, size) for _ in range(steps))
            return
        batches = []
        for length, count in Counter(self._draw_length(windows) for _ in range(steps)).items():
            drawn = self._draw(windows, count * size, length).shuffled_in_runs(most, self._random)
            batches += [drawn[start : start + size] for start in range(0, len(drawn), size)]
        yield from (batches[index] for index in self._random.permutation(steps))

    def _end_to_end_batches(self) -> Iterator[Windows]:
        windows, size = self._windows[self._windows.end_to_end()], self._settings.batch
        # A batch is cut to its shortest window, so windows of like length go together.
        order = np.lexsort((self._random.random(len(windows)), windows.length))
        for start in self._random.permutation(range(0, len(order), size)):
            yield windows[order[start : start + size]]

    def _features(self, batch: Windows) -> Tensor:
        network, length = self._network, int(batch.length.min())
        if self._settings.overlapping > 1:
            distinct, indices = batch.distinct_frames(length)
            encodings = network.encode_batch(self._tensor(distinct))
            return network.forward_sequence(encodings[self._tensor(indices)])
        frames = self._tensor(batch.frames(length)).flatten(0, 1)
        return network.forward_sequence(network.encode_batch(frames).unflatten(0, (-1, length)))

    def _auxiliary(self, batch: Windows, features: Tensor) -> Tensor | float:
        if self._auxiliary_loss is None:
            return 0.0
        unlabelled = None
        if self._unlabelled is not None:
            unlabelled = self._features(self._draw(self._unlabelled, len(batch)))
        return self._auxiliary_loss(batch, features, unlabelled)

    def _step(self, batch: Windows) -> float:
        features = self._features(batch)
        tasks = zip(
            self._network.classify(features),
            self._tensor(batch.labels).T,
            self._weights,
            strict=True,
        )
        losses = [cross_entropy(*each, ignore_index=UNKNOWN, reduction="none") for each in tasks]
        loss = torch.stack(losses).mean()
        self._optimiser.zero_grad()
        (loss + self._auxiliary(batch, features)).backward()
        torch.nn.utils.clip_grad_norm_(self._network.parameters(), 5.0)
        self._optimiser.step()
        self._average.update_parameters(self._network)
        return loss.item()

    def epoch(self) -> float:
        """Returns the mean loss."""
        self._network.train()
        batches = self._drawn_batches if self._settings.replacement else self._end_to_end_batches
        return float(np.mean([self._step(batch) for batch in batches()]))


def _load_weights(network: Network, file: Path) -> None:
    """The scaling comes along. A classifier for a new dimension or new classes starts afresh."""
    try:
        saved = load(file.read_bytes())
    except SafetensorError as error:
        raise UserError(f"{file} is damaged ({error}). Restore it, or train afresh.") from error
    state = network.state_dict()
    fitting = {
        name: x for name, x in saved.items() if name in state and x.shape == state[name].shape
    }
    if any(name not in fitting and not name.startswith("classifiers.") for name in state):
        raise UserError(f"{file} does not match its card. Restore the bundle, or train afresh.")
    network.load_state_dict(state | fitting)


def fit_network(
    build: Callable[[Task[NetworkSettingsT], Floats32], Network],
    task: Task[NetworkSettingsT],
    windows: Windows,
    unlabelled: Windows | None,
) -> TrainedNetwork:
    """Train the network that `build` makes, stopping early on a held-out part of the windows."""
    settings = task.settings
    report = log.info if task.verbose else log.debug
    # With more of its own threads, PyTorch rounds by their number. `shards` uses the other cores.
    torch.set_num_threads(1)
    device = training_device(task.device)  # before the seed is set: its probe draws numbers
    torch.manual_seed(task.seed)
    training, validation = windows, windows[:0]
    if settings.patience:
        training, validation, _ = hold_out(windows, task.seed + 1)
    network = build(task, training.sample_frames(_SCALER_FRAMES))
    if task.weights:
        _load_weights(network, task.weights)
    network.to(device)
    network.to(memory_format=torch.channels_last)  # type: ignore[call-overload]
    trainer = Trainer(network, training, unlabelled)

    best, best_loss, best_epoch = trainer.averaged, np.inf, 0
    epochs = range(1, settings.epochs + 1)
    may_stop = len(validation) > 0 and settings.patience + 1 < settings.epochs
    for epoch in track(epochs, "Epochs", may_stop=may_stop, fills_step=True):
        line = f"Epoch {epoch} of {settings.epochs}: loss {trainer.epoch():.3f}"
        if not len(validation):
            report(line)
            continue
        probabilities = TrainedNetwork(trainer.averaged).predict(validation)
        loss, temperatures = _fit_temperatures(probabilities, validation)
        report(f"{line}, validation loss {loss:.3f}")
        if loss < best_loss:
            best, best_loss, best_epoch = copy.deepcopy(trainer.averaged), loss, epoch
            best.scale_temperature(temperatures)
        elif epoch - best_epoch >= settings.patience:
            report(f"Stopping early, and keeping epoch {best_epoch}.")
            break
    return TrainedNetwork(best)
