"""`eegaffect reproduce`."""

import json
from pathlib import Path
from typing import Annotated

import typer

from eegaffect.cli import data_options, options
from eegaffect.cli.printing import print_table
from eegaffect.errors import UserError, listed


def reproduce(
    data: Annotated[
        Path | None, typer.Argument(metavar="DATA", help="A DEAP or SEED folder, or DREAMER.mat.")
    ] = None,
    arch: Annotated[
        str | None, typer.Option(metavar="A", help="The architecture whose paper to reproduce.")
    ] = None,
    experiments: Annotated[
        list[str] | None,
        typer.Option(
            "--experiment",
            metavar="NAME",
            help="An experiment from --list, or `all`. Repeatable. Default: the first.",
        ),
    ] = None,
    only_list: Annotated[
        bool, typer.Option("--list", help="List the experiments, and run none.")
    ] = False,
    folds: Annotated[
        int | None,
        typer.Option(min=2, metavar="K", help="The number of folds. Default: as in the paper."),
    ] = None,
    epochs: data_options.Epochs = None,
    seed: data_options.Seed = 0,
    changes: data_options.Changes = None,
    as_json: options.AsJson = False,
    report: data_options.Report = None,
    device: data_options.Device = options.DeviceChoice.auto,
    jobs: data_options.Jobs = 1,
    scheduler: data_options.Scheduler = None,
) -> None:
    """Repeat a paper's experiments, and compare the results.

    Each experiment is run the paper's way, and again with whole subjects held out.
    """
    from eegaffect_train import commands
    from eegaffect_train.reporting import files
    from eegaffect_train.reproduction.catalogue import published

    if only_list:
        _list([arch] if arch else published(), as_json)
        return
    if not (data and arch):
        raise UserError(
            f"Give DATA and --arch {listed(published(), 'or')}; or --list to see the experiments."
        )
    if report:
        files.check_report(report)
    changed = data_options.parse_changes(changes, epochs)
    reproduction = commands.reproduce(
        data,
        arch,
        experiments or (),
        changed,
        folds,
        seed,
        device=device.value,
        jobs=jobs,
        scheduler=scheduler,
    )
    if as_json:
        print(json.dumps(reproduction.as_json()))
    else:
        # The first column names the experiment, which only --experiment makes worth saying.
        print_table(row if experiments else row[1:] for row in reproduction.rows())
        print(reproduction.legend(), *reproduction.warnings(), sep="\n")
    if report:
        from eegaffect_train.reproduction.report import render

        files.write_report(report, render(reproduction, options.command_line()))


def _list(architectures: list[str], as_json: bool) -> None:
    from eegaffect_train.reproduction.catalogue import load_paper

    declared = [
        (architecture, name, experiment)
        for architecture in architectures
        for name, experiment in load_paper(architecture).experiments.items()
    ]
    if as_json:
        keys = {"about", "source", "protocol", "accuracy"}
        listing = [
            {"arch": arch, "experiment": name, **each.model_dump(include=keys)}
            for arch, name, each in declared
        ]
        print(json.dumps(listing))
    else:
        rows = (
            [arch, name, ", ".join(e.accuracy), e.source, e.about] for arch, name, e in declared
        )
        print_table([["arch", "experiment", "data", "in the paper", "about"], *rows])
