import mne
import numpy as np
import pytest

from eegaffect import Pipeline, UserError
from support.processes import cli
from support.research_formats import WRITERS, raw_of, write_fif
from support.signals import EPOC, eeg, events_of, of_type, times, values

SAMPLES = eeg(36)


def dumped(events):
    return [event.model_dump(mode="json") for event in events]


def run(raw, **options):
    return dumped(Pipeline.from_mne(raw, "band-index", **options).run())


@pytest.mark.parametrize(
    ("name", "given"),
    [
        ("a.vhdr", {"markers": ["Stimulus,S  1,129,1,0"]}),
        ("a.set", {"events": [("go", 129, 64)]}),
        ("a.gdf", {"events": [(769, 129, 64)]}),
        ("a_raw.fif", {}),
    ],
)
def test_the_events_equal_those_of_predict(tmp_path, name, given):
    path = WRITERS[name](tmp_path / name, SAMPLES, **given)
    pipeline = Pipeline.from_mne(mne.io.read_raw(path, verbose="error"), stream=path.stem)
    events = dumped(pipeline.run())
    assert events == cli("predict", path).events
    assert len(of_type(events, "marker")) == len(given)
    assert of_type(events, "prediction")


def test_it_takes_the_eeg_in_microvolts_and_leaves_the_raw_alone():
    names = ["Fp1", *(f"EEG {name.replace('T7', 'T3')}-Ref" for name in EPOC)]
    raw = raw_of(np.c_[SAMPLES[:, 0], SAMPLES], names, ["eog"] + ["eeg"] * 14, [(2, 1, "go")])
    before, pipeline = raw.copy(), Pipeline.from_mne(raw, "band-index")
    assert pipeline.channels == EPOC
    fed, events = dumped(pipeline.feed(SAMPLES)), dumped(pipeline.run())
    np.testing.assert_allclose(values(events), values(events_of(SAMPLES)), atol=1e-4)
    assert of_type(fed, "marker") == of_type(events, "marker") != []
    assert dumped(pipeline.run()) == events
    assert (raw.ch_names, raw.annotations) == (before.ch_names, before.annotations)
    np.testing.assert_array_equal(raw.get_data(), before.get_data())


def test_a_bad_channel_has_no_effect():
    def predictions(samples):
        (raw := raw_of(samples)).info["bads"] = [EPOC[2]]
        return values(run(raw))

    other = SAMPLES.copy()
    other[:, 2] = eeg(36, seed=2)[:, 2]
    assert len(predictions(SAMPLES))
    np.testing.assert_array_equal(predictions(SAMPLES), predictions(other))


@pytest.mark.parametrize("first", [4608, 4590])
def test_no_window_spans_a_join(first):
    parts = [raw_of(SAMPLES[:first]), raw_of(SAMPLES[:1280])]
    made = times(run(mne.concatenate_raws(parts, verbose="error")))
    assert made.min() < 35 < 40 < made.max()
    assert not ((made > 36) & (made < 38)).any()


def test_a_raw_of_rest_is_a_baseline_like_its_file(tmp_path):
    rest = write_fif(tmp_path / "rest_raw.fif", SAMPLES)
    task = raw_of(eeg(5, seed=2))
    events = run(task, baseline_from=mne.io.read_raw(rest, verbose="error"))
    assert of_type(events, "baseline")[0]["origin"] == "file"
    assert events == run(task, baseline_from=rest)


def test_channels_name_numbered_electrodes():
    raw = raw_of(SAMPLES, [f"EEG {number:03}" for number in range(14)])
    assert Pipeline.from_mne(raw, "band-index", channels="epoc").channels == EPOC


def test_mistakes_are_named():
    raw = raw_of(SAMPLES)
    with pytest.raises(UserError, match="not Epochs"):
        Pipeline.from_mne(mne.make_fixed_length_epochs(raw, verbose="error"))
    with pytest.raises(UserError, match="no recording to run"):
        Pipeline(EPOC, 128, "band-index").run()
    pipeline = Pipeline.from_mne(raw, "band-index")
    raw.reorder_channels(EPOC[::-1])
    with pytest.raises(UserError, match="have changed"):
        pipeline.run()
