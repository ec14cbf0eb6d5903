"""What routes need, as FastAPI dependencies."""

from dataclasses import dataclass
from typing import Annotated, Any

from fastapi import Depends
from fastapi import Path as InPath
from pydantic import BaseModel
from starlette.requests import HTTPConnection

from eegaffect.api.allowed_paths import AllowedPaths
from eegaffect.api.kept_streams import KeptStreams
from eegaffect.api.recording_folder import RecordingFolder
from eegaffect.api.reports import Reports
from eegaffect.calibration.registry import CalibrationRegistry
from eegaffect.devices.options import SourceOptions
from eegaffect.remote.bus import Bus
from eegaffect.remote.pushed_streams import PushedStreams
from eegaffect.runtime.metrics import Metrics
from eegaffect.runtime.service import Service
from eegaffect.runtime.stream import Stream


class Problem(BaseModel):
    """What was found, and what to do."""

    detail: str


PROBLEMS: dict[int | str, dict[str, Any]] = {
    status: {"model": Problem} for status in (400, 401, 403, 404, 413, 422, 429, 503)
}


@dataclass(frozen=True)
class Context:
    service: Service
    allowed: AllowedPaths
    recordings: RecordingFolder
    reports: Reports
    options: SourceOptions
    calibrations: CalibrationRegistry
    pushes: PushedStreams
    metrics: Metrics
    bus: Bus | None = None
    kept: KeptStreams | None = None
    """None without `--state`."""

    def save_state(self) -> None:
        """Call this after changing a stream, so that the change is stored before it is answered."""
        if self.kept:
            self.kept.save()


async def _context(connection: HTTPConnection) -> Context:
    return connection.app.state.context


Server = Annotated[Context, Depends(_context)]


async def _stream(name: Annotated[str, InPath(examples=["sim"])], server: Server) -> Stream:
    return server.service.stream(name)


NamedStream = Annotated[Stream, Depends(_stream)]
