"""The Bi-LSTM on dynamic energy features (Zhu et al. 2022, doi:10.3389/fncom.2021.741086)."""

import numpy as np
import torch
from scipy.special import entr
from scipy.stats import rankdata
from torch import Tensor, nn

from eegaffect.arrays import Floats, Floats32
from eegaffect_train.architectures import EnergyBilstmSettings
from eegaffect_train.networks.base import Network
from eegaffect_train.study import Task

BINS = 8
_KEPT_SHARE = 0.95


def mutual_information(features: Floats32) -> Floats:
    """Between every two columns, in nats, with each cut into bins of equal count."""
    bins = (BINS * (rankdata(features, method="min", axis=0) - 1) // len(features)).astype(int)
    members = np.eye(BINS)[bins]
    joint = np.einsum("nai,nbj->abij", members, members, optimize=True) / len(features)
    joint_entropy = entr(joint).sum(axis=(2, 3))
    entropy = np.diag(joint_entropy)
    return entropy[:, None] + entropy[None, :] - joint_entropy


def principal_axes(features: Floats32) -> Floats:
    """PCA of the mutual-information matrix: its leading eigenvectors, to 95% of the eigenvalues.

    The other columns are zero, so that the network's shape does not depend on the data.
    """
    values, vectors = np.linalg.eigh(mutual_information(features))
    values, vectors = values[::-1].clip(min=0), vectors[:, ::-1]
    return vectors * (np.cumsum(values) - values < _KEPT_SHARE * values.sum())


class EnergyBilstm(Network):
    """Mutual-information PCA, then Bi-LSTM, dropout, LSTM and two dense layers."""

    axes: Tensor

    def __init__(self, task: Task, sample: Floats32) -> None:
        super().__init__(task, sample)
        settings = task.settings
        assert isinstance(settings, EnergyBilstmSettings)
        hidden = settings.hidden
        self.register_buffer("axes", torch.tensor(principal_axes(sample), dtype=torch.float32))
        self.both_ways = nn.LSTM(sample.shape[1], hidden, batch_first=True, bidirectional=True)
        self.dropout = nn.Dropout(settings.dropout)
        self.onward = nn.LSTM(2 * hidden, hidden // 2, batch_first=True)
        self.dense = nn.Sequential(nn.Linear(hidden // 2, hidden), nn.ReLU())
        self.add_classifiers(hidden)

    def embed(self, frames: Tensor) -> Tensor:
        return frames @ self.axes

    def summarise(self, history: Tensor) -> Tensor:
        context = self.dropout(self.both_ways(history)[0])
        return self.dense(self.onward(context)[0][:, -1])
