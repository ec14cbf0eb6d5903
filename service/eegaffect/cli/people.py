"""`eegaffect people`."""

import json
from typing import Annotated

import typer

from eegaffect.cli import options
from eegaffect.cli.printing import print_table


def people(
    name: Annotated[str | None, typer.Argument(help="A person whose files to list.")] = None,
    as_json: options.AsJson = False,
) -> None:
    """List what is stored about each person, or about one."""
    from eegaffect.calibration.people import Person, everyone
    from eegaffect.calibration.summary import summarise_person

    summaries = [summarise_person(each) for each in ([Person(name)] if name else everyone())]
    if as_json:
        print(json.dumps({"people": summaries}))
        return
    if not summaries:
        print("Nothing is stored about anyone.")
    for each in summaries:
        print(f"{each['name']}, in {each['folder']}")
        print(f"  {each['trials']} trials; sessions: {', '.join(each['sittings']) or 'none'}")
        for line in each["scores"]:
            print(f"  {line}")
        if name:
            print_table((f"  {file}", f"{size:,} bytes") for file, size in each["files"].items())
