"""One module and one registry entry make a format that is both opened and offered by the API."""

from types import SimpleNamespace

import numpy as np

from eegaffect import formats
from eegaffect.api.allowed_paths import AllowedPaths
from eegaffect.devices.options import SourceOptions
from eegaffect.formats.recording import Recording
from eegaffect.montage.layout import Layout

NPY_READER = SimpleNamespace(
    SUFFIXES=(".npy",),
    recognises=lambda start: start.startswith(b"\x93NUMPY"),
    read=lambda path, options: Recording(
        "npy", Layout(("F3", "F4"), options.rate), lambda: iter([np.load(path)])
    ),
)


def test_a_new_format_is_opened_and_listed(tmp_path, monkeypatch):
    file, samples = tmp_path.resolve() / "eeg.npy", np.arange(20.0).reshape(10, 2)
    np.save(file, samples)
    allowed = AllowedPaths([tmp_path], [], SourceOptions())
    assert allowed.recordings() == []

    monkeypatch.setattr(formats, "BINARY_READERS", [*formats.BINARY_READERS, NPY_READER])
    assert allowed.recordings() == [file]
    recording = formats.open_recording(file, SourceOptions(rate=128))
    np.testing.assert_array_equal(recording.read(), samples)


def test_the_suffixes_of_the_built_in_formats():
    expected = {".edf", ".bdf", ".xdf", ".csv", ".txt", ".tsv", ".dat", ".mat", ".zip", ".gz"}
    assert formats.recording_suffixes() == expected | {".vhdr", ".set", ".fif", ".gdf"}
