"""Find the recordings of a BIDS data set, and the sidecars that apply to each."""

import os
import re
from collections.abc import Iterator
from dataclasses import dataclass
from functools import lru_cache
from importlib.util import find_spec
from pathlib import Path

from eegaffect.errors import UserError, install_advice

DATA_SUFFIXES = (".vhdr", ".set", ".edf", ".bdf", ".fif")
"""Where one recording is stored twice, the earlier of these is read."""

_COMPANIONS = {".vhdr": (".eeg", ".vmrk"), ".set": (".fdt",)}
_SIDECARS = ("eeg.json", "channels.tsv", "events.tsv", "events.json")
_LATER_SPLIT = re.compile(r"_split-(?!0*1_)")
"""These parts of a FIF file are read through the first."""
_POINTERS = {b"/annex/objects/": "git-annex", b"version https://git-lfs": "Git LFS"}
_REMEDIES = {
    "git-annex": "Run `datalad get` or `git annex get` on it.",
    "Git LFS": "Run `git lfs pull`.",
}


def has_extra() -> bool:
    return all(map(find_spec, ("mne", "mne_bids")))


def _absolute(path: Path) -> Path:
    """Links are not followed, since git-annex keeps a file's content far from its sidecars."""
    return Path(os.path.abspath(path))  # noqa: PTH100


def _root_above(folder: Path) -> Path | None:
    """The top of the data set, if this is a person's folder or one inside it."""
    if folder.name == "eeg":
        folder = folder.parent
    if folder.name.startswith("ses-"):
        folder = folder.parent
    return folder.parent if folder.name.startswith("sub-") else None


def _eeg_folders(folder: Path) -> list[Path]:
    """`derivatives`, `sourcedata` and the like are never entered."""
    if _root_above(folder) is None:
        patterns = ("sub-*/eeg", "sub-*/ses-*/eeg")
    elif folder.name == "eeg":
        return [folder]
    else:
        patterns = ("eeg", "ses-*/eeg")
    return [found for pattern in patterns for found in folder.glob(pattern) if found.is_dir()]


def is_bids_folder(path: Path) -> bool:
    """Whether it is a whole data set, or the folder of one person or session in one."""
    described = os.path.lexists(path / "dataset_description.json")
    return path.is_dir() and (described or bool(_eeg_folders(_absolute(path))))


def is_bids_file(path: Path) -> bool:
    """Whether it has the name and the place of a recording in a data set."""
    named = path.name.startswith("sub-") and path.stem.lower().endswith("_eeg")
    folder = _absolute(path).parent
    placed = folder.name == "eeg" and _root_above(folder) is not None
    return named and placed and path.suffix.lower() in DATA_SUFFIXES


def root_of(path: Path) -> Path:
    path = _absolute(path)
    return _root_above(path if path.is_dir() else path.parent) or path


@lru_cache(maxsize=4096)
def _entities(name: str) -> frozenset[tuple[str, str]]:
    from mne_bids import get_entities_from_fname

    found = get_entities_from_fname(name, on_error="ignore")
    return frozenset((key, value) for key, value in found.items() if value)


def why_absent(path: Path) -> str:
    """Why a file's content is not on this disk, with the remedy. It is empty if the content is."""
    if path.is_symlink() and not path.exists():
        if "annex" not in path.readlink().as_posix():
            return f"{path.name} is a link to a file that is not there. Download or copy it again."
        keeper: str | None = "git-annex"
    elif not path.exists():
        return f"{path.name} is absent, so it was probably not downloaded. Download it."
    else:
        with path.open("rb") as file:
            start = file.read(64)
        if not start and path.suffix.lower() not in (".tsv", ".json", ".vmrk"):
            return f"{path.name} is empty, so its download did not finish. Download it again."
        keeper = next((name for mark, name in _POINTERS.items() if start.startswith(mark)), None)
    if keeper:
        return f"{path.name} is kept by {keeper}, and was not downloaded. {_REMEDIES[keeper]}"
    return ""


@dataclass(frozen=True)
class BidsFile:
    """One recording, which need not have been downloaded."""

    path: Path

    @classmethod
    def at(cls, path: Path) -> "BidsFile":
        return cls(_absolute(path))

    def entity(self, name: str) -> str:
        """Its `subject`, `session` or `task`, for example; empty if it has none."""
        return dict(_entities(self.path.name)).get(name, "")

    def sidecars(self, ending: str) -> list[Path]:
        """Those that it inherits, from the top of the data set down to its own.

        MNE-BIDS finds only the nearest, but the keys of JSON files add up over the levels.
        """
        root, own = root_of(self.path), _entities(self.path.name)
        return [
            path
            for folder in reversed(self.path.parents)
            if folder.is_relative_to(root)
            for path in sorted(folder.iterdir(), key=lambda path: len(path.name))
            if f"_{path.name.lower()}".endswith(f"_{ending}")
            and not path.name.startswith(".")
            and _entities(path.name) <= own
        ]

    def _data_files(self) -> list[Path]:
        """The file itself, and those beside it that hold its samples or markers."""
        beside = map(self.path.with_suffix, _COMPANIONS.get(self.path.suffix.lower(), ()))
        return [self.path, *(p for p in beside if os.path.lexists(p) or p.suffix == ".eeg")]

    def why_absent(self) -> str:
        """Why it cannot be read yet, with the remedy. It is empty if everything is there."""
        needed = [*self._data_files(), *(p for end in _SIDECARS for p in self.sidecars(end))]
        return next(filter(None, map(why_absent, needed)), "")


def _files_in(folder: Path) -> Iterator[BidsFile]:
    names = sorted(path.name for path in folder.iterdir() if path.name.startswith("sub-"))
    stored = {
        Path(name).stem: name
        for suffix in reversed(DATA_SUFFIXES)
        for name in names
        if name.lower().endswith(f"_eeg{suffix}") and not _LATER_SPLIT.search(name)
    }
    yield from (BidsFile(folder / name) for name in stored.values())
    # A sidecar that applies to no recording tells of one that was not downloaded.
    known = list(stored.values())
    for name in sorted(names, key=len, reverse=True):
        described = name.endswith(("_eeg.json", "_events.tsv"))
        if described and not any(_entities(name) <= _entities(other) for other in known):
            known.append(name)
            yield BidsFile(folder / f"{name.rpartition('_')[0]}_eeg.*")


def _natural(file: BidsFile) -> list[str]:
    """So that run-2 comes before run-10."""
    return [re.sub(r"\d+", lambda digits: digits[0].zfill(12), part) for part in file.path.parts]


def find_files(folder: Path) -> list[BidsFile]:
    """Every EEG recording under a BIDS folder, in the order of their names."""
    if not has_extra():
        raise UserError(
            f"It is a BIDS data set, which needs the mne extra. {install_advice('mne')}."
        )
    files = [file for each in _eeg_folders(_absolute(folder)) for file in _files_in(each)]
    if not files:
        raise UserError(
            "It is a BIDS data set, but holds no EEG: there is no sub-*/eeg/*_eeg file in EDF, "
            "BDF, BrainVision, EEGLAB or FIF format. For a derivative, give its own folder."
        )
    return sorted(files, key=_natural)
