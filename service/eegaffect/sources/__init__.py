"""Where samples come from. `make_source` turns what a user types into a `Source`.

To add a kind of source, write a module that ends in a `SourceKind`, and list that in
`SOURCE_KINDS`. Its flags, settings, help and listing all follow from there.

The command line reads this registry to build its help. So a source's module imports NumPy,
pydantic and its device's library inside the functions that use them, and not at the top.
"""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING, Any

from eegaffect.errors import UserError, listed, readable
from eegaffect.sources import brainflow, cortex, lsl, simulator
from eegaffect.sources.kind import DiscoveredSource, Option, SourceKind

if TYPE_CHECKING:
    from eegaffect.devices.options import SourceOptions
    from eegaffect.sources.base import Source

SOURCE_KINDS: list[SourceKind] = [
    lsl.KIND,
    brainflow.KIND,
    cortex.KIND,
    simulator.KIND,
]


def parse_source(spec: str) -> tuple[SourceKind | None, str]:
    """Split `kind:detail`. A file has no kind, and its detail is its whole path."""
    name, _, detail = spec.partition(":")
    return next(((kind, detail) for kind in SOURCE_KINDS if kind.name == name), (None, spec))


def is_file_source(spec: str) -> bool:
    return parse_source(spec)[0] is None


def source_usages() -> list[str]:
    """Every way to write a source other than a file."""
    return [usage for kind in SOURCE_KINDS for usage in kind.usage]


def headset_options() -> list[Option[Any]]:
    """The options that the kinds declare. One that several of them share is listed once."""
    return list(dict.fromkeys(option for kind in SOURCE_KINDS for option in kind.options))


def make_source(spec: str, options: SourceOptions | None = None, speed: float = 1.0) -> Source:
    """A source that is not yet connected. A mistake that can be seen now is raised now."""
    from eegaffect.devices.options import SourceOptions
    from eegaffect.formats import open_recording
    from eegaffect.sources.replay import ReplaySource

    options = options or SourceOptions()
    kind, detail = parse_source(spec)
    if kind:
        return kind.create(detail, options, speed)
    path = Path(spec)
    if not (path.exists() or path.is_symlink()):
        choices = listed(["a file", *source_usages()], "or", most=100)
        raise UserError(f"There is no file {spec!r}. A source is {choices}.")
    recording = open_recording(path, options)
    identity = readable(f"{path.resolve()}, changed at {path.stat().st_mtime_ns}")
    return ReplaySource(readable(path.stem), recording, speed, identity)


def discover_sources(options: SourceOptions) -> list[DiscoveredSource]:
    """What each kind can find now. A search that fails is listed with its reason."""
    found: list[DiscoveredSource] = []
    for kind in SOURCE_KINDS:
        try:
            found += kind.discover(options)
        except UserError as error:
            found.append(DiscoveredSource(kind.name, False, str(error)))
    return found
