"""`eegaffect simulate`."""

from pathlib import Path
from typing import Annotated

import typer

from eegaffect.cli import data_options
from eegaffect.errors import UserError


def simulate(
    out: Annotated[Path, typer.Argument(metavar="DIR", help="A new or empty folder.")],
    subjects: Annotated[int, typer.Option(min=1, max=999)] = 8,
    trials: Annotated[int, typer.Option(min=1, max=999)] = 12,
    seconds: Annotated[int, typer.Option(min=2, max=600, help="Of each trial.")] = 20,
    montage: data_options.Montage = None,
    response: Annotated[
        float, typer.Option(min=0, max=3, help="How strongly mood shows; 0 is not at all.")
    ] = 1.0,
    seed: data_options.Seed = 0,
) -> None:
    """Write simulated people as a labelled data set."""
    from eegaffect.montage.presets import parse_montage
    from eegaffect_train.simulation import Cohort, write_manifest

    electrodes = parse_montage(montage or "epoc")
    try:
        out.mkdir(parents=True, exist_ok=True)
        if any(out.iterdir()):
            raise UserError(
                f"{out} is not empty. Give a new folder, so that nothing is overwritten."
            )
        write_manifest(out, Cohort(subjects, trials, seconds, seed, response), electrodes)
    except OSError as error:
        raise UserError(f"{out} cannot be written ({error.strerror}). Choose another.") from error
    print(f"Wrote {subjects} simulated people to {out}.")
