"""Routes for whoever watches over the server: its health, and its metrics."""

from typing import Literal

from fastapi import APIRouter, Response
from fastapi.responses import PlainTextResponse
from prometheus_client import CONTENT_TYPE_LATEST
from pydantic import BaseModel, Field

from eegaffect.api.context import Server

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


@router.get("/healthz")
async def get_health(server: Server) -> Health:
    alarms = {alarm.kind for stream in server.service.streams for alarm in stream.alarms}
    return Health(
        device=server.service.registry.device,
        bus=server.bus.up if server.bus else None,
        outputs={each.name: "ok" if each.healthy else "failing" for each in server.service.outputs},
        recording="failing" if "recording" in alarms else "ok",
    )


@router.get("/metrics", response_class=PlainTextResponse)
def get_metrics(server: Server) -> Response:
    return Response(server.metrics.render(), media_type=CONTENT_TYPE_LATEST)
