"""`eegaffect train`."""

from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from eegaffect.cli import data_options, options
from eegaffect.cli.hints import RECORDING_HINTS, with_hints
from eegaffect.errors import UserError, listed

if TYPE_CHECKING:
    from eegaffect.montage.hints import Hints


class ServableBaseline(StrEnum):
    person = "person"
    none = "none"


@with_hints(*RECORDING_HINTS)
def train(
    data: data_options.Data,
    out: Annotated[Path, typer.Option(metavar="DIR", help="The folder for the bundle.")],
    arch: Annotated[
        str | None, typer.Option(metavar="A", help=f"{data_options.ARCHITECTURES}.")
    ] = None,
    start: Annotated[
        str | None, typer.Option("--from", metavar="BUNDLE", help="Fine-tune this network.")
    ] = None,
    montage: data_options.Montage = None,
    epochs: data_options.Epochs = None,
    seed: data_options.Seed = 0,
    changes: data_options.Changes = None,
    scale: data_options.Scale = None,
    threshold: data_options.Threshold = None,
    classes: data_options.Classes = None,
    dimensions: data_options.Dimensions = None,
    passband: data_options.Passband = None,
    baseline: Annotated[
        ServableBaseline, typer.Option(help="What is subtracted from each frame.")
    ] = ServableBaseline.person,
    name: Annotated[str, typer.Option(help="Its name in events. Default: the architecture.")] = "",
    description: Annotated[str, typer.Option(help="For the card: what its outputs mean.")] = "",
    credit: Annotated[str, typer.Option(help="For the card: whose data it is.")] = "",
    insist: Annotated[
        bool, typer.Option("--insist", help="Serve a personal model where it is at chance, too.")
    ] = False,
    jobs: data_options.Jobs = 1,
    scheduler: data_options.Scheduler = None,
    *,
    hints: "Hints",
) -> None:
    """Train a model, score it on unseen people, and write its bundle."""
    from eegaffect.inference.card import LONGEST_NAME
    from eegaffect_train import training
    from eegaffect_train.architectures import choose_settings
    from eegaffect_train.datasets import open_dataset
    from eegaffect_train.parallel import workers
    from eegaffect_train.tuning import start_from

    if len(name) > LONGEST_NAME:
        raise UserError(f"--name has {len(name)} characters. Keep it within {LONGEST_NAME}.")
    if not (arch or start):
        raise UserError(f"Give --arch {data_options.ARCHITECTURES}; or --from a bundle.")
    changed = data_options.parse_changes(changes, epochs)
    choices = data_options.make_choices(
        montage, passband, scale, threshold, classes, dimensions, baseline.value, seed
    )
    dataset = open_dataset(data, hints)
    if start:
        settings, choices = start_from(start, arch, dataset, choices, changed)
    else:
        [settings] = choose_settings([arch or ""], changed)
    naming = training.Naming(options.command_line(), name, description, credit)
    with workers(jobs, scheduler):
        card = training.train(dataset, settings, choices, naming, out, insist)
    print(f"Wrote {out}. Evidence: {card.evidence}.")
    for line in card.score_lines:
        print(line)
    if card.withheld:
        print(f"Served as null, for not beating chance: {listed(card.withheld)}. See --insist.")
