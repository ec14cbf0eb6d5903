"""`eegaffect export`."""

import logging
from dataclasses import replace
from enum import StrEnum
from importlib.util import find_spec
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from eegaffect.cli import options
from eegaffect.cli.data_options import parse_pair
from eegaffect.cli.source_options import FILE_OPTIONS, with_source_options
from eegaffect.errors import UserError, install_advice, listed, prefix_errors

if TYPE_CHECKING:
    from eegaffect.devices.options import SourceOptions

log = logging.getLogger(__name__)


class Format(StrEnum):
    csv = "csv"
    edf = "edf"
    bdf = "bdf"
    fif = "fif"
    bids = "bids"
    manifest = "manifest"


_OWN_FLAGS = {
    Format.csv: ("model", "person", "baseline_from", "recompute"),
    Format.bids: ("session", "task", "run"),
    Format.manifest: ("session", "length", "baseline", "scale"),
}
_LIBRARIES = {Format.fif: ("mne",), Format.bids: ("mne", "mne_bids")}


def _labels(whose: str) -> typer.models.OptionInfo:
    return typer.Option(
        metavar="NAME", help=f"{whose} For several files, one name for each, as a,b,c or repeated."
    )


@with_source_options(*(each for each in FILE_OPTIONS if each.name not in ("subject", "scale")))
def export(
    files: Annotated[
        list[Path], typer.Argument(metavar="FILE...", help="A recording; several for a manifest.")
    ],
    out: Annotated[
        Path,
        typer.Option(
            metavar="PATH", help="A .csv, .edf, .bdf or .fif file, manifest.csv, or a BIDS folder."
        ),
    ],
    chosen: Annotated[
        Format | None,
        typer.Option("--format", help="The format to write. Default: inferred from --out."),
    ] = None,
    overwrite: Annotated[
        bool, typer.Option("--overwrite", help="Replace an existing output.")
    ] = False,
    subject: Annotated[
        list[str] | None,
        _labels("For BIDS or a manifest: the subject. It also picks a person from DREAMER."),
    ] = None,
    session: Annotated[list[str] | None, _labels("For BIDS or a manifest: the session.")] = None,
    task: Annotated[str | None, typer.Option(metavar="NAME", help="For BIDS: the task.")] = None,
    run: Annotated[int | None, typer.Option(min=0, help="For BIDS: the run.")] = None,
    length: Annotated[
        float | None, typer.Option(metavar="SECONDS", help="For a manifest: each trial's length.")
    ] = None,
    baseline: Annotated[
        str | None,
        typer.Option(metavar="LABEL", help="For a manifest: the marker that begins a rest."),
    ] = None,
    scale: Annotated[
        str | None,
        typer.Option(
            metavar="LOW,HIGH", help="For a manifest: the rating scale, where markers state none."
        ),
    ] = None,
    model: options.Models = None,
    person: options.PersonName = None,
    baseline_from: options.BaselineFrom = None,
    recompute: Annotated[
        bool,
        typer.Option(
            "--recompute", help="For CSV: run the models again, even if predictions are stored."
        ),
    ] = False,
    *,
    source_options: "SourceOptions",
) -> None:
    """Write a recording as CSV, EDF+, FIF, BIDS or a manifest.

    A manifest lists the rated trials of recordings, for `train` and `evaluate`.
    """
    from eegaffect.analysis.export.destination import check_destination, staged
    from eegaffect.analysis.export.signal import read_signal

    kind = _format(out, chosen)
    _refuse_other_flags(kind, session=session, task=task, run=run)
    _refuse_other_flags(kind, length=length, baseline=baseline, scale=scale)
    _refuse_other_flags(
        kind, model=model, person=person, baseline_from=baseline_from, recompute=recompute or None
    )
    subjects, sessions = _split(subject), _split(session)
    inputs, file = [*files, *filter(None, [baseline_from])], files[0]
    if kind is not Format.manifest:
        if max(len(files), len(subjects), len(sessions)) > 1:
            raise UserError(
                "Only a manifest takes several files, subjects or sessions. Export one at a time."
            )
        source_options = _with_person_picked(source_options, file, subjects, kind)
    if kind is not Format.bids:
        check_destination(out, inputs, overwrite)

    if kind is Format.manifest:
        from eegaffect.analysis.export.manifest import TrialRules, entries, manifest_rows
        from eegaffect.formats.datasets.manifest import write_rows

        if source_options.trial:
            raise UserError("A manifest lists whole files. Leave out --trial.")
        rules = TrialRules(length, baseline, parse_pair("--scale", scale, "1,5"))
        rows = manifest_rows(entries(files, subjects, sessions), out, rules, source_options)
        with staged(out) as path:
            write_rows(path, rows)
    elif kind is Format.bids:
        from eegaffect.analysis.export.bids import bids_path, check_place, write_bids

        target = bids_path(out, next(iter(subjects), None), next(iter(sessions), None), task, run)
        check_place(target, inputs, overwrite)
        write_bids(read_signal(file, source_options), target)
        out = target.fpath
    elif kind is Format.fif:
        from eegaffect.analysis.export.fif import write_fif

        with staged(out) as path:
            write_fif(read_signal(file, source_options), path)
    elif kind is Format.csv:
        from eegaffect.analysis.export.tidy_csv import write_tidy_csv
        from eegaffect.analysis.session import read_session
        from eegaffect.calibration.people import with_person
        from eegaffect.formats.rest import read_rest

        rest = read_rest(baseline_from, source_options, file) if baseline_from else None
        models = with_person(model or (), person)
        with staged(out) as path:
            whole = read_session(
                file, source_options, models=models, rest=rest, recompute=recompute
            )
            for note in whole.notes:
                log.info(note)
            write_tidy_csv(whole, path)
    else:
        from eegaffect.analysis.export.edf import write_edf

        with staged(out) as path:
            write_edf(read_signal(file, source_options), path, bdf=kind is Format.bdf)
    log.info("Wrote %s.", out)


