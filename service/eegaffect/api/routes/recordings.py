"""Routes for the recordings in the server's folder."""

import re
from collections.abc import Iterator
from typing import Annotated, BinaryIO

from fastapi import APIRouter, Path, Query, Request, Response
from fastapi.responses import HTMLResponse, StreamingResponse
from starlette.concurrency import run_in_threadpool

from eegaffect.api.access import REPORT_POLICY
from eegaffect.api.context import PROBLEMS, Problem, Server
from eegaffect.api.recording_folder import RecordingPage

_XDF = "application/octet-stream"
_BLOCK_BYTES = 1 << 18

Name = Annotated[str, Path(examples=["sim-20260131-093000.xdf"])]

router = APIRouter(prefix="/v1/recordings", tags=["recordings"], responses=PROBLEMS)


@router.get("")
def list_recordings(server: Server, offset: Annotated[int, Query(ge=0)] = 0) -> RecordingPage:
    return server.recordings.page(offset)


def _blocks(file: BinaryIO, size: int) -> Iterator[bytes]:
    """No more than `size` bytes, since the file may be growing."""
    with file:
        while block := file.read(min(_BLOCK_BYTES, size - file.tell())):
            yield block


@router.get("/{name}", response_class=Response, responses={200: {"content": {_XDF: {}}}})
def download_recording(name: Name, server: Server) -> Response:
    """The XDF file. One that is being written is given as far as it has got."""
    recording, file = server.recordings.open(name)
    plain = re.sub(r"[^\w.-]+", "-", name, flags=re.ASCII)
    headers = {
        "Content-Disposition": f'attachment; filename="{plain}"',
        "Content-Length": str(recording.bytes),
    }
    return StreamingResponse(_blocks(file, recording.bytes), headers=headers, media_type=_XDF)


@router.delete("/{name}", status_code=204, responses={409: {"model": Problem}})
def delete_recording(name: Name, server: Server) -> None:
    """For good. The answer is 409 while it is being written."""
    server.recordings.delete(name)


@router.get(
    "/{name}/report", response_class=Response, responses={200: {"content": {"text/html": {}}}}
)
async def get_report(name: Name, server: Server, request: Request) -> Response:
    """The page that `eegaffect report` makes of it, which can take a minute."""
    await run_in_threadpool(server.recordings.describe, name)
    page = await server.reports.make(server.recordings.folder / name, request.is_disconnected)
    return HTMLResponse(page, headers={"Content-Security-Policy": REPORT_POLICY})
