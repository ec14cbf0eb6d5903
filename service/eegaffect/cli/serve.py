"""`eegaffect serve`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from eegaffect.cli import options
from eegaffect.cli.source_options import FILE_OPTIONS, HEADSET_OPTIONS, with_source_options

if TYPE_CHECKING:
    from eegaffect.devices.options import SourceOptions


@with_source_options(*FILE_OPTIONS, *HEADSET_OPTIONS)
def serve(
    sources: Annotated[
        list[str] | None,
        typer.Argument(
            metavar="SOURCE...", help=f"{options.SOURCES} More can be added while it runs."
        ),
    ] = None,
    model: options.Models = None,
    person: options.PersonName = None,
    baseline_from: options.BaselineFrom = None,
    save_baseline: options.SaveBaseline = None,
    markers: options.Markers = None,
    host: Annotated[
        str | None,
        typer.Option(help="The address to listen on. Default: 127.0.0.1. Others need a token."),
    ] = None,
    port: Annotated[
        int | None,
        typer.Option(
            min=0, max=65535, help="The port to listen on; 0 picks a free one. Default: 8765."
        ),
    ] = None,
    device: Annotated[
        options.DeviceChoice | None, typer.Option(help="Where the models run. Default: auto.")
    ] = None,
    speed: options.Speed = 1.0,
    config: Annotated[
        Path | None,
        typer.Option(
            metavar="FILE.toml", help="A file of settings and streams. Flags override it."
        ),
    ] = None,
    token: options.Token = None,
    allow_origin: Annotated[
        list[str] | None,
        typer.Option(metavar="URL", help="Let web pages from this origin use the server."),
    ] = None,
    allow_host: Annotated[
        list[str] | None,
        typer.Option(metavar="NAME", help="Accept requests addressed to this host name."),
    ] = None,
    allow_dir: Annotated[
        list[Path] | None,
        typer.Option(metavar="DIR", help="Let API requests open the files in this folder."),
    ] = None,
    record: Annotated[
        Path | None,
        typer.Option(metavar="DIR", help="Record every stream into this folder, as XDF."),
    ] = None,
    state: Annotated[
        Path | None,
        typer.Option(metavar="DIR", help="Keep the streams there, to come back after a restart."),
    ] = None,
    lsl_out: Annotated[
        bool, typer.Option("--lsl-out", help="Send predictions on LSL too.")
    ] = False,
    osc: Annotated[
        list[str] | None, typer.Option(metavar="HOST:PORT", help="Send predictions as OSC too.")
    ] = None,
    osc_details: Annotated[
        bool,
        typer.Option(
            "--osc-details",
            help="Add change, markers, quality and one value an address to what --osc sends.",
        ),
    ] = False,
    osc_bands: Annotated[
        bool, typer.Option("--osc-bands", help="Add band powers to what --osc sends.")
    ] = False,
    bus: Annotated[
        str | None,
        typer.Option(
            metavar="nats://...",
            envvar="EEGAFFECT_BUS",
            help="Share streams with other servers through this NATS broker.",
        ),
    ] = None,
    tls_cert: Annotated[
        Path | None, typer.Option(metavar="FILE.pem", help="Serve over TLS with this certificate.")
    ] = None,
    tls_key: Annotated[
        Path | None, typer.Option(metavar="FILE.pem", help="The certificate's private key.")
    ] = None,
    *,
    source_options: "SourceOptions",
) -> None:
    """Serve predictions for live headsets or replayed files."""
    from eegaffect.runtime import first_start

    flags = {
        "host": host or None,
        "port": port,
        "device": device and device.value,
        "allow_origins": allow_origin,
        "allow_hosts": allow_host,
        "allow_dirs": allow_dir,
        "record": record,
        "state": state,
        "lsl_out": lsl_out or None,
        "osc": osc,
        "osc_details": osc_details or None,
        "osc_bands": osc_bands or None,
        "bus": bus,
        "tls_cert": tls_cert,
        "tls_key": tls_key,
    }
    models = model or ()
    with first_start.compiling():
        from eegaffect.api.initial_streams import named_streams
        from eegaffect.api.launch import launch
        from eegaffect.api.settings import ServerSettings, read_config

        settings = read_config(config) if config else ServerSettings()
        settings = settings.with_flags(flags, source_options, models=models, markers=markers or ())
        streams = named_streams(
            sources or (),
            source_options,
            speed,
            models,
            person,
            settings,
            baseline_from,
            save_baseline,
            markers or (),
        )
        launch(settings, streams, token, default_models=models)
