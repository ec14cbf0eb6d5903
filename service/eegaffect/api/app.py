"""The application: routes, the dashboard's files, and errors as sentences."""

import json
import mimetypes
from importlib.metadata import version
from pathlib import Path

from fastapi import FastAPI, Response, WebSocket
from fastapi.exceptions import RequestValidationError
from fastapi.responses import FileResponse
from fastapi.staticfiles import StaticFiles
from starlette.middleware.cors import CORSMiddleware
from starlette.requests import HTTPConnection
from starlette.types import ASGIApp

from eegaffect.api.access import REPORT_VIEWER_POLICY, AccessMiddleware, Policy
from eegaffect.api.context import Context
from eegaffect.api.forwarding import Forwarder
from eegaffect.api.json_errors import JsonErrors
from eegaffect.api.request_limits import RequestLimits
from eegaffect.api.routes import (
    calibration,
    feed,
    operations,
    people,
    predictions,
    push,
    recordings,
    reference,
    streams,
)
from eegaffect.calibration.people import hide_people_folder
from eegaffect.errors import (
    Forbidden,
    NotFound,
    NotReady,
    TooMany,
    UserError,
    first_validation_error,
)
from eegaffect.remote.frames import PATH as PUSH_PATH

DASHBOARD = Path(__file__).with_name("dashboard")
JAVASCRIPT_CLIENT = Path(__file__).with_name("client")

_STATUSES: dict[type[Exception], int] = {Forbidden: 403, NotFound: 404, NotReady: 409, TooMany: 429}


async def _explain(_: HTTPConnection, error: Exception) -> Response:
    if isinstance(error, RequestValidationError):
        status, detail = 422, first_validation_error(error)
    else:
        status, detail = _STATUSES.get(type(error), 400), hide_people_folder(str(error))
    return Response(json.dumps({"detail": detail}), status, media_type="application/json")


def create_app(context: Context, policy: Policy) -> ASGIApp:
    app = FastAPI(
        title="eegaffect",
        version=version("eegaffect"),
        description="Events are on the WebSocket at /v1/events; see /v1/events/schema.",
        docs_url=None,  # both pages would load scripts from elsewhere
        redoc_url=None,
        redirect_slashes=False,
        telemetry={"tracing": False, "metrics": False, "logs": False, "auto_configure": False},
        exception_handlers={UserError: _explain, RequestValidationError: _explain},
    )
    app.state.context = context
    for routes in (
        streams,
        predictions,
        calibration,
        people,
        recordings,
        reference,
        feed,
        push,
        operations,
    ):
        app.include_router(routes.router)

    @app.get("/", include_in_schema=False)
    async def get_dashboard() -> FileResponse:
        return FileResponse(DASHBOARD / "index.html")

    @app.get("/dashboard/report.html", include_in_schema=False)
    async def get_report_viewer() -> FileResponse:
        headers = {"Content-Security-Policy": REPORT_VIEWER_POLICY}
        return FileResponse(DASHBOARD / "report.html", headers=headers)

    @app.websocket("/{path:path}")
    async def refuse_unknown_websocket(_: WebSocket) -> None:
        """Starlette would refuse it with no reason, and below a mounted folder with a traceback."""
        raise NotFound(f"There is no WebSocket at that path. Connect to /v1/events or {PUSH_PATH}.")

    # Windows' registry can call scripts plain text, which browsers then refuse to run.
    mimetypes.add_type("text/javascript", ".js")
    mimetypes.add_type("text/plain", ".ts")
    app.mount("/dashboard", StaticFiles(directory=DASHBOARD))
    app.mount("/client", StaticFiles(directory=JAVASCRIPT_CLIENT))
    inner = Forwarder(app, context.bus) if context.bus else app
    outer = CORSMiddleware(
        AccessMiddleware(RequestLimits(inner), policy),
        policy.origins,
        allow_methods=["*"],
        allow_headers=["Authorization"],
    )
    return JsonErrors(outer)
