"""`eegaffect evaluate`."""

import json
from dataclasses import replace
from enum import StrEnum
from typing import TYPE_CHECKING, Annotated

import typer

from eegaffect.cli import data_options, options
from eegaffect.cli.printing import print_paragraphs, print_table
from eegaffect.cli.source_options import EVENT_OPTIONS, RECORDING_OPTIONS, with_source_options

if TYPE_CHECKING:
    from eegaffect.devices.options import SourceOptions
    from eegaffect_train.data.config import DataConfig
    from eegaffect_train.evaluation.results import Evaluation


class Protocol(StrEnum):
    subject = "subject"
    day = "day"
    trial = "trial"
    window = "window"


class Baseline(StrEnum):
    person = "person"
    trial = "trial"
    none = "none"


@with_source_options(*RECORDING_OPTIONS, *EVENT_OPTIONS)
@data_options.with_data_options
def evaluate(
    data: data_options.PooledData,
    arch: Annotated[
        list[str] | None,
        typer.Option(metavar="A", help="{architectures}; repeat for several."),
    ] = None,
    model: Annotated[
        list[str] | None,
        typer.Option(metavar="NAME_OR_DIR", help="A bundle to score as it is; repeat for several."),
    ] = None,
    hold_out: data_options.HoldOut = None,
    controls: data_options.Controls = False,
    protocol: Annotated[
        Protocol | None,
        typer.Option(
            help="What is held out: whole subjects, or a person's days, runs of trials or shuffled "
            "windows. The last inflates scores. Default: subject; for a calibration, trial or day."
        ),
    ] = None,
    folds: data_options.Folds = None,
    as_json: options.AsJson = False,
    report: data_options.Report = None,
    baseline: Annotated[
        Baseline,
        typer.Option(help="Subtract each person's rest, each trial's own rest, or nothing."),
    ] = Baseline.person,
    jobs: data_options.Jobs = 1,
    scheduler: data_options.Scheduler = None,
    *,
    data_config: "DataConfig",
    changes: dict[str, object],
    source_options: "SourceOptions",
) -> None:
    """Score models on rated data, and say if they beat chance.

    --arch cross-validates an architecture. --model scores a trained bundle as it is.
    """
    from eegaffect_train import commands
    from eegaffect_train.reporting import files

    if report:
        files.check_report(report)
    evaluation = commands.evaluate(
        data,
        [name.strip() for each in arch or () for name in each.split(",")],
        changes,
        replace(data_config, baseline=baseline.value),
        models=model or (),
        hold_out=hold_out or (),
        controls=controls,
        protocol=protocol.value if protocol else None,
        folds=folds,
        source_options=source_options,
        jobs=jobs,
        scheduler=scheduler,
    )
    if as_json:
        print(json.dumps(evaluation.as_json()))
    else:
        _print(evaluation)
    if report:
        from eegaffect_train.reporting.report import render

        files.write_report(report, render(evaluation, options.command_line()))


def _print(evaluation: "Evaluation") -> None:
    from eegaffect_train.reporting import tables

    if evaluation.results:
        print_table(tables.subject_rows(evaluation.results))
        print()
        print_table(tables.summary_rows(evaluation.results))
    for model in evaluation.controls:
        print(f"\nControls of {model}:")
        print_paragraphs(tables.control_lines(evaluation, model))
    for warning in evaluation.warnings:
        print(f"{warning}.")
