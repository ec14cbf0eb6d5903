"""What a server is told at start-up, by flags or by a TOML file."""

import logging
import os
import re
import tomllib
from collections.abc import Callable, Iterable, Mapping, Sequence
from pathlib import Path
from typing import Annotated, Any, Literal, Self, TypeVar

from pydantic import BaseModel, ConfigDict, Field, ValidationError, create_model

from eegaffect.devices.options import SourceOptions
from eegaffect.errors import UserError, first_validation_error, prefix_errors
from eegaffect.formats.text.lines import find_encoding, read_text
from eegaffect.inference.backend import DeviceChoice
from eegaffect.inference.registry import shipped_cards
from eegaffect.inference.shipped import PERSON_PREFIX
from eegaffect.montage.layout import MAX_COLUMNS, MAX_RATE
from eegaffect.runtime.service import LONGEST_NAME
from eegaffect.sources import headset_options, is_file_source
from eegaffect.sources.file_options import FILE_OPTIONS
from eegaffect.sources.kind import Option
from eegaffect.sources.lsl_markers import MOST_MARKER_STREAMS

log = logging.getLogger(__name__)

FORMAT_VERSION = 1
MAX_MODELS = 16

Text = Annotated[str, Field(min_length=1, max_length=1000, pattern=r"^[^\x00]*$")]
Models = Annotated[list[Text], Field(max_length=MAX_MODELS)]
Rules = Annotated[list[Text], Field(max_length=64)]
MarkerNames = Annotated[list[Text], Field(max_length=MOST_MARKER_STREAMS)]


class Strict(BaseModel):
    model_config = ConfigDict(extra="forbid", allow_inf_nan=False)


Model = TypeVar("Model", bound=Strict)

_SERVER_OPTIONS = [option for option in headset_options() if option.server_only]
_STREAM_OPTIONS = [o for o in (*FILE_OPTIONS, *headset_options()) if not o.server_only]


def _field(option: Option[Any]) -> Any:
    """Text that a request can give is bounded, and holds no NUL."""
    kind: Any = Text if option.type is str and not option.server_only else option.type
    return kind | None, Field(default=None, ge=option.minimum, description=option.help)


def _with_fields(options: Iterable[Option[Any]]) -> Callable[[type[Model]], type[Model]]:
    """Give a model a field for each option, unless it declares one of that name itself."""

    def extend(model: type[Model]) -> type[Model]:
        added = {o.name: _field(o) for o in options if o.name not in model.model_fields}
        return create_model(
            model.__name__, __base__=model, __doc__=model.__doc__, __module__=__name__, **added
        )

    return extend


def _values(settings: Strict, options: Iterable[Option[Any]]) -> dict[str, Any]:
    return {option.name: getattr(settings, option.name) for option in options}


@_with_fields(_STREAM_OPTIONS)
class StreamSettings(Strict):
    """A stream to start. The fields mean what the flags of the same names do."""

    source: Text = Field(examples=["sim"])
    name: str = Field(default="", max_length=LONGEST_NAME)
    models: Models = Field(default_factory=list, description="Default: all shipped ones that fit.")
    speed: float = Field(default=1, gt=0, le=1000)
    baseline_from: Text | None = Field(
        default=None, description="A recording of rest, or a saved baseline."
    )
    markers: MarkerNames = Field(default_factory=list, description="LSL streams of markers.")
    # These have types or upper limits that their flags do not.
    channels: list[Text] | None = Field(default=None, max_length=MAX_COLUMNS)
    rate: float | None = Field(default=None, ge=1, le=MAX_RATE)
    rating: Rules | None = Field(default=None, description="For BIDS: where the ratings are.")
    rest: Rules | None = Field(default=None, description="For BIDS: the trial types of rest.")
    scale: tuple[float, float] | None = Field(default=None, description="For BIDS: of the ratings.")

    def options(self, server: SourceOptions) -> SourceOptions:
        """This stream's own options, with those that only the server may set."""
        return SourceOptions.from_dict(_values(self, _STREAM_OPTIONS) | server.to_dict())


