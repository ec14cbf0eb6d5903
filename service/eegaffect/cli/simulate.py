"""`eegaffect simulate`."""

from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from eegaffect.cli import data_options


class LayoutName(StrEnum):
    manifest = "manifest"
    deap = "deap"
    deap_mat = "deap-mat"
    dreamer = "dreamer"
    seed = "seed"


_AS_REAL = "Default: as in the real data set."


def simulate(
    out: Annotated[Path, typer.Argument(metavar="DIR", help="A new or empty folder.")],
    layout: Annotated[
        LayoutName, typer.Option(help="The kind of data set to write.")
    ] = LayoutName.manifest,
    subjects: Annotated[int, typer.Option(min=1, max=99, help="How many people.")] = 8,
    trials: Annotated[
        int | None, typer.Option(min=1, max=200, help=f"Trials in each session. {_AS_REAL}")
    ] = None,
    seconds: Annotated[
        int | None, typer.Option(min=2, max=600, help=f"The length of a trial. {_AS_REAL}")
    ] = None,
    sessions: Annotated[
        int, typer.Option(min=1, max=28, help="Sessions for each person, in the seed layout.")
    ] = 3,
    montage: data_options.Montage = None,
    response: Annotated[
        float,
        typer.Option(min=0, max=3, help="How strongly mood shows in the EEG; 0 is not at all."),
    ] = 1.0,
    seed: data_options.Seed = 0,
) -> None:
    """Write simulated people as a labelled data set."""
    from eegaffect_train.simulation.cohort import Cohort
    from eegaffect_train.simulation.layouts import write_dataset

    write_dataset(
        out, layout.value, Cohort(subjects, trials, seconds, sessions, seed, response), montage
    )
    print(f"Wrote {subjects} simulated {'person' if subjects == 1 else 'people'} to {out}.")
