"""The `--state` folder: its lock, its list of streams, and their baselines."""

import contextlib
import json
import uuid
from collections.abc import Collection, Iterator, Sequence
from pathlib import Path
from typing import Annotated, Any, Literal, Self

import filelock
from pydantic import AwareDatetime, Field, ValidationError, model_validator

from eegaffect.api.settings import Strict
from eegaffect.errors import UserError, first_validation_error, prefix_errors
from eegaffect.features.rest import Rest
from eegaffect.formats.rest import is_saved_baseline, read_rest
from eegaffect.outputs.baseline import save_baseline
from eegaffect.storage import atomic_write, make_folder, require_writable

FORMAT_VERSION = 1

_BASELINE_FILES = f"baseline-{'[0-9a-f]' * 32}.xdf"


class StoredBaseline(Strict):
    file: Annotated[str, Field(pattern=r"^baseline-[0-9a-f]{32}\.xdf$")]
    identity: str
    """Of the headset that it came from."""
    taken: AwareDatetime


class StoredStream(Strict):
    """How a stream was started, and what was changed later. None means unchanged."""

    name: str
    origin: Literal["api", "startup"]
    settings: dict[str, Any]
    """Checked only as the stream is restored, so that a fault in them spares the others."""
    models: list[str] | None = None
    markers: list[str] | None = None
    recording: bool | None = None
    retaken: bool = False
    baseline: StoredBaseline | None = None


class _StateFile(Strict):
    version: Literal[1]
    streams: list[StoredStream]

    @model_validator(mode="after")
    def _names_differ(self) -> Self:
        if len({stream.name for stream in self.streams}) < len(self.streams):
            raise ValueError("two streams have the same name")
        return self


class StateFolder:
    """Every file is replaced atomically, and can be read only by its owner."""

    def __init__(self, path: Path) -> None:
        self.path, self._file = path, path / "state.json"

    @contextlib.contextmanager
    def locked(self) -> Iterator[Self]:
        """Keep other servers out. The system lifts the lock if this process is killed."""
        with contextlib.suppress(OSError):  # make_folder says why
            self.path.mkdir(0o700, parents=True)
        require_writable(make_folder(self.path), "keep the server's state")
        lock = filelock.FileLock(self.path / "state.lock", mode=0o600)
        try:
            lock.acquire(blocking=False)
        except filelock.Timeout as error:
            raise UserError(
                f"Another server keeps its state in {self.path}. Stop it, or give this one "
                "another folder with --state."
            ) from error
        except (OSError, NotImplementedError) as error:
            raise UserError(
                f"{self.path} cannot be locked ({error}). Give --state a folder on a local disk."
            ) from error
        try:
            yield self
        finally:
            lock.release()

    def read(self) -> list[StoredStream]:
        if not self._file.exists():
            return []
        with prefix_errors(self._file):
            try:
                content = json.loads(self._file.read_bytes())
                version = content.get("version") if isinstance(content, dict) else None
                if isinstance(version, int) and version > FORMAT_VERSION:
                    raise UserError(
                        f"Its version is {version}, which needs a newer eegaffect. Upgrade, or "
                        "give --state another folder."
                    )
                return _StateFile.model_validate(content).streams
            except (ValueError, RecursionError) as error:
                invalid = isinstance(error, ValidationError)
                raise UserError(
                    f"It is damaged ({first_validation_error(error) if invalid else error}), and "
                    "has been left as it is. Mend it, or delete it to start afresh."
                ) from error

    def write(self, streams: Sequence[StoredStream]) -> None:
        content = _StateFile(version=1, streams=[*streams])
        with atomic_write(self._file) as file:
            Path(file.name).chmod(0o600)
            json.dump(content.model_dump(exclude_defaults=True), file, indent=2, default=str)

    def read_baseline(self, baseline: StoredBaseline) -> Rest:
        if not is_saved_baseline(path := self.path / baseline.file):
            raise UserError(f"{path} is missing or damaged.")
        return read_rest(path)

    def write_baseline(self, rest: Rest, stream: str) -> str:
        """Returns the file's name. It is new, so an older list never refers to this baseline."""
        name = f"baseline-{uuid.uuid4().hex}.xdf"
        save_baseline(rest, stream, self.path / name)
        return name

    def delete_unused(self, baselines: Collection[str]) -> None:
        """Delete every baseline but these, and whatever a killed server was writing."""
        patterns = _BASELINE_FILES, f".{_BASELINE_FILES}.*.part", f".{self._file.name}.*.part"
        for path in [path for pattern in patterns for path in self.path.glob(pattern)]:
            if path.name not in baselines:
                try:
                    path.unlink(missing_ok=True)
                except OSError as error:
                    raise UserError(f"{path} cannot be deleted ({error.strerror}).") from error