class ConfiguredStream(StreamSettings):
    person: str | None = Field(default=None, exclude=True)


@_with_fields(_SERVER_OPTIONS)
class ServerSettings(Strict):
    version: Literal[1] = 1
    host: str = Field(default="127.0.0.1", min_length=1)
    port: int = Field(default=8765, ge=0, le=65535)
    device: DeviceChoice = "auto"
    allow_origins: list[str] = Field(default_factory=list)
    allow_hosts: list[str] = Field(default_factory=list)
    allow_dirs: list[Path] = Field(default_factory=list)
    record: Path | None = None
    state: Path | None = None
    media: Path | None = None
    lsl_out: bool = False
    osc: list[str] = Field(default_factory=list)
    osc_details: bool = False
    osc_bands: bool = False
    bus: str | None = None
    tls_cert: Path | None = None
    tls_key: Path | None = None
    streams: list[ConfiguredStream] = Field(default_factory=list)

    @property
    def options(self) -> SourceOptions:
        """The source options that only the server may set."""
        return SourceOptions.from_dict(_values(self, _SERVER_OPTIONS))

    def with_flags(
        self, flags: Mapping[str, Any], options: SourceOptions, **of_streams: Sequence[str]
    ) -> Self:
        """A copy in which the command line wins, wherever it gives something other than None.

        `of_streams` replace those lists of every configured stream, unless they are empty.
        """
        given = {**flags, **{option.name: option.get(options) for option in _SERVER_OPTIONS}}
        lists = {name: [*values] for name, values in of_streams.items() if values}
        given["streams"] = [stream.model_copy(update=lists) for stream in self.streams]
        return self.model_copy(update={k: v for k, v in given.items() if v is not None})


def _check_encoding(path: Path, content: Mapping[str, Any]) -> None:
    """Read as Windows-1252, another alphabet turns into runs of accented letters."""
    if find_encoding(path) != "cp1252" or (values := str(content)).isascii():
        return
    if garbled := re.search(r"[^\x00-\x7f]{3,40}|\ufffd", values):
        raise UserError(
            f"Its encoding is not UTF-8, and read as Windows-1252 it has {garbled[0]!r}. It may be "
            "in another code page, such as Windows-1251. Save it as UTF-8."
        )
    log.warning(
        "%s is not UTF-8, so it is read as Windows-1252. If a name looks wrong, save it as UTF-8.",
        path,
    )


def read_config(path: Path) -> ServerSettings:
    """Paths in the file are relative to it."""
    with prefix_errors(path):
        try:
            content = tomllib.loads(read_text(path))
            _check_encoding(path, content)
            if isinstance(version := content.get("version"), int) and version > FORMAT_VERSION:
                raise UserError(f"Its version is {version}, which needs a newer eegaffect.")
            settings = ServerSettings.model_validate(content)
        except ValidationError as error:
            raise UserError(
                f"{first_validation_error(error)}. docs/api.md lists the settings."
            ) from error
        except tomllib.TOMLDecodeError as error:
            raise UserError(f"It is not valid TOML: {error}. Mend that line.") from error

    def beside(file: str | Path) -> Path:
        return path.parent / os.path.expanduser(file)  # noqa: PTH111 (which raises on ~nobody)

    settings.allow_dirs = [*map(beside, settings.allow_dirs)]
    for name, value in settings:
        if isinstance(value, Path):
            setattr(settings, name, beside(value))
    for stream in settings.streams:
        if is_file_source(stream.source):
            stream.source = str(beside(stream.source).absolute())
        if stream.baseline_from:
            stream.baseline_from = str(beside(stream.baseline_from))
        stream.models = [
            m if m in shipped_cards() or m.startswith(PERSON_PREFIX) else str(beside(m))
            for m in stream.models
        ]
    return settings
