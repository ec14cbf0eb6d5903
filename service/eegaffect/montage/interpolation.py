"""Spherical-spline interpolation (Perrin et al. 1989)."""

from collections.abc import Sequence

import numpy as np
from numpy.polynomial.legendre import legval

from eegaffect.arrays import Floats
from eegaffect.montage.positions import positions

_STIFFNESS = 4
_TERMS = 50
_SMOOTHING = 1e-5


def _spline(cosines: Floats) -> Floats:
    n = np.arange(1.0, _TERMS + 1)
    series = (2 * n + 1) / (n * (n + 1)) ** _STIFFNESS / (4 * np.pi)
    return np.asarray(legval(cosines, np.concatenate([[0], series])))


def interpolation_matrix(known: Sequence[str], wanted: Sequence[str]) -> Floats:
    """Weights, shaped (wanted, known), that estimate some electrodes from others."""
    here, there = positions(known), positions(wanted)
    count = len(known)
    system = np.ones((count + 1, count + 1))
    system[:count, :count] = _spline(here @ here.T) + _SMOOTHING * np.eye(count)
    system[count, count] = 0
    basis = np.column_stack([_spline(there @ here.T), np.ones(len(wanted))])
    return np.linalg.solve(system, basis.T).T[:, :count]
