import tracemalloc

import numpy as np
import pytest

from eegaffect.formats import open_recording
from support import exports
from support.exports import table
from support.research_formats import WRITERS, write_eeglab
from support.signals import EPOC, eeg


@pytest.mark.parametrize("kind", ["csv", "edf", "bdf", "xdf"])
def test_memory_does_not_grow_with_the_file(tmp_path, kind):
    file = tmp_path / "file"

    def peak(seconds):
        samples = np.tile(eeg(10).round(1), (seconds // 10, 1))
        content = {
            "csv": lambda: table(samples[: len(samples) // 12], EPOC),
            "xdf": lambda: exports.xdf([("a", "EEG", EPOC, 128, samples[: len(samples) // 3])]),
        }.get(kind, lambda: exports.edf(dict(zip(EPOC, samples.T, strict=True)), bdf=kind == "bdf"))
        written = content()
        file.write_bytes(written.encode() if isinstance(written, str) else written)
        recording = open_recording(file)
        tracemalloc.start()
        try:
            assert sum(map(len, recording.blocks()))
            return tracemalloc.get_traced_memory()[1]
        finally:
            tracemalloc.stop()

    assert peak(2700) < 1.3 * peak(900)


@pytest.mark.parametrize("name", WRITERS)
def test_nor_with_a_file_that_mne_reads(tmp_path, name):
    def peak(seconds):
        file, samples = tmp_path / f"{seconds}{name}", np.tile(eeg(10), (seconds // 10, 1))
        write_eeglab(file, samples, fdt=True) if name == "a.set" else WRITERS[name](file, samples)
        open_recording(file)  # so that what MNE imports is not counted
        tracemalloc.start()
        try:
            assert sum(map(len, open_recording(file).blocks())) == len(samples)
            return tracemalloc.get_traced_memory()[1]
        finally:
            tracemalloc.stop()

    assert peak(2700) < 1.3 * peak(900)
