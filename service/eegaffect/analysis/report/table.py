"""Every trial of every run as one row, with its mean of each measure."""

from collections.abc import Callable, Sequence
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from eegaffect.analysis.report.contrasts import Observations
from eegaffect.analysis.report.estimates import FEWEST_PEOPLE, FEWEST_TRIALS, mean_present
from eegaffect.analysis.report.results import Artefact, Measure, Unit
from eegaffect.analysis.report.runs import Run
from eegaffect.analysis.report.series import (
    Series,
    artefact_series,
    measure_series,
    usable_series,
)
from eegaffect.arrays import Floats, Ints


class TrialTable:
    """Its columns are arrays in order of run, and then of time."""

    def __init__(self, runs: Sequence[Run]) -> None:
        self.runs = runs
        self.subjects = list(dict.fromkeys(run.subject for run in runs))
        found = [measure_series(run.whole_session()) for run in runs]
        self.series = [{measure.name: series for measure, series in own} for own in found]
        """For each run, by the measure's name."""
        measures = {measure.name: measure for own in found for measure, _ in own}.values()
        self.measures: list[Measure] = sorted(measures, key=lambda m: m.model is None)

        trials = [trial for run in runs for trial in run.trials]
        self.labels = list(dict.fromkeys(trial.condition for trial in trials))
        numbered = {label: number for number, label in enumerate(self.labels)}
        self.condition = np.array([numbered[trial.condition] for trial in trials], int)
        self.start_s = np.array([trial.start_s for trial in trials], float)
        self.end_s = np.array([trial.end_s for trial in trials], float)
        self.run = np.repeat(np.arange(len(runs)), [len(run.trials) for run in runs])
        self.person = np.array([self.subjects.index(run.subject) for run in runs])[self.run]

        self.values = {measure.name: np.full(len(trials), np.nan) for measure in self.measures}
        self.carry_over = {name: column.copy() for name, column in self.values.items()}
        for number, own in enumerate(self.series):
            rows = self.run == number
            for name, series in own.items():
                means = series.trial_means(self.start_s[rows], self.end_s[rows])
                self.values[name][rows], self.carry_over[name][rows] = means
        self.usable = self._whole_trials(lambda number: usable_series(runs[number].session))
        artefacts = [artefact_series(run.session) for run in runs]
        self.artefacts: dict[Artefact, Floats] = {
            name: self._whole_trials([own[name] for own in artefacts].__getitem__)
            for name in artefacts[0]
        }

    def _whole_trials(self, series_of: Callable[[int], Series]) -> Floats:
        each_run = [self.run == number for number in range(len(self.runs))]
        return np.concatenate(
            [
                series_of(number).means(self.start_s[rows], self.end_s[rows])
                for number, rows in enumerate(each_run)
            ]
        )

    @cached_property
    def _stretch(self) -> Ints:
        """A new baseline shifts a model's values, so it starts a stretch, as a new file does."""
        stretch, first = np.zeros(len(self.run), np.int64), 0
        for number, run in enumerate(self.runs):
            retakes = [marker.t for marker in run.session.markers if marker.retake]
            rows = self.run == number
            stretch[rows] = first + np.searchsorted(retakes, self.start_s[rows], "right")
            first += len(retakes) + 1
        return stretch

    def usual(self, measure: str, subject: str) -> Floats:
        """A person's mean of a band in all their clean signal. Each recording counts the same."""
        runs = zip(self.runs, self.series, strict=True)
        means = [mean_present(own[measure].values) for run, own in runs if run.subject == subject]
        return mean_present(np.array(means))

    def observations(self, column: Floats, first: int, second: int) -> Observations:
        """A column's values in two conditions."""
        middle = (self.start_s + self.end_s) / 2
        everything = Observations(
            column, self.condition == second, middle, self._stretch, self.person
        )
        return everything.where(everything.second | (self.condition == first))

    def units(self, values: Floats, rows: NDArray[np.intp]) -> tuple[Floats, Unit, int]:
        """What to resample, given the values of these rows; its name; and the fewest that will do.

        That is each person's mean where there are enough people, and otherwise the trials.
        """
        person = self.person[rows]
        if len(people := np.unique(person)) < FEWEST_PEOPLE:
            return values, "trials", FEWEST_TRIALS
        means = np.array([mean_present(values[person == each]) for each in people])
        return means, "people", FEWEST_PEOPLE
