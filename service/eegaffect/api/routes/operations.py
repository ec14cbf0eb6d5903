"""Routes for whoever watches over the server: its health, its state and its metrics."""

from typing import Literal

from fastapi import APIRouter, Response
from fastapi.responses import PlainTextResponse
from prometheus_client import CONTENT_TYPE_LATEST
from pydantic import BaseModel, Field

from eegaffect.api.context import PROBLEMS, Server
from eegaffect.api.kept_streams import KeptStreams
from eegaffect.errors import NotFound

router = APIRouter(tags=["operations"])


class Health(BaseModel):
    status: str = "ok"
    device: str
    bus: bool | None = Field(description="Whether the bus is up; null without one.")
    outputs: dict[str, Literal["ok", "failing"]] = Field(
        description="The state of each LSL and OSC output. The log says why one is failing."
    )
    recording: Literal["ok", "failing"] = Field(
        description="Failing while any stream has a `recording` alarm."
    )
    state: Literal["ok", "incomplete", "failing"] | None = Field(
        description="Incomplete if a stream could not be restored, and failing while the state "
        "cannot be saved. Null without `--state`."
    )


class StoredState(BaseModel):
    failure: str | None = Field(description="Why the state is not being saved.")
    unrestored: dict[str, str] = Field(description="Why each of these streams could not start.")


def _state_health(kept: KeptStreams) -> Literal["ok", "incomplete", "failing"]:
    return "failing" if kept.failure else "incomplete" if kept.unrestored else "ok"


@router.get("/healthz")
async def get_health(server: Server) -> Health:
    alarms = {alarm.kind for stream in server.service.streams for alarm in stream.alarms}
    return Health(
        device=server.service.registry.device,
        bus=server.bus.up if server.bus else None,
        outputs={each.name: "ok" if each.healthy else "failing" for each in server.service.outputs},
        recording="failing" if "recording" in alarms else "ok",
        state=_state_health(server.kept) if server.kept else None,
    )


@router.get("/v1/state")
async def get_state(server: Server) -> StoredState | None:
    """What is wrong with the `--state` folder, if anything. Null if the server has none."""
    kept = server.kept
    return StoredState(failure=kept.failure or None, unrestored=kept.unrestored) if kept else None


@router.delete("/v1/state/unrestored/{name}", status_code=204, responses=PROBLEMS)
def forget_unrestored(name: str, server: Server) -> None:
    """Give up on a stream that could not be restored, and delete its stored baseline."""
    if not server.kept:
        raise NotFound("This server stores no streams, since it was started without --state.")
    server.kept.forget(name)


@router.get("/metrics", response_class=PlainTextResponse)
def get_metrics(server: Server) -> Response:
    return Response(server.metrics.render(), media_type=CONTENT_TYPE_LATEST)
