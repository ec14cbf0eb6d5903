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
    print(f"Deleted {count} files. Nothing is stored about {person.name} now.")
