"""The files, bundles and devices that a request may name."""

import contextlib
import os
from collections.abc import Iterable, Iterator
from itertools import islice
from pathlib import Path

from eegaffect.api.settings import StreamSettings
from eegaffect.calibration.people import Person
from eegaffect.devices.options import SourceOptions
from eegaffect.errors import Forbidden, NotFound, UserError, listed
from eegaffect.features.rest import Rest
from eegaffect.formats import recording_suffixes
from eegaffect.formats.companions import only_companions_that
from eegaffect.formats.datasets.bids.tree import is_bids_file, why_absent
from eegaffect.formats.rest import read_rest
from eegaffect.inference.card import CARD_FILE, Card, read_card
from eegaffect.inference.registry import shipped_cards
from eegaffect.inference.shipped import PERSON_PREFIX, SHIPPED, model_id
from eegaffect.runtime.stream_spec import StreamSpec
from eegaffect.sources import headset_options, is_file_source, make_source, parse_source
from eegaffect.sources.base import Source

_LISTED = 200


def _personal_model(person: Person) -> Path:
    """Looked up afresh for each request, since any process may fit or forget it."""
    person.require()
    folder = person.model
    if folder.is_dir() and (
        model_id(folder) != person.model_id or any(file.is_symlink() for file in folder.iterdir())
    ):
        raise Forbidden(
            f"The model of {person.name!r} is reached through a link, which a request may not "
            "follow. Put the files themselves there, or start the server with --person."
        )
    if not read_card(person.require_model()).served:
        raise UserError(
            f"The model of {person.name!r} beat chance on no dimension, so it has nothing to "
            "serve. Calibrate again under that name, which adds a session."
        )
    return folder


class AllowedPaths:
    """Shipped and personal bundles, those given at start-up, and all under the allowed folders."""

    def __init__(
        self, folders: Iterable[Path], bundles: Iterable[Path], options: SourceOptions
    ) -> None:
        self._folders = [folder.resolve() for folder in folders]
        self._bundles = {str(folder.resolve()): folder for folder in bundles}
        self._options = options
        for folder in self._folders:
            if not folder.is_dir():
                raise UserError(f"There is no folder {folder}. Check --allow-dir.")

    def admit(self, bundle: Path) -> None:
        self._bundles[str(bundle.resolve())] = bundle

    def _inside(self, path: Path) -> bool:
        """By its name first: on Windows, merely resolving a path can contact another computer."""
        named = Path(os.path.abspath(path))  # noqa: PTH100
        if named.drive not in {folder.drive for folder in self._folders}:
            return False
        real = Path(os.path.realpath(named))
        return any(real.is_relative_to(folder) for folder in self._folders)

    def _find(self, text: str) -> Path:
        """The answer is the same whether or not something outside exists."""
        candidates = [path for folder in self._folders if self._inside(path := folder / text)]
        if not candidates:
            raise Forbidden(
                f"{text!r} is not under a folder that this server may open "
                f"({listed(self._folders)}). Start it with --allow-dir."
            )
        for path in candidates:
            with contextlib.suppress(OSError):
                # An annexed recording is a link, and its sidecars lie beside that link.
                link = path.parent.resolve(strict=True) / path.name
                allowed = self._inside(link.parent) and self._inside(link)
                if allowed and link.is_symlink() and is_bids_file(link):
                    return link
                if self._inside(real := path.resolve(strict=True)):
                    return real
        raise NotFound(f"There is no {text!r} in {listed(self._folders, 'or')}. Check the name.")

    def model(self, text: str) -> Path:
        """The folder of the bundle that a request names by its id."""
        if text.startswith(PERSON_PREFIX):
            return _personal_model(Person(text.removeprefix(PERSON_PREFIX)))
        if text in self._bundles:
            return self._bundles[text]
        if text in shipped_cards():
            return SHIPPED / text
        if not self._folders:
            raise Forbidden(f"There is no model {text!r} here. Other folders need --allow-dir.")
        folder = self._find(text)
        if not folder.is_dir() or not all(
            self._inside(f) and f.is_file() for f in folder.iterdir()
        ):
            raise Forbidden(f"{text!r} is not a bundle whose files lie within the allowed folders.")
        return folder

    def cards(self) -> dict[str, Card]:
        cards = dict(shipped_cards())
        found = (path.parent for path in self._walk() if path.name == CARD_FILE)
        for folder in [*self._bundles.values(), *found]:
            with contextlib.suppress(UserError):
                cards[model_id(folder)] = read_card(folder)
        return cards

    def recordings(self) -> list[Path]:
        suffixes = recording_suffixes()
        return [path for path in self._walk() if path.suffix.lower() in suffixes][:_LISTED]

    def _walk(self) -> Iterator[Path]:
        for folder in self._folders:
            for pattern in ("*", "*/*"):
                for path in sorted(islice(folder.glob(pattern), 10 * _LISTED)):
                    if self._inside(path) and path.is_file() and str(path).isprintable():
                        yield path

    def _file(self, text: str) -> Path:
        if not (file := self._find(text)).is_file():
            if not file.exists():
                raise NotFound(why_absent(file))
            raise UserError(f"{text!r} is not a file. Give a recording.")
        return file

    def stream(self, settings: StreamSettings) -> StreamSpec:
        """The stream that a request asks for, if all that it names is allowed."""
        models = [self.model(model) for model in settings.models]
        return StreamSpec(
            self.source(settings),
            models,
            settings.name,
            rest=self.rest(settings),
            markers=settings.markers,
            settings=settings.model_dump(mode="json", exclude_defaults=True),
        )

    def rest(self, settings: StreamSettings) -> Rest | None:
        """The rest that a request names as its `baseline_from`, if it names one."""
        if settings.baseline_from is None:
            return None
        source = self._file(settings.source) if is_file_source(settings.source) else None
        options = settings.options(self._options)
        with only_companions_that(self._inside):
            return read_rest(self._file(settings.baseline_from), options, source)

    def source(self, settings: StreamSettings) -> Source:
        """The source that a request asks for, if its file, kind and options all allow it."""
        spec = settings.source
        kind, detail = parse_source(spec)
        if kind is None:
            spec = str(self._file(spec))
        elif kind.check_request:
            kind.check_request(detail)
        for option in headset_options():
            value = getattr(settings, option.name, None)
            if option.check_request and value is not None:
                option.check_request(value)
        with only_companions_that(self._inside):
            return make_source(spec, settings.options(self._options), settings.speed)
