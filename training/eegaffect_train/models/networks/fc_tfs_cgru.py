"""FC-TFS-CGRU (Wu et al. 2024, doi:10.3390/s24061979)."""

import math
from functools import partial

from pydantic import Field
from torch import Tensor, nn

from eegaffect.arrays import Floats32
from eegaffect_train.models.base import Architecture, Task
from eegaffect_train.models.networks.base import Network, NetworkSettings
from eegaffect_train.models.networks.shards import ShardDropout, encode_in_shards
from eegaffect_train.models.networks.trainer import fit_network

_LARGEST_MAP = 6
"""The second pooling is widened until the map is at most this many cells across."""


class FcTfsCgruSettings(NetworkSettings):
    name = "fc-tfs-cgru"
    kind = "plv-power"

    window_s: float = 1.0
    step_s: float = 0.25
    history: int = Field(default=8, ge=1)
    overlapping: int = Field(default=4, ge=1)
    filters: int = Field(default=16, ge=1)
    hidden: int = Field(default=48, ge=1)
    plv: bool = True
    cnn: bool = True
    gru: bool = True
    attention: bool = True
    halve_first_dropout: bool = True


def _stage(inputs: int, outputs: int, pool: int, dropout: float) -> nn.Sequential:
    """Equation 3: convolution, ReLU, pooling, dropout.

    Pooling before the ReLU gives the same values and gradients, and leaves it fewer cells to do.
    """
    return nn.Sequential(
        nn.Conv2d(inputs, outputs, 3, padding=1),
        nn.MaxPool2d(pool, ceil_mode=True),
        nn.ReLU(inplace=True),
        ShardDropout(dropout),
    )


class FcTfsCgru(Network):
    """Convolutions over PLV joined to band powers, then two GRUs, attention and a dense layer."""

    def __init__(self, task: Task[FcTfsCgruSettings], sample: Floats32) -> None:
        super().__init__(task, sample)
        settings = task.settings
        filters, hidden, dropout = settings.filters, settings.hidden, settings.dropout
        rows, columns = sample.shape[1:]
        self.first_column = 0 if settings.plv else rows
        columns -= self.first_column
        self.stages, width = nn.Sequential(), rows * columns
        if settings.cnn:
            pool = max(2, math.ceil(rows / 2 / _LARGEST_MAP))
            first_dropout = dropout / 2 if settings.halve_first_dropout else dropout
            self.stages.append(_stage(1, filters, 2, first_dropout))
            self.stages.append(_stage(filters, 2 * filters, pool, dropout))
            width = 2 * filters * math.ceil(rows / 2 / pool) * math.ceil(columns / 2 / pool)
        # The first GRU's input weights, split off so that they are applied once a frame.
        self.project = nn.Linear(width, 2 * hidden)
        self.grus = (
            nn.GRU(2 * hidden, hidden, num_layers=2, dropout=dropout, batch_first=True)
            if settings.gru
            else None
        )
        self.dropout = nn.Dropout(dropout)
        flat = (hidden if settings.gru else 2 * hidden) * task.features.frame.history
        self.attention = nn.Linear(flat, flat) if settings.attention else None
        self.dense = nn.Sequential(nn.Linear(flat, hidden), nn.ReLU(), nn.Dropout(dropout))
        self.add_classifiers(hidden)

    def forward_frame(self, frames: Tensor) -> Tensor:
        return self.project(self.stages(frames[:, None, :, self.first_column :]).flatten(1))

    def encode_batch(self, frames: Tensor) -> Tensor:
        if frames.is_cuda or not self.stages:
            return self.encode(frames)
        parameters = [*self.stages.parameters(), *self.project.parameters()]
        return encode_in_shards(self.encode, frames, parameters)

    def forward_sequence(self, history: Tensor) -> Tensor:
        states = history if self.grus is None else self.dropout(self.grus(history)[0])
        features = states.flatten(1)
        if self.attention is not None:
            # Equation 9, scaled so that even attention leaves the features as they are.
            weights = self.attention(features).softmax(dim=1)
            features = features * weights * self.attention.out_features
        return self.dense(features)


ARCHITECTURE = Architecture(FcTfsCgruSettings, partial(fit_network, FcTfsCgru))
