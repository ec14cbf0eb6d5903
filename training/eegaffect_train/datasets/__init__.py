"""Labelled recordings, whatever their layout on disk."""

from pathlib import Path

from eegaffect.errors import UserError
from eegaffect.montage.hints import Hints
from eegaffect_train.datasets.base import Dataset
from eegaffect_train.datasets.manifest import read_manifest


def open_dataset(path: Path, hints: Hints | None = None) -> Dataset:
    if not path.exists():
        raise UserError(f"There is no {path}. Give a manifest.")
    return read_manifest(path / "manifest.csv" if path.is_dir() else path, hints or Hints())
