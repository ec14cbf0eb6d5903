"""Band power at each electrode: over all the clean signal, and in each condition against that."""

from collections.abc import Sequence
from typing import TypeAlias

import numpy as np

from eegaffect.analysis.report.estimates import mean_present, numbers
from eegaffect.analysis.report.series import electrode_power
from eegaffect.analysis.report.table import TrialTable
from eegaffect.analysis.session import POWER_FRAME
from eegaffect.arrays import Floats

Maps: TypeAlias = dict[str, dict[str, float | None]]


def scalp_maps(table: TrialTable, conditions: Sequence[int]) -> tuple[Maps, list[Maps]]:
    """Every person counts the same, and headsets may differ."""
    electrodes = list(dict.fromkeys(e for run in table.runs for e in run.session.layout.channels))
    shape = len(electrodes), len(POWER_FRAME.bands)
    whole = np.full((len(table.runs), *shape), np.nan)
    trials = np.full((len(table.run), *shape), np.nan, np.float32)
    for number, run in enumerate(table.runs):
        power, rows = electrode_power(run.whole_session()), np.flatnonzero(table.run == number)
        columns = np.array([electrodes.index(name) for name in run.session.layout.channels])
        whole[number, columns] = mean_present(power.values)
        means = power.trial_means(table.start_s[rows], table.end_s[rows])
        trials[np.ix_(rows, columns)] = means.values
    owners = np.array([run.subject for run in table.runs])
    usual = np.array([mean_present(whole[owners == subject]) for subject in table.subjects])

    def by_name(people: Floats) -> Maps:
        bands = zip(POWER_FRAME.bands, mean_present(people).T, strict=True)
        return {band: dict(zip(electrodes, numbers(row), strict=True)) for band, row in bands}

    def in_condition(condition: int) -> Floats:
        chosen = ((table.condition == condition) & (table.person == p) for p in range(len(usual)))
        return np.array([mean_present(trials[rows].astype(float)) for rows in chosen])

    return by_name(usual), [by_name(in_condition(condition) - usual) for condition in conditions]
