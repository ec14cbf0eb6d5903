"""Labelled recordings, whatever their layout on disk."""

from pathlib import Path

from eegaffect.devices.options import SourceOptions
from eegaffect.errors import UserError, prefix_errors
from eegaffect.formats.datasets import matlab
from eegaffect.formats.datasets.bids.tree import is_bids_folder
from eegaffect_train.data.bids import read_bids
from eegaffect_train.data.config import DataConfig
from eegaffect_train.data.dataset import Dataset
from eegaffect_train.data.manifest import read_manifest
from eegaffect_train.data.published import read_published

_SUFFIXES = (".dat", ".mat")
_AS_UNPACKED = (".", "data_preprocessed_python", "data_preprocessed_matlab", "Preprocessed_EEG")
_KINDS = "Give a manifest, a BIDS, DEAP or SEED folder, or DREAMER.mat."


def _data_files(path: Path) -> list[Path]:
    if not path.is_dir():
        return [path] if path.suffix.lower() in _SUFFIXES else []
    for folder in _AS_UNPACKED:
        files = [
            file
            for file in sorted((path / folder).glob("[!.]*"))
            if file.suffix.lower() in _SUFFIXES
        ]
        if files := [file for file in files if file.name != "label.mat"]:
            return files
    raise UserError(f"{path} holds no manifest.csv and no .dat or .mat file. {_KINDS}")


def open_dataset(
    path: Path, options: SourceOptions | None = None, config: DataConfig | None = None
) -> Dataset:
    path, options = path.absolute(), options or SourceOptions()
    if not path.exists():
        raise UserError(f"There is no {path}. {_KINDS}")
    if (path / "manifest.csv").is_file():
        path /= "manifest.csv"
    if is_bids_folder(path):
        return read_bids(path, options, config or DataConfig())
    if not (files := _data_files(path)):
        return read_manifest(path, options)
    with prefix_errors(files[0]):
        kind = "deap" if files[0].suffix.lower() == ".dat" else matlab.kind_of(files[0])
    return read_published(kind, files, options)
