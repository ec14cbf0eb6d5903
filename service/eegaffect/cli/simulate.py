"""`eegaffect simulate`."""

from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from eegaffect.cli import data_options
from eegaffect.errors import UserError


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
        LayoutName, typer.Option(help="Whose files to imitate.")
    ] = LayoutName.manifest,
    subjects: Annotated[int, typer.Option(min=1, max=99)] = 8,
    trials: Annotated[int | None, typer.Option(min=1, max=200, help=_AS_REAL)] = None,
    seconds: Annotated[
        int | None, typer.Option(min=2, max=600, help=f"A trial's. {_AS_REAL}")
    ] = None,
    sessions: Annotated[int, typer.Option(min=1, max=28, help="For SEED.")] = 3,
    montage: data_options.Montage = None,
    response: Annotated[
        float, typer.Option(min=0, max=3, help="How strongly mood shows; 0 is not at all.")
    ] = 1.0,
    seed: data_options.Seed = 0,
) -> None:
    """Write simulated people as a labelled data set."""
    from eegaffect.montage.presets import parse_montage
    from eegaffect_train.simulation import layouts
    from eegaffect_train.simulation.cohort import Cohort

    if montage and layout != "manifest":
        raise UserError(f"The {layout} layout has its own electrodes. Leave out --montage.")
    electrodes = parse_montage(montage or "epoc")
    cohort = Cohort(subjects, trials, seconds, sessions, seed, response)
    writers = {
        "manifest": lambda: layouts.write_manifest(out, cohort, electrodes),
        "deap": lambda: layouts.write_deap(out, cohort),
        "deap-mat": lambda: layouts.write_deap(out, cohort, ".mat"),
        "dreamer": lambda: layouts.write_dreamer(out, cohort),
        "seed": lambda: layouts.write_seed(out, cohort),
    }
    try:
        out.mkdir(parents=True, exist_ok=True)
        if any(out.iterdir()):
            raise UserError(f"{out} is not empty. Give a new folder, so nothing is overwritten.")
        writers[layout]()
    except OSError as error:
        raise UserError(f"{out} cannot be written ({error.strerror}). Choose another.") from error
    print(f"Wrote {subjects} simulated people to {out}.")
