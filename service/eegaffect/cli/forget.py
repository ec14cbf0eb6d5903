"""`eegaffect forget`."""

from typing import Annotated

import typer


def forget(
    name: Annotated[str, typer.Argument(help="The person, as `eegaffect people` lists them.")],
    yes: Annotated[bool, typer.Option("--yes", help="Do not ask first.")] = False,
) -> None:
    """Delete a person's recordings, ratings and model."""
    from eegaffect.calibration.people import Person

    person = Person(name)
    person.require()
    count = len(person.files())
    if not yes:
        typer.confirm(
            f"Delete the {count} files in {person.folder} for good?", abort=True, err=True
        )
    person.forget()
    print(f"Deleted {count} files. Nothing is stored under the name {person.name} now.")
    print(
        "Recordings and baselines are not tied to a name, so they were left. Delete any that you "
        "saved, and remove this person's streams from any server that has --state."
    )
