"""Put a server together from its settings, and run it."""

import asyncio
import contextlib
import logging
import socket
import time
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path

from starlette.concurrency import run_in_threadpool

from eegaffect.api.access import Policy
from eegaffect.api.addresses import reachable_host
from eegaffect.api.allowed_paths import AllowedPaths
from eegaffect.api.app import create_app
from eegaffect.api.context import Context
from eegaffect.api.initial_streams import configured_streams
from eegaffect.api.kept_streams import KeptStreams
from eegaffect.api.recording_folder import RecordingFolder
from eegaffect.api.reports import Reports
from eegaffect.api.server import Server, listen, load_tls
from eegaffect.api.settings import ServerSettings
from eegaffect.api.state_folder import StateFolder
from eegaffect.calibration.prompts import find_media
from eegaffect.calibration.registry import CalibrationRegistry
from eegaffect.errors import UserError
from eegaffect.inference.backend import choose_device
from eegaffect.inference.registry import ModelRegistry
from eegaffect.naming import unique_name
from eegaffect.outputs.lsl import PredictionOutlets
from eegaffect.outputs.osc import OscOutput
from eegaffect.remote.bus import Bus
from eegaffect.remote.pushed_streams import PushedStreams
from eegaffect.runtime import first_start
from eegaffect.runtime.log_queue import queued_logging
from eegaffect.runtime.metrics import Metrics
from eegaffect.runtime.output_queue import Output
from eegaffect.runtime.service import Service
from eegaffect.runtime.stream_spec import StreamSpec
from eegaffect.runtime.supervisor import Supervisor
from eegaffect.storage import data_folder, make_folder, require_writable

EXPIRY_CHECK_S = 5.0
STATE_CHECK_S = 0.25
STATE_RETRY_S = 2.0

log = logging.getLogger(__name__)


def _open_outputs(settings: ServerSettings, stack: contextlib.ExitStack) -> dict[str, Output]:
    """Their names hold no address, since /healthz shows them without a token."""
    outputs: dict[str, Output] = {}
    if (settings.osc_details or settings.osc_bands) and not settings.osc:
        flag = "--osc-details" if settings.osc_details else "--osc-bands"
        raise UserError(f"{flag} has nowhere to send to. Add --osc HOST:PORT.")
    for address in settings.osc:
        osc = OscOutput(address, details=settings.osc_details, bands=settings.osc_bands)
        outputs[unique_name("osc", outputs)] = stack.enter_context(contextlib.closing(osc))
    if settings.lsl_out:
        outputs["lsl"] = stack.enter_context(contextlib.closing(PredictionOutlets()))
    return outputs


def make_context(
    settings: ServerSettings, service: Service, models: Sequence[str | Path], bus: Bus | None = None
) -> Context:
    """What the routes need. `models` were named at start-up, so requests may name them too."""
    folders = [*settings.allow_dirs, *([settings.record] if settings.record else ())]
    bundles = [bundle.folder for bundle in service.registry.load_all(models)]
    allowed = AllowedPaths(folders, bundles, settings.options)
    media = find_media(settings.media) if settings.media else []
    return Context(
        service=service,
        allowed=allowed,
        recordings=RecordingFolder(settings.record or data_folder() / "recordings", service),
        reports=Reports(),
        options=settings.options,
        calibrations=CalibrationRegistry(media, allowed.admit),
        pushes=PushedStreams(service, allowed.model),
        metrics=Metrics(service),
        bus=bus,
    )


async def remove_expired(context: Context) -> None:
    """Keep releasing the pushed streams and calibration sessions whose time is up."""
    while True:
        await asyncio.sleep(EXPIRY_CHECK_S)
        for registry in (context.pushes, context.calibrations):
            await run_in_threadpool(registry.remove_expired, time.monotonic())


async def keep_saving(kept: KeptStreams) -> None:
    """Store what changes without a request, such as a baseline that becomes ready."""
    while True:
        await asyncio.sleep(STATE_RETRY_S if kept.failure else STATE_CHECK_S)
        await asyncio.to_thread(kept.save)


def _urls(host: str, port: int, secure: bool) -> tuple[str, str]:
    """The addresses of the dashboard and of the feed."""
    host = reachable_host(host)
    rest = f"{'s' * secure}://{f'[{host}]' if ':' in host else host}:{port}"
    return f"http{rest}/", f"ws{rest}/v1/events"


def launch(
    settings: ServerSettings,
    specs: Sequence[StreamSpec] = (),
    token: str | None = None,
    on_start: Callable[[str], object] = lambda url: None,
    default_models: Sequence[str] = (),
) -> None:
    """Serve until Ctrl-C, or until every stream has been refused before giving a sample."""
    policy = Policy(settings.host, token, settings.allow_origins, settings.allow_hosts)
    tls = load_tls(settings.tls_cert, settings.tls_key)
    specs = [*configured_streams(settings), *specs]
    with contextlib.ExitStack() as stack:
        listener = stack.enter_context(listen(settings.host, settings.port))
        port = listener.getsockname()[1]
        stack.enter_context(queued_logging(logging.getLogger("eegaffect")))
        state = settings.state and stack.enter_context(StateFolder(settings.state).locked())
        outputs = _open_outputs(settings, stack)
        record = make_folder(settings.record) if settings.record else None
        if record:
            require_writable(record, "record")
        registry = ModelRegistry(choose_device(settings.device))
        service = Service(registry, record, default_models, outputs)
        stack.callback(service.close)
        starting = stack.enter_context(contextlib.ExitStack())
        starting.enter_context(service.preloading(specs))
        bus = Bus(settings.bus, service, f"{socket.gethostname()}:{port}") if settings.bus else None
        named = [*default_models, *(model for spec in specs for model in spec.models)]
        context = make_context(settings, service, named, bus)
        kept = state and KeptStreams(state, service, context.allowed, context.recordings.folder)
        if kept:
            context = replace(context, kept=kept)
            stack.callback(kept.save)
        page, feed = _urls(settings.host, port, secure=bool(tls))
        first: list[Supervisor] = []

        def start() -> None:
            log.info("Dashboard at %s, events at %s. Ctrl-C stops.", page, feed)
            first_start.begin()
            with starting:
                streams = kept.restore(specs) if kept else map(service.add, specs)
                first.extend(service.supervisors[stream.name] for stream in streams)
            on_start(page)

        def startup_error() -> UserError | None:
            hopeless = first and all(supervisor.startup_error for supervisor in first)
            only_those = len(service.streams) <= len(first)
            return first[0].startup_error if hopeless and only_those else None

        background = [partial(remove_expired, context), *([bus.run] if bus else ())]
        background += [partial(keep_saving, kept)] if kept else []
        app = create_app(context, policy)
        server = Server(app, start, startup_error, tls, background, context.pushes.crowded)
        context.metrics.register(server.connections)
        with contextlib.suppress(KeyboardInterrupt):
            server.run([listener])
        if error := startup_error():
            raise error
