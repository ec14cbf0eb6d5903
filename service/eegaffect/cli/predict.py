"""`eegaffect predict`."""

import contextlib
import logging
import sys
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from eegaffect.cli import options
from eegaffect.cli.source_options import FILE_OPTIONS, with_source_options
from eegaffect.errors import UserError, readable

if TYPE_CHECKING:
    from eegaffect.devices.options import SourceOptions
    from eegaffect.features.rest import Rest

log = logging.getLogger(__name__)


@with_source_options(*FILE_OPTIONS)
def predict(
    file: options.File,
    model: options.Models = None,
    person: options.PersonName = None,
    baseline_from: options.BaselineFrom = None,
    save_baseline: options.SaveBaseline = None,
    chunk: Annotated[
        int, typer.Option(min=1, metavar="SAMPLES", help="Feed this many samples at a time.")
    ] = 1024,
    out: Annotated[
        Path | None,
        typer.Option(metavar="FILE.csv|FILE.jsonl", help="Write here instead of to stdout."),
    ] = None,
    device: options.Device = options.DeviceChoice.auto,
    *,
    source_options: "SourceOptions",
) -> None:
    """Process a file as if it were live, and print its events."""
    from eegaffect.calibration.people import with_person
    from eegaffect.formats import open_recording
    from eegaffect.formats.rest import read_rest
    from eegaffect.formats.text.sniffing import is_recording_or_manifest
    from eegaffect.inference.backend import choose_device
    from eegaffect.inference.model_info import caution
    from eegaffect.inference.registry import ModelRegistry
    from eegaffect.outputs.baseline import check_destination
    from eegaffect.outputs.files import json_writer, open_writer
    from eegaffect.pipeline.offline import process_recording

    recording = open_recording(file, source_options)
    if out and out.exists() and (out.samefile(file) or is_recording_or_manifest(out)):
        raise UserError(
            f"--out {out} would overwrite the recording or manifest there. Give another."
        )
    rest = read_rest(baseline_from, source_options, file) if baseline_from else recording.rest
    if save_baseline:
        check_destination(save_baseline)
        if out and out.resolve() == save_baseline.resolve():
            raise UserError("--out and --save-baseline name the same file. Give each its own.")
    registry = ModelRegistry(choose_device(device.value))
    models = with_person(model or (), person)
    bundles = registry.choose(models, recording.layout.channels, recording.simulated)
    for note in (*recording.notes, *([rest.note] if rest else ())):
        log.info(note)
    for bundle in bundles:
        if doubt := caution(bundle.card, recording.layout.channels):
            log.warning("%s: %s", bundle.card.name, doubt)
    stream = readable(file.stem)
    save = partial(_save, stream=stream, path=save_baseline)
    ready = False
    with open_writer(out) if out else contextlib.nullcontext(json_writer(sys.stdout)) as write:
        for event in process_recording(recording, bundles, stream, chunk, rest, save):
            write(event)
            if event.type == "status" and event.state == "ended" and event.reason:
                log.warning(event.reason)
            elif event.type == "baseline" and event.state == "ready":
                ready = True
                for problem in event.problems:
                    log.warning(problem.message)
    if save_baseline and not ready:
        raise UserError(
            f"No baseline was saved: {file} ended before 30 s of clean signal. Give a longer "
            "rest, or give this file itself to --baseline-from, which needs only 10 s."
        )


def _save(rest: "Rest", stream: str, path: Path | None) -> None:
    from eegaffect.outputs.baseline import save_baseline

    if path:
        save_baseline(rest, stream, path)
        log.info("The baseline is saved in %s.", path)
