"""The latest predictions of a stream, for a client that polls."""

from typing import Annotated

from fastapi import APIRouter, Path, Query, Request
from pydantic import BaseModel, Field

from eegaffect.api.context import PROBLEMS, Server
from eegaffect.api.feed_query import quoted
from eegaffect.errors import NotFound, UserError
from eegaffect.events import Dimension, Prediction, State, Status, StreamInfo, parse_event

router = APIRouter(prefix="/v1/streams", tags=["streams"], responses=PROBLEMS)


class LatestPredictions(BaseModel):
    """Each model is either in `predictions` or in `withheld`."""

    stream: str
    state: State
    reason: str = Field(description="As in the stream's latest status.")
    primary: dict[Dimension, str | None] = Field(description="As in the `stream` event.")
    predictions: list[Prediction] = Field(description="The latest of each model, if current.")
    withheld: dict[str, str] = Field(description="The models with none, each with why.")


def _withhold_reason(status: Status, model: str) -> str:
    """Empty if the model may predict."""
    if status.state == "live":
        return status.withheld.get(model, "")
    return status.withheld.get(model) or status.reason or f"the stream's state is {status.state}"


@router.get("/{name}/predictions")
async def get_predictions(
    name: Annotated[str, Path(examples=["sim"])],
    model: Annotated[list[str], Query(default_factory=list, description="Only these models.")],
    request: Request,
    server: Server,
) -> LatestPredictions:
    """Never a stale number: a model that has stopped predicting gives its reason instead."""
    if unknown := [key for key in request.query_params if key not in ("model", "token")]:
        raise UserError(f"This route takes no {quoted(unknown, 'or')}. Use ?model=NAME.")
    hub = server.service.hub
    events = [parse_event(message.text) for message in hub.current_of(name)]
    info = next((event for event in events if isinstance(event, StreamInfo)), None)
    if not info:
        known = quoted(hub.running_models())
        raise NotFound(f"There is no stream {quoted([name])}. The server has {known}.")
    running = [each.name for each in info.models]
    # A stream that has yet to connect has chosen no models, so no name is wrong yet.
    if info.channels and (absent := [each for each in model if each not in running]):
        raise NotFound(f"No model {quoted(absent, 'or')} runs there. It has {quoted(running)}.")

    connecting = Status(stream=name, t=0, state="connecting")
    status = next((event for event in events if isinstance(event, Status)), connecting)
    latest = {event.model: event for event in events if isinstance(event, Prediction)}
    predictions, withheld = [], {}
    for each in dict.fromkeys(model or running):
        if (reason := _withhold_reason(status, each)) or each not in latest:
            withheld[each] = reason or "its next prediction is not due yet"
        else:
            predictions.append(latest[each])
    return LatestPredictions(
        stream=name,
        state=status.state,
        reason=status.reason,
        primary=info.primary,
        predictions=predictions,
        withheld=withheld,
    )
