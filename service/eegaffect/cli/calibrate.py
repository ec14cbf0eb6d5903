"""`eegaffect calibrate`."""

import logging
from pathlib import Path
from typing import TYPE_CHECKING, Annotated
from urllib.parse import urlencode

import typer

from eegaffect.cli import options
from eegaffect.cli.browser import opener
from eegaffect.cli.source_options import FILE_OPTIONS, HEADSET_OPTIONS, with_source_options

if TYPE_CHECKING:
    from eegaffect.devices.options import SourceOptions

log = logging.getLogger(__name__)


@with_source_options(*FILE_OPTIONS, *HEADSET_OPTIONS)
def calibrate(
    source: Annotated[str, typer.Argument(metavar="SOURCE", help=options.SOURCES)],
    person: Annotated[str, typer.Option(metavar="NAME", help="The person to calibrate.")] = "me",
    media: Annotated[
        Path | None,
        typer.Option(
            metavar="DIR",
            help="A folder of pictures, sounds and videos to use in place of text prompts.",
        ),
    ] = None,
    trials: Annotated[
        int,
        typer.Option(
            min=4,
            max=200,
            help="How many trials to rate. Fewer than 12 cannot show that a model works.",
        ),
    ] = 24,
    port: options.Port = 8765,
    browser: options.Browser = True,
    speed: options.Speed = 1.0,
    device: options.Device = options.DeviceChoice.auto,
    *,
    source_options: "SourceOptions",
) -> None:
    """Make a personal model in a guided session of about 15 minutes."""
    from eegaffect.api.launch import launch
    from eegaffect.api.settings import ServerSettings
    from eegaffect.calibration.people import Person
    from eegaffect.calibration.power import outlook
    from eegaffect.runtime.stream_spec import StreamSpec
    from eegaffect.sources import make_source
    from eegaffect.storage import require_writable

    remedy = "Set EEGAFFECT_HOME to a folder that you can write to."
    require_writable(Person(person).recordings, "record the session", remedy)
    page = (
        f"dashboard/calibrate.html#{urlencode({'person': Person(person).name, 'trials': trials})}"
    )

    prospect = outlook(trials)
    log.log(logging.INFO if prospect.enough else logging.WARNING, prospect.words)

    def start(url: str) -> None:
        log.info("The session is at %s%s", url, page)
        opener(browser, page)(url)

    plan = StreamSpec(make_source(source, source_options, speed), needs_model=False)
    launch(ServerSettings(port=port, media=media, device=device.value), [plan], on_start=start)
