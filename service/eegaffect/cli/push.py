"""`eegaffect push`."""

import contextlib
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from eegaffect.cli import options
from eegaffect.cli.source_options import FILE_OPTIONS, HEADSET_OPTIONS, with_source_options

if TYPE_CHECKING:
    from eegaffect.devices.options import SourceOptions


@with_source_options(*FILE_OPTIONS, *HEADSET_OPTIONS)
def push(
    source: Annotated[str, typer.Argument(metavar="SOURCE", help=options.SOURCES)],
    to: Annotated[
        list[str],
        typer.Option(metavar="URL", help="The server to send to. Repeat to add fallbacks."),
    ],
    name: Annotated[str, typer.Option(help="The stream's name on the server.")] = "",
    model: Annotated[
        list[str] | None,
        typer.Option(
            metavar="NAME", help="One of the server's models to run. Default: the server chooses."
        ),
    ] = None,
    markers: options.Markers = None,
    token: options.Token = None,
    ca: Annotated[
        Path | None,
        typer.Option(metavar="FILE.pem", help="A certificate authority to trust for wss://."),
    ] = None,
    buffer: Annotated[
        int,
        typer.Option(
            min=2,
            max=3600,
            metavar="SECONDS",
            help="How much signal to keep while the server is out of reach.",
        ),
    ] = 300,
    speed: options.Speed = 1.0,
    *,
    source_options: "SourceOptions",
) -> None:
    """Send a source to a remote server, and resume after outages."""
    import asyncio

    from eegaffect.remote.sender import Destination, Sender
    from eegaffect.sources import make_source
    from eegaffect.sources.replay import warn_if_rest_stays

    made = make_source(source, source_options, speed)
    sender = Sender(made, Destination(to, token, ca, name, model or (), buffer), markers or ())
    warn_if_rest_stays(made)
    with contextlib.suppress(KeyboardInterrupt):
        asyncio.run(sender.run())
