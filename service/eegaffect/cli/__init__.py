"""The command line: one module a command. Each imports its machinery only when it runs."""

import io
import logging
import sys
from typing import Annotated

import typer

from eegaffect.cli import (
    calibrate,
    demo,
    doctor,
    evaluate,
    export,
    forget,
    inspect,
    models,
    people,
    predict,
    push,
    replay,
    report,
    reproduce,
    serve,
    simulate,
    sources,
    train,
    wrap,
)
from eegaffect.cli.data_options import ListsArchitectures
from eegaffect.cli.interrupts import reliable_interrupts
from eegaffect.errors import UserError

app = typer.Typer(
    help="Live EEG in; valence, arousal and dominance out.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)
for command in (
    demo.demo,
    serve.serve,
    predict.predict,
    report.report,
    export.export,
    replay.replay,
    push.push,
    inspect.inspect,
    sources.sources,
    doctor.doctor,
    models.models,
    calibrate.calibrate,
    people.people,
    forget.forget,
    train.train,
    wrap.wrap,
    evaluate.evaluate,
    reproduce.reproduce,
    simulate.simulate,
):
    takes_arch = command in (train.train, evaluate.evaluate)
    app.command(cls=ListsArchitectures if takes_arch else None)(command)


def _print_version(wanted: bool) -> None:
    if wanted:
        from importlib.metadata import version

        print(version("eegaffect"))
        raise typer.Exit


@app.callback()
def _common(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, help="Print the version.")
    ] = False,
) -> None:
    pass


def main() -> None:
    if isinstance(sys.stdout, io.TextIOWrapper):  # a pipe on Windows is not UTF-8 by itself
        sys.stdout.reconfigure(encoding="utf-8", errors="backslashreplace")
    handler = logging.StreamHandler()
    for package in ("eegaffect", "eegaffect_train"):
        logging.getLogger(package).addHandler(handler)
        logging.getLogger(package).setLevel(logging.INFO)
    try:
        with reliable_interrupts():
            app(prog_name="eegaffect")
    except (UserError, OSError) as error:
        print(f"Error: {error}", file=sys.stderr)
        sys.exit(2)
