"""`eegaffect people`."""

import json
import logging
from typing import TYPE_CHECKING, Annotated, Any

import typer

from eegaffect.cli import options
from eegaffect.cli.printing import print_table
from eegaffect.errors import UserError

if TYPE_CHECKING:
    from eegaffect.calibration.people import Person


def _summary(person: "Person") -> dict[str, Any]:
    person.require()
    try:
        card, rows = person.card(), person.rows()
    except UserError as error:  # the files can still be listed, and other people too
        logging.getLogger(__name__).warning("%s", error)
        card, rows = None, []
    return {
        "name": person.name,
        "folder": str(person.folder),
        "sittings": sorted({row.session for row in rows}),
        "trials": sum(row.role == "trial" for row in rows),
        "scores": card.score_lines if card else [],
        "files": {
            f.relative_to(person.folder).as_posix(): f.stat().st_size for f in person.files()
        },
    }


def people(
    name: Annotated[str | None, typer.Argument(help="List this person's every file.")] = None,
    as_json: options.AsJson = False,
) -> None:
    """List what is stored about each person, or about one."""
    from eegaffect.calibration.people import Person, everyone

    summaries = [_summary(person) for person in ([Person(name)] if name else everyone())]
    if as_json:
        print(json.dumps({"people": summaries}))
        return
    if not summaries:
        print("Nothing is stored about anyone.")
    for each in summaries:
        print(f"{each['name']}, in {each['folder']}")
        print(f"  {each['trials']} trials; sittings: {', '.join(each['sittings']) or 'none'}")
        for line in each["scores"]:
            print(f"  {line}")
        if name:
            print_table((f"  {file}", f"{size:,} bytes") for file, size in each["files"].items())
