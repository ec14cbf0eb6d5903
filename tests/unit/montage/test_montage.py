import mne
import numpy as np
import pytest

from eegaffect.devices.options import SourceOptions
from eegaffect.errors import UserError
from eegaffect.montage.interpolation import interpolation_matrix
from eegaffect.montage.names import electrode_name, find_electrodes
from eegaffect.montage.positions import POSITIONS, positions
from eegaffect.montage.presets import HEADSETS, parse_montage


@pytest.mark.parametrize(
    ("label", "name"),
    [
        (" AF3", "AF3"),
        ("FP1", "Fp1"),
        ("EEG Fp1-REF", "Fp1"),
        ("EEG.T7", "T7"),
        ("eeg t3", "T7"),
        ("T6-A1", "P8"),
        ("RAW_TP10", "TP10"),
        ("Cz..", "Cz"),
        ("O1 (µV)", "O1"),
        ("CQ.AF3", None),
        ("CQ_F7", None),
        ("Alpha_TP9", None),
        ("EEG.Counter", None),
        ("EEG A2-A1", None),
        ("Fp1-F7", None),
        ("Right AUX", None),
    ],
)
def test_labels(label, name):
    assert electrode_name(label) == name


def test_an_electrode_named_twice_is_refused():
    with pytest.raises(UserError, match="Columns 1 and 3 both name the electrode T7"):
        find_electrodes(["T3", "Cz", "T7"])


def test_the_channels_option_skips_columns_and_counts_them():
    assert SourceOptions(channels=("-", "f3", "F4")).select_electrodes(["a", "b", "c"]) == {
        "F3": 1,
        "F4": 2,
    }
    with pytest.raises(UserError, match="names 2 columns, but there are 3"):
        SourceOptions(channels=("F3", "F4")).select_electrodes(["a", "b", "c"])


def test_montages():
    assert parse_montage("Muse") == ("TP9", "AF7", "AF8", "TP10")
    assert parse_montage("f3,t4") == ("F3", "T8")
    with pytest.raises(UserError, match=r"epoc, insight, cyton, .* unicorn, crown, athena"):
        parse_montage("epok")


def test_positions_agree_with_a_commercial_cap():
    cap = mne.channels.make_standard_montage("easycap-M1").get_positions()["ch_pos"]
    shared = [name for name in cap if name in POSITIONS]
    theirs = np.array([cap[name] / np.linalg.norm(cap[name]) for name in shared])
    degrees = np.degrees(np.arccos(np.clip((theirs * positions(shared)).sum(axis=1), -1, 1)))
    assert len(shared) > 65
    assert degrees.mean() < 2.5
    assert degrees.max() < 6


def test_interpolation_matches_mne():
    names, bad = list(HEADSETS["daisy"]), ["F3", "O2", "T8"]
    samples = np.random.default_rng(0).normal(size=(len(names), 50))
    raw = mne.io.RawArray(samples.copy(), mne.create_info(names, 128, "eeg"), verbose=False)
    sites = {name: 0.095 * POSITIONS[name] for name in names}
    raw.set_montage(mne.channels.make_dig_montage(sites, coord_frame="head"))
    raw.info["bads"] = bad
    raw.interpolate_bads(origin=(0, 0, 0), verbose=False)
    good = [name for name in names if name not in bad]
    ours = interpolation_matrix(good, bad) @ samples[[names.index(name) for name in good]]
    np.testing.assert_allclose(ours, raw.get_data(bad), atol=1e-8)
