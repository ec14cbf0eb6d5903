"""Turn the options that sources declare into flags, and the flags into one `SourceOptions`."""

import functools
import inspect
from collections.abc import Callable
from typing import Annotated, Any

import typer

from eegaffect.cli.data_options import parse_pair
from eegaffect.sources import headset_options
from eegaffect.sources.file_options import EVENT_OPTIONS, FILE_OPTIONS, RECORDING_OPTIONS
from eegaffect.sources.kind import Option

__all__ = [
    "EVENT_OPTIONS",
    "FILE_OPTIONS",
    "HEADSET_OPTIONS",
    "RECORDING_OPTIONS",
    "SERVER_OPTIONS",
    "with_source_options",
]

Command = Callable[..., None]

HEADSET_OPTIONS = headset_options()
SERVER_OPTIONS = [option for option in HEADSET_OPTIONS if option.server_only]


def _parameter(option: Option[Any]) -> inspect.Parameter:
    flag = typer.Option(help=option.help, metavar=option.metavar, min=option.minimum)
    annotation = Annotated[option.type | None, flag]  # type: ignore[name-defined]
    return inspect.Parameter(
        option.name, inspect.Parameter.KEYWORD_ONLY, default=None, annotation=annotation
    )


def with_source_options(*options: Option[Any]) -> Callable[[Command], Command]:
    """Give a command these options as flags, in place of its `source_options` parameter."""

    def decorate(command: Command) -> Command:
        @functools.wraps(command)
        def run(**arguments: Any) -> None:
            from eegaffect.devices.options import SourceOptions

            given = {option.name: arguments.pop(option.name) for option in options}
            if channels := given.pop("channels", None):
                given["channels"] = [name.strip() for name in channels.split(",")]
            given["scale"] = parse_pair("--scale", given.get("scale"), "0,7")
            command(**arguments, source_options=SourceOptions.from_dict(given))

        own = inspect.signature(command).parameters.values()
        parameters = [*(p for p in own if p.name != "source_options"), *map(_parameter, options)]
        run.__dict__["__signature__"] = inspect.Signature(parameters)
        run.__annotations__ = {p.name: p.annotation for p in parameters}
        return run

    return decorate
