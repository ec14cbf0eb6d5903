"""`eegaffect serve`."""

import contextlib
import logging
from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, Annotated

import typer

from eegaffect.cli import options
from eegaffect.cli.hints import FILE_HINTS, HEADSET_HINTS, with_hints

if TYPE_CHECKING:
    from eegaffect.montage.hints import Hints
    from eegaffect.sources.base import Source

log = logging.getLogger(__name__)


@with_hints(*FILE_HINTS, *HEADSET_HINTS)
def serve(
    sources: Annotated[
        list[str],
        typer.Argument(
            metavar="SOURCE...", help="lsl, lsl:NAME, brainflow:BOARD, cortex, sim or a file."
        ),
    ],
    model: options.Models = None,
    host: Annotated[str, typer.Option(help="The address to listen on.")] = "127.0.0.1",
    port: options.Port = 8765,
    device: options.Device = options.DeviceChoice.auto,
    speed: options.Speed = 1.0,
    *,
    hints: "Hints",
) -> None:
    """Serve predictions for live headsets or replayed files."""
    from eegaffect.sources import make_source

    made = [make_source(spec, hints, speed) for spec in sources]
    run(made, model or [], host, port, device)


def run(
    sources: Sequence["Source"],
    models: Sequence[str],
    host: str,
    port: int,
    device: options.DeviceChoice,
    on_start: Callable[[str], object] = lambda url: None,
) -> None:
    from eegaffect.api.app import create_app
    from eegaffect.api.server import Server, listen
    from eegaffect.inference.catalogue import Catalogue
    from eegaffect.inference.devices import choose_device
    from eegaffect.runtime.service import Service

    with listen(host, port) as listener:
        service = Service(Catalogue(choose_device(device.value)))
        address = f"{host}:{listener.getsockname()[1]}"

        def start() -> None:
            log.info("Events at ws://%s/v1/events. Ctrl-C stops.", address)
            for source in sources:
                service.add(source, models)
            on_start(f"http://{address}/")

        with contextlib.closing(service), contextlib.suppress(KeyboardInterrupt):
            for source in sources:
                service.check(source, models)
            Server(create_app(service), start, lambda: service.refusal).run([listener])
        if service.refusal:
            raise service.refusal
