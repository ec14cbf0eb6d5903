import gc
import gzip
import tempfile
import zipfile

import numpy as np
import pytest

from eegaffect.errors import UserError
from eegaffect.formats import archive, open_recording
from support import exports
from support.exports import zipped
from support.signals import EPOC, eeg

SAMPLES = eeg(3)
CSV = exports.table(SAMPLES, EPOC).encode()


def as_macos_zips(content):
    return zipped({"eeg/": b"", "eeg/a": content, "__MACOSX/eeg/._a": b"x"})


def as_windows_zips(content):
    return zipped({"eeg\\": b"", "eeg\\a": content, "eeg\\Thumbs.db": b"x", "desktop.ini": b"x"})


@pytest.fixture
def temporary(tmp_path, monkeypatch):
    (folder := tmp_path / "temporary").mkdir()
    monkeypatch.setattr(tempfile, "tempdir", str(folder))
    return folder


@pytest.fixture
def read(tmp_path, temporary):
    def read(content):
        (tmp_path / "file").write_bytes(content)
        return open_recording(tmp_path / "file")

    return read


@pytest.mark.parametrize("pack", [gzip.compress, as_macos_zips, as_windows_zips])
@pytest.mark.parametrize("name", ["csv", "edf"])
def test_one_recording_is_read_and_its_copy_deleted(read, temporary, pack, name):
    content = CSV if name == "csv" else exports.edf(dict(zip(EPOC, SAMPLES.T, strict=True)))
    recording = read(pack(content))
    assert recording.format == name
    blocks = recording.blocks()
    del recording
    gc.collect()
    np.testing.assert_allclose(np.concatenate([*blocks]), SAMPLES, atol=0.01)
    del blocks
    assert not [*temporary.iterdir()]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (zipped({"a.csv": CSV, "b.csv": CSV}), "'a.csv' and 'b.csv', not of one recording"),
        (zipped({"a.csv": CSV}, zipfile.ZIP_BZIP2), "unusual compression"),
        (zipped({"a.csv": CSV})[:-50], "cut short"),
        (gzip.compress(CSV)[:-50], "cut short"),
        (gzip.compress(gzip.compress(CSV)), "Unpack it"),
        (gzip.compress(b""), "It is empty"),
    ],
    ids=["two files", "bzip2", "cut zip", "cut gzip", "nested", "empty"],
)
def test_refusals_leave_no_copy(read, temporary, content, message):
    with pytest.raises(UserError, match=message):
        read(content)
    assert not [*temporary.iterdir()]


@pytest.mark.parametrize(
    ("limit", "content"), [("MAX_BYTES", CSV), ("ANY_RATIO_BYTES", bytes(1 << 20))], ids=len
)
def test_the_limits_on_the_unpacked_size(read, temporary, monkeypatch, limit, content):
    monkeypatch.setattr(archive, limit, len(content) - 1)
    with pytest.raises(UserError, match="more than the limit"):
        read(gzip.compress(content))
    assert not [*temporary.iterdir()]


def test_a_zip_that_states_a_size_past_the_limit_is_refused_unread(read):
    content = bytearray(zipped({"a.csv": CSV}))
    size = content.rindex(b"PK\x01\x02") + 24
    content[size : size + 4] = (3 << 30).to_bytes(4, "little")
    with pytest.raises(UserError, match="more than the limit of 2 GiB"):
        read(bytes(content))
