"""Routes that list and control streams."""

from fastapi import APIRouter, Response
from pydantic import Field

from eegaffect.api.context import PROBLEMS, NamedStream, Problem, Server
from eegaffect.api.new_marker import NewMarker
from eegaffect.api.settings import MarkerNames, Models, StreamSettings, Strict
from eegaffect.events import Marker, Status, StreamInfo
from eegaffect.outputs.baseline import encode_baseline
from eegaffect.outputs.recording import file_stem
from eegaffect.runtime.history import SessionHistory
from eegaffect.runtime.stream import Stream

_XDF = "application/octet-stream"

router = APIRouter(prefix="/v1/streams", tags=["streams"], responses=PROBLEMS)


class StreamState(StreamInfo):
    """A `stream` event, with the stream's latest status."""

    status: Status


class ModelChoice(Strict):
    models: Models = Field(description="From /v1/models or /v1/people. Empty: the shipped ones.")


class MarkerChoice(Strict):
    markers: MarkerNames = Field(description="Names of LSL streams, as /v1/sources lists them.")


def _state(stream: Stream) -> StreamState:
    return StreamState(**dict(stream.info()), status=stream.status)


@router.get("")
def list_streams(server: Server) -> list[StreamState]:
    """Those of other servers on the bus too."""
    remotes = list(server.bus.directory.remotes.values()) if server.bus else []
    elsewhere = (
        StreamState(**dict(r.info), status=r.status) for r in remotes if r.info and r.status
    )
    return [*map(_state, server.service.streams), *elsewhere]


@router.post("", status_code=201)
def add_stream(settings: StreamSettings, server: Server) -> StreamState:
    """Start a source. If the name is taken, a number is added to it."""
    return _state((server.kept or server.service).add(server.allowed.stream(settings)))


@router.get("/{name}")
def get_stream(stream: NamedStream) -> StreamState:
    return _state(stream)


@router.delete("/{name}", status_code=204)
def remove_stream(name: str, server: Server) -> None:
    server.service.remove(name)
    server.save_state()


@router.get("/{name}/history")
def get_history(stream: NamedStream) -> SessionHistory:
    """Its predictions and markers since it started, thinned to a few hundred of each."""
    return stream.history.read()


@router.put("/{name}/models")
def choose_models(choice: ModelChoice, stream: NamedStream, server: Server) -> StreamState:
    """A model that is already running is undisturbed. A new one takes the stream's baseline."""
    stream.use([server.allowed.model(model) for model in choice.models])
    server.save_state()
    return _state(stream)


@router.get(
    "/{name}/baseline",
    response_class=Response,
    responses={200: {"content": {_XDF: {}}}, 409: {"model": Problem}},
)
def download_baseline(stream: NamedStream) -> Response:
    """The baseline as an XDF file, for `baseline_from`. The answer is 409 until it is ready."""
    headers = {
        "Content-Disposition": f'attachment; filename="{file_stem(stream.name)}-baseline.xdf"',
        "Cache-Control": "no-store",
    }
    return Response(encode_baseline(stream.rest(), stream.name), headers=headers, media_type=_XDF)


@router.post("/{name}/baseline")
def retake_baseline(stream: NamedStream, server: Server) -> Marker:
    """Gather the resting baseline afresh from the next 30 s of clean signal."""
    marker = stream.retake_baseline()
    server.save_state()
    return marker


@router.post("/{name}/markers", status_code=201)
def add_marker(marker: NewMarker, stream: NamedStream) -> Marker:
    """Mark this moment, or the one that `t`, `stamp` or `time` gives."""
    return marker.publish_on(stream)


@router.put("/{name}/markers")
def choose_marker_streams(choice: MarkerChoice, stream: NamedStream, server: Server) -> StreamState:
    """Take markers from these LSL streams and no others. One that is absent is waited for."""
    stream.take_markers_from(choice.markers)
    server.save_state()
    return _state(stream)


@router.put("/{name}/recording")
def start_recording(stream: NamedStream, server: Server) -> StreamState:
    stream.record(server.recordings.folder)
    server.save_state()
    return _state(stream)


@router.delete("/{name}/recording")
def stop_recording(stream: NamedStream, server: Server) -> StreamState:
    stream.record(None)
    server.save_state()
    return _state(stream)
