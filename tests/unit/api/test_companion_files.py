"""A recording in an allowed folder must not lead the server to a file outside it."""

import pytest

from eegaffect.api.allowed_paths import AllowedPaths
from eegaffect.api.settings import StreamSettings
from eegaffect.devices.options import SourceOptions
from eegaffect.errors import UserError
from support.bids import add_recording
from support.exports import zipped
from support.research_formats import write_brainvision, write_eeglab, write_fif
from support.signals import eeg

SAMPLES = eeg(40)


@pytest.fixture
def inside(tmp_path):
    (tmp_path / "inside").mkdir()
    return tmp_path / "inside"


def requests(folder, name):
    """Open the file as a source, and as a baseline."""
    allowed = AllowedPaths([folder], [], SourceOptions())
    return (
        lambda: allowed.source(StreamSettings(source=name)),
        lambda: allowed.rest(StreamSettings(source="sim", baseline_from=name)),
    )


def assert_refused(folder, name, message):
    for request in requests(folder, name):
        with pytest.raises(UserError, match=message):
            request()


@pytest.mark.parametrize(
    ("name", "companion"),
    [
        ("a.vhdr", "a.eeg"),
        ("a.vhdr", "a.vmrk"),
        ("a.eeg", "a.vhdr"),
        ("b.set", "b.fdt"),
        ("c_raw.fif", "c_raw-1.fif"),
    ],
)
def test_a_link_out_is_refused(inside, name, companion):
    write_brainvision(inside / "a.vhdr", SAMPLES)
    write_eeglab(inside / "b.set", SAMPLES, fdt=True)
    write_fif(inside / "c_raw.fif", SAMPLES, split_size=2**20 + 150_000)
    assert all(request() for request in requests(inside, name))
    (inside / companion).symlink_to((inside / companion).rename(inside.parent / companion))
    assert_refused(inside, name, "link out of the folders")


@pytest.mark.parametrize("absolute", [False, True])
def test_a_path_in_a_header_is_not_followed(inside, absolute):
    there = inside.parent if absolute else ".."
    header = write_brainvision(inside.parent / "a.vhdr", SAMPLES).read_bytes()
    (inside / "a.vhdr").write_bytes(header.replace(b"File=", f"File={there}/".encode()))
    assert_refused(inside, "a.vhdr", r"'a\.eeg' is missing")
    write_eeglab(inside.parent / "a.set", SAMPLES, fdt=True)
    write_eeglab(inside / "a.set", SAMPLES, data=f"{there}/a.fdt")
    assert_refused(inside, "a.set", "not followed")


def test_the_next_part_of_a_fif_is_not_sought_elsewhere(inside):
    path = write_fif(inside / "abcd_raw.fif", SAMPLES, split_size=2**20 + 150_000)
    (inside / "abcd_raw-1.fif").rename(inside.parent / "d_raw-1.fif")
    path.write_bytes(path.read_bytes().replace(b"abcd_raw-1", b"../d_raw-1"))
    assert_refused(inside, path.name, "not followed")


def test_a_zip_may_use_its_own_files(inside):
    write_brainvision(inside.parent / "a.vhdr", SAMPLES)
    files = {file.name: file.read_bytes() for file in inside.parent.glob("a.*")}
    (inside / "a.zip").write_bytes(zipped(files))
    assert all(request() for request in requests(inside, "a.zip"))


def test_an_annexed_recording_keeps_its_sidecars(inside):
    path = add_recording(inside, rows=[(0, 20, "rest", "n/a"), (25, 8, "glad", 8)])
    name = path.relative_to(inside).as_posix()
    _, rest = requests(inside, name)
    expected = rest()
    (store := inside / ".git/annex/objects").mkdir(parents=True)
    content = path.rename(store / "SHA256E-s1--0.edf")
    path.symlink_to(f"../../{content.relative_to(inside)}")
    assert [len(piece) for piece in rest().pieces] == [len(x) for x in expected.pieces] == [2560]

    outside = content.rename(inside.parent / content.name)
    assert_refused(inside, name, "datalad get")
    content.symlink_to(outside)
    assert_refused(inside, name, "not under a folder")
