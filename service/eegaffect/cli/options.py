"""Options that several commands share."""

import sys
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

if TYPE_CHECKING:
    from eegaffect.montage.hints import Hints


class DeviceChoice(StrEnum):
    auto = "auto"
    cpu = "cpu"
    cuda = "cuda"


File = Annotated[Path, typer.Argument(metavar="FILE", help="A recording.")]
Models = Annotated[
    list[str] | None,
    typer.Option(
        "--model",
        metavar="NAME_OR_DIR",
        help="A shipped model or a bundle's folder; repeat for several. "
        "Default: every shipped model that fits.",
    ),
]
Device = Annotated[DeviceChoice, typer.Option(help="Where the models run.")]
Port = Annotated[int, typer.Option(min=0, max=65535, help="0 picks a free one.")]
Speed = Annotated[float, typer.Option(help="Pace of a file or the simulator; 1 is real time.")]
Channels = Annotated[
    str | None,
    typer.Option(
        metavar="A,B,…",
        help="The electrode of each column, with - for one to skip; or a headset's name.",
    ),
]
Rate = Annotated[
    float | None,
    typer.Option(metavar="HZ", min=1, help="The sampling rate, where it is missing or wrong."),
]
Units = Annotated[
    str | None, typer.Option(metavar="V|mV|uV", help="The unit, where it is missing or wrong.")
]
SerialPort = Annotated[str | None, typer.Option(help="The port of an OpenBCI dongle.")]
Subject = Annotated[int | None, typer.Option(min=1, help="Which person of DREAMER, from 1.")]
Trial = Annotated[int | None, typer.Option(min=1, help="Which trial of a data set, from 1.")]
AsJson = Annotated[bool, typer.Option("--json", help="Print JSON.")]


def make_hints(channels: str | None, **others: Any) -> "Hints":
    from eegaffect.montage.hints import Hints

    names = tuple(name.strip() for name in channels.split(",")) if channels else None
    return Hints(channels=names, **others)


def command_line() -> str:
    """The command being run, as it could be typed again."""
    import shlex

    return shlex.join(["eegaffect", *sys.argv[1:]])
