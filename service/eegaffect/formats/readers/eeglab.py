"""EEGLAB's .set, a MATLAB file that holds its samples or names an .fdt file of them."""

from contextlib import suppress
from dataclasses import replace
from pathlib import Path

from eegaffect.devices.options import SourceOptions
from eegaffect.errors import UserError
from eegaffect.formats.companions import base_name, need_companion
from eegaffect.formats.mne_raw import reading_with_mne, recording_from_raw
from eegaffect.formats.recording import Recording

SUFFIXES = (".set",)
COMPANION_SUFFIXES = (".fdt",)


def header_of(path: Path) -> Path | None:
    """The .set to open, if `path` is one or is its .fdt."""
    if path.suffix.lower() in COMPANION_SUFFIXES:
        return need_companion(path, "EEGLAB header", f"{path.stem}.set")
    with path.open("rb") as file:
        if file.read(6) != b"MATLAB":
            return None
    return path if path.suffix.lower() in SUFFIXES or _has_its_variables(path) else None


def _has_its_variables(path: Path) -> bool:
    from scipy.io import whosmat

    with suppress(Exception):  # the reader of other MATLAB files reports the damage
        kinds = {name: kind for name, _, kind in whosmat(str(path))}
        return kinds.get("EEG") == "struct" or {"nbchan", "srate", "pnts"} <= kinds.keys()
    return False


def read(path: Path, options: SourceOptions) -> Recording:
    with reading_with_mne("an EEGLAB file", "pymatreader") as mne:
        data = _data_file(path)
        # MNE can put off loading the samples in a .set only if its suffix is in lower case.
        raw = mne.io.read_raw_eeglab(path, preload=data == path and path.suffix != ".set")
    return replace(recording_from_raw(raw, options, "eeglab"), parts=(path, data))


def _data_file(path: Path) -> Path:
    """The file of samples, perhaps this one. MNE would follow its name wherever that leads."""
    from pymatreader import read_mat

    fields = read_mat(path, variable_names=["EEG", "data", "trials"])
    while "EEG" in fields:
        fields = fields["EEG"]
    if "data" not in fields:
        raise UserError("It holds no EEGLAB data set, or is cut short. Save one with pop_saveset.")
    if (epochs := int(fields.get("trials", 1))) > 1:
        raise UserError(
            f"It is an EEGLAB file of {epochs} epochs, not of a continuous recording. Give the "
            "data set from before it was cut into epochs."
        )
    if not isinstance(name := fields["data"], str):
        return path
    if name != base_name(name):
        raise UserError(
            "It names its data file in another folder, which is not followed. Save it again in "
            "EEGLAB, with the .fdt beside it."
        )
    return need_companion(path, "data file", name, f"{path.stem}.fdt")
