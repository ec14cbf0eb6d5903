"""`eegaffect report`."""

import math
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from eegaffect.cli import options
from eegaffect.cli.source_options import FILE_OPTIONS, with_source_options
from eegaffect.errors import UserError, listed, readable

if TYPE_CHECKING:
    from eegaffect.devices.options import SourceOptions


@with_source_options(*FILE_OPTIONS)
def report(
    files: Annotated[
        list[Path],
        typer.Argument(
            metavar="FILE...", help="Recordings, one for each person; a manifest; or a BIDS folder."
        ),
    ],
    out: Annotated[
        Path | None, typer.Option(metavar="FILE.html", help="Write the page here.")
    ] = None,
    as_json: options.AsJson = False,
    condition: Annotated[
        list[str] | None,
        typer.Option(
            metavar="LABEL",
            help="A marker's label to compare; repeat for several. * and ? pool the labels that "
            "match. Default: every label.",
        ),
    ] = None,
    by: Annotated[
        str | None,
        typer.Option(
            metavar="COLUMN",
            help="For BIDS: the column that names the conditions, or a dimension to compare its "
            "low and high trials. Default: trial_type.",
        ),
    ] = None,
    length: Annotated[
        float | None,
        typer.Option(
            metavar="SECONDS", help="The length of each trial. Default: until the next marker."
        ),
    ] = None,
    recompute: Annotated[
        bool,
        typer.Option(
            "--recompute",
            help="Run the models again, in place of a recording's stored predictions. "
            "--model and --baseline-from imply it.",
        ),
    ] = False,
    model: options.Models = None,
    person: options.PersonName = None,
    baseline_from: options.BaselineFrom = None,
    device: options.Device = options.DeviceChoice.auto,
    *,
    source_options: "SourceOptions",
) -> None:
    """Sum up a session or a group, and compare its conditions."""
    from eegaffect.analysis.report.build import build_report
    from eegaffect.analysis.report.page.document import render_page
    from eegaffect.analysis.report.runs import read_runs
    from eegaffect.analysis.report.trials import TrialRule
    from eegaffect.calibration.people import with_person
    from eegaffect.inference.backend import choose_device
    from eegaffect.inference.registry import ModelRegistry
    from eegaffect.storage import atomic_write, make_folder

    if out and out.suffix.lower() not in (".html", ".htm"):
        raise UserError(f"--out {out} is not a page. End its name with .html; --json prints JSON.")
    if length is not None and not 0 < length < math.inf:
        raise UserError(f"--length {length:g} is no length. Give seconds above 0.")
    if out:
        make_folder(out.parent)
    runs = read_runs(
        files,
        source_options,
        TrialRule(condition or (), length),
        by=by,
        models=with_person(model or (), person),
        baseline_from=baseline_from,
        recompute=recompute,
        registry=ModelRegistry(choose_device(device.value)),
    )
    names = (path.resolve().parent.name if path.stem == "manifest" else path.name for path in files)
    found = build_report(runs, listed(map(readable, names), most=3), condition or ())
    if out:
        with atomic_write(out) as file:
            file.write(render_page(found))
    print(found.model_dump_json() if as_json else "\n".join(found.summary + found.cautions))
