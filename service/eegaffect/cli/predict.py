"""`eegaffect predict`."""

import contextlib
import logging
import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from eegaffect.cli import options
from eegaffect.cli.hints import FILE_HINTS, with_hints
from eegaffect.errors import UserError

if TYPE_CHECKING:
    from eegaffect.montage.hints import Hints

log = logging.getLogger(__name__)


@with_hints(*FILE_HINTS)
def predict(
    file: options.File,
    model: options.Models = None,
    person: options.PersonName = None,
    chunk: Annotated[
        int, typer.Option(min=1, metavar="SAMPLES", help="Feed this many samples at a time.")
    ] = 1024,
    out: Annotated[
        Path | None,
        typer.Option(metavar="FILE.csv|FILE.jsonl", help="Write here instead of to stdout."),
    ] = None,
    device: options.Device = options.DeviceChoice.auto,
    *,
    hints: "Hints",
) -> None:
    """Run a file through the live path, and print its events."""
    from eegaffect.calibration.people import with_person
    from eegaffect.events import Status
    from eegaffect.formats import holds_data, open_recording
    from eegaffect.inference.catalogue import Catalogue
    from eegaffect.inference.devices import choose_device
    from eegaffect.outputs.files import json_writer, open_writer
    from eegaffect.pipeline import Lane, feed

    recording = open_recording(file, hints)
    if out and out.exists() and (out.samefile(file) or holds_data(out)):
        raise UserError(
            f"--out {out} would overwrite the recording or manifest there. Give another."
        )
    catalogue = Catalogue(choose_device(device.value))
    models = with_person(model or (), person)
    bundles = catalogue.choose(models, recording.layout.channels, recording.simulated)
    for note in recording.notes:
        log.info(note)
    lane = Lane(file.stem, recording.layout, bundles)
    for marker in recording.markers:
        lane.mark(marker)
    with open_writer(out) if out else contextlib.nullcontext(json_writer(sys.stdout)) as write:
        for samples in recording.chunks(chunk):
            for event in feed(lane, samples):
                write(event)
        reason = lane.last_words()
        write(Status(stream=lane.stream, t=lane.t, state="ended", reason=reason, lost=lane.lost))
    if reason:
        log.warning(reason)
