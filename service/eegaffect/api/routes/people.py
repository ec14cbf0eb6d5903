"""The route that says who has calibrated, and which model is theirs."""

from fastapi import APIRouter
from pydantic import BaseModel, Field

from eegaffect.api.context import PROBLEMS, Server
from eegaffect.api.routes.reference import ModelEntry, model_entries
from eegaffect.calibration.people import Person, everyone, hide_people_folder
from eegaffect.errors import UserError
from eegaffect.inference.card import read_card

router = APIRouter(prefix="/v1/people", tags=["calibration"], responses=PROBLEMS)


class PersonEntry(BaseModel):
    name: str
    model: ModelEntry | None = Field(description="Null if they have none that can be chosen.")
    reason: str = Field(default="", description="Why `model` is null, and what to do.")


def _entry(person: Person, server: Server) -> PersonEntry:
    try:
        card = read_card(server.allowed.model(person.model_id))
    except UserError as error:
        return PersonEntry(name=person.name, model=None, reason=hide_people_folder(str(error)))
    # The command of a model that was trained by hand names files on this computer.
    [model] = model_entries({person.model_id: card.model_copy(update={"command": ""})}, server)
    return PersonEntry(name=person.name, model=model)


@router.get("")
def list_people(server: Server) -> list[PersonEntry]:
    """Everyone who has begun a calibration. A model's `id` goes wherever models are chosen."""
    return [_entry(person, server) for person in everyone()]
