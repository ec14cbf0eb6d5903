"""Routes of a calibration session. The page polls the state and posts what the user does."""

from typing import Annotated

from fastapi import APIRouter, Query
from fastapi.responses import FileResponse
from pydantic import Field

from eegaffect.api.context import PROBLEMS, NamedStream, Server
from eegaffect.api.settings import Strict
from eegaffect.calibration.people import Person
from eegaffect.calibration.power import Outlook, outlook
from eegaffect.calibration.protocol import Action
from eegaffect.calibration.state import CalibrationState
from eegaffect.events import Dimension

router = APIRouter(
    prefix="/v1/streams/{name}/calibration", tags=["calibration"], responses=PROBLEMS
)


class CalibrationRequest(Strict):
    person: str = Field(default="me", max_length=100)
    trials: int = Field(default=24, ge=4, le=200)
    trial_s: int = Field(default=20, ge=10, le=120)
    resume: bool = Field(default=True, description="Carry on an unfinished session, if any.")


class ActionRequest(Strict):
    action: Action
    ratings: dict[Dimension, Annotated[int, Field(ge=1, le=9)]] = Field(default_factory=dict)
    dimension: Dimension | None = Field(default=None, description="For `insist`.")


@router.post("", status_code=201)
def start_sitting(
    plan: CalibrationRequest, stream: NamedStream, server: Server
) -> CalibrationState:
    person = Person(plan.person)
    return server.calibrations.start(stream, person, plan.trials, plan.trial_s, plan.resume).state()


@router.get("")
def get_sitting(stream: NamedStream, server: Server) -> CalibrationState | None:
    """Null if none has been started, or if the last has been over for an hour."""
    session = server.calibrations.find(stream)
    return session.state() if session else None


@router.get("/outlook")
def get_outlook(stream: NamedStream, trials: Annotated[int, Query(ge=4, le=200)] = 24) -> Outlook:
    """What a first session of this many trials can show."""
    return outlook(trials)


@router.post("/actions")
def act(move: ActionRequest, stream: NamedStream, server: Server) -> CalibrationState:
    """`finish` fits a model to the trials so far. `stop` leaves the session to be resumed."""
    session = server.calibrations.require(stream)
    session.act(move.action, move.ratings, move.dimension)
    return session.state()


@router.get("/media/{remaining}", response_class=FileResponse)
def get_media(remaining: int, stream: NamedStream, server: Server) -> FileResponse:
    """The file of the trial that comes up when this many remain."""
    return FileResponse(server.calibrations.media_file(stream, remaining))
