"""MATLAB files, told apart by their variables: DEAP, DREAMER or SEED."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, Literal

from eegaffect.devices.options import SourceOptions
from eegaffect.errors import UserError, listed
from eegaffect.formats.datasets import deap, dreamer, seed
from eegaffect.formats.datasets.trials import SubjectTrials
from eegaffect.formats.recording import SIMULATED_MARK, Recording
from eegaffect.formats.warning_filter import filtered_warnings

SUFFIXES = (".mat",)


def recognises(start: bytes) -> bool:
    return start.startswith(b"MATLAB ") and b"MAT-file" in start[:30]


@contextmanager
def _reading() -> Iterator[Any]:
    import scipy.io

    try:
        with filtered_warnings("ignore"):
            yield scipy.io
    except NotImplementedError as error:
        raise UserError("It is a MATLAB 7.3 file. Save it again with save(..., '-v7').") from error
    except Exception as error:  # a damaged file can raise nearly anything
        raise UserError(
            "It is a MATLAB file, but truncated or damaged. Download or copy it again."
        ) from error


def variables_of(path: Path) -> dict[str, Any]:
    with _reading() as reader:
        return dict(reader.loadmat(str(path)))


def kind_of(path: Path) -> Literal["deap", "dreamer", "seed"]:
    with _reading() as reader:
        names = [name for name, *_ in reader.whosmat(str(path))]
    if "DREAMER" in names:
        return "dreamer"
    if seed.trial_names(names):
        return "seed"
    if {"data", "labels"} & set(names):
        return "deap"
    raise UserError(
        f"It holds no EEG in the layout of DEAP, DREAMER or SEED (found {listed(names)}), or it "
        "is truncated. Export other EEG as EDF or CSV."
    )


def trials_of(path: Path, variables: dict[str, Any], subject: int | None = None) -> SubjectTrials:
    simulated = SIMULATED_MARK.encode() in variables["__header__"]
    if "DREAMER" in variables:
        return dreamer.trials_of(variables, subject, simulated)
    if seed.trial_names(variables):
        labels = path.with_name("label.mat")
        return seed.trials_of(
            variables, variables_of(labels) if labels.exists() else None, simulated
        )
    return deap.trials_of(variables, simulated)


def read(path: Path, options: SourceOptions) -> Recording:
    if kind_of(path) != "dreamer":
        options.reject_selection("subject")
    return trials_of(path, variables_of(path), options.subject).recording(options)