def _format(out: Path, chosen: Format | None) -> Format:
    ending = out.suffix.lower()
    by_ending = {f".{kind}": kind for kind in (Format.csv, Format.edf, Format.bdf, Format.fif)}
    is_manifest = ending == ".csv" and out.stem.lower().endswith("manifest")
    if not (kind := chosen or (Format.manifest if is_manifest else by_ending.get(ending))):
        raise UserError(
            f"The format of {out} is unclear. End its name in {listed(by_ending, 'or')}, or give "
            "--format bids for a folder."
        )
    needed = ".csv" if kind is Format.manifest else f".{kind}"
    if kind is not Format.bids and ending != needed:
        raise UserError(f"{out} does not suit --format {kind}. End its name in {needed}.")
    if not all(map(find_spec, _LIBRARIES.get(kind, ()))):
        raise UserError(
            f"{kind.upper()} needs the mne extra. {install_advice('mne')}; or "
            "export a .bdf file, which needs nothing more."
        )
    return kind


def _refuse_other_flags(kind: Format, **given: object) -> None:
    for flag, value in given.items():
        if value is not None and flag not in _OWN_FLAGS.get(kind, ()):
            users = listed((each for each, flags in _OWN_FLAGS.items() if flag in flags), "or")
            raise UserError(
                f"--{flag.replace('_', '-')} is for --format {users}, not {kind}. Leave it out."
            )


def _split(labels: list[str] | None) -> list[str]:
    return [name.strip() for each in labels or () for name in each.split(",")]


def _with_person_picked(
    source_options: "SourceOptions", file: Path, subjects: list[str], kind: Format
) -> "SourceOptions":
    """`--subject` names a BIDS subject, and picks a person from a file that holds several."""
    from eegaffect.formats.datasets import matlab

    if not subjects:
        return source_options
    with prefix_errors(file), file.open("rb") as opened:
        holds_several = matlab.recognises(opened.read(512)) and matlab.kind_of(file) == "dreamer"
    if holds_several and subjects[0].isdecimal():
        return replace(source_options, subject=int(subjects[0]))
    if kind is not Format.bids and not holds_several:
        raise UserError(f"--subject is for --format bids or manifest, not {kind}. Leave it out.")
    return source_options
