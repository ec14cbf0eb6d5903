"""`eegaffect train`."""

from dataclasses import replace
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from eegaffect.cli import data_options, options
from eegaffect.cli.source_options import EVENT_OPTIONS, RECORDING_OPTIONS, with_source_options
from eegaffect.errors import listed

if TYPE_CHECKING:
    from eegaffect.devices.options import SourceOptions
    from eegaffect_train.data.config import DataConfig


class ServableBaseline(StrEnum):
    person = "person"
    none = "none"


@with_source_options(*RECORDING_OPTIONS, *EVENT_OPTIONS)
@data_options.with_data_options
def train(
    data: data_options.PooledData,
    out: Annotated[Path, typer.Option(metavar="DIR", help="The folder for the bundle.")],
    arch: Annotated[str | None, typer.Option(metavar="A", help="{architectures}.")] = None,
    start: Annotated[
        str | None, typer.Option("--from", metavar="BUNDLE", help="Fine-tune this trained model.")
    ] = None,
    baseline: Annotated[
        ServableBaseline, typer.Option(help="Subtract each person's resting features, or nothing.")
    ] = ServableBaseline.person,
    name: Annotated[
        str, typer.Option(help="The model's name in events. Default: the architecture.")
    ] = "",
    description: Annotated[
        str, typer.Option(help="What the outputs mean, for the model's card.")
    ] = "",
    credit: Annotated[
        str, typer.Option(help="Whose data it learnt from, for the model's card.")
    ] = "",
    insist: Annotated[
        bool,
        typer.Option(
            "--insist",
            help="Serve even the dimensions on which a personal model did not beat chance.",
        ),
    ] = False,
    folds: Annotated[
        int | None,
        typer.Option(min=2, metavar="K", help="Score by cross-validation, then fit to everyone."),
    ] = None,
    hold_out: data_options.HoldOut = None,
    controls: data_options.Controls = False,
    jobs: data_options.Jobs = 1,
    scheduler: data_options.Scheduler = None,
    *,
    data_config: "DataConfig",
    changes: dict[str, object],
    source_options: "SourceOptions",
) -> None:
    """Train a model, score it on unseen people, and write its bundle."""
    from eegaffect_train import commands
    from eegaffect_train.training import CardMetadata

    card = commands.train(
        data,
        out,
        arch,
        changes,
        replace(data_config, baseline=baseline.value),
        CardMetadata(options.command_line(), name, description, credit),
        start=start,
        insist=insist,
        folds=folds,
        hold_out=hold_out or (),
        controls=controls,
        source_options=source_options,
        jobs=jobs,
        scheduler=scheduler,
    )
    print(f"Wrote {out}. Evidence: {card.evidence}.")
    for line in (*card.score_lines, *card.controls):
        print(line)
    if not card.served:
        print("It beat chance on no dimension, so it will not be served. See --insist.")
    elif card.withheld:
        print(f"Served as null, for not beating chance: {listed(card.withheld)}. See --insist.")
