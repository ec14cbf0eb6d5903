"""Options that several commands share."""

import shlex
import sys
from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from eegaffect.sources import source_usages


class DeviceChoice(StrEnum):
    auto = "auto"
    cpu = "cpu"
    cuda = "cuda"


SOURCES = f"{', '.join(source_usages())} or a file."

File = Annotated[Path, typer.Argument(metavar="FILE", help="A recording.")]
Models = Annotated[
    list[str] | None,
    typer.Option(
        "--model",
        metavar="NAME_OR_DIR",
        help="A shipped model, a bundle's folder or person:NAME; repeat for several. "
        "Default: every shipped model that fits.",
    ),
]
Device = Annotated[DeviceChoice, typer.Option(help="Where the models run.")]
Port = Annotated[int, typer.Option(min=0, max=65535, help="The port; 0 picks a free one.")]
Speed = Annotated[float, typer.Option(help="Pace of a file or the simulator; 1 is real time.")]
PersonName = Annotated[
    str | None, typer.Option("--person", metavar="NAME", help="Use this person's own model.")
]
BaselineFrom = Annotated[
    Path | None,
    typer.Option(
        metavar="FILE", help="A recording of rest, or a saved baseline, in place of the first 30 s."
    ),
]
SaveBaseline = Annotated[
    Path | None,
    typer.Option(metavar="FILE.xdf", help="Write the baseline to this file once it is ready."),
]
Browser = Annotated[bool, typer.Option(help="Open the dashboard.")]
Token = Annotated[
    str | None,
    typer.Option(
        envvar="EEGAFFECT_TOKEN",
        help="The server's access token. The environment variable is safer than this flag.",
    ),
]
AsJson = Annotated[bool, typer.Option("--json", help="Print JSON.")]


def command_line() -> str:
    """The command being run, as it could be typed again."""
    return shlex.join(["eegaffect", *sys.argv[1:]])


Markers = Annotated[
    list[str] | None,
    typer.Option("--markers", metavar="NAME", help="An LSL stream of markers. Repeat for several."),
]
