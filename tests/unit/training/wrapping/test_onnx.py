"""Wrapping ONNX files of the shapes, outputs and classes that people bring."""

import numpy as np
import pytest
from scipy.special import expit, softmax

import eegaffect
from eegaffect import UserError
from eegaffect.inference.bundle import Bundle
from eegaffect.inference.card import read_card
from eegaffect.inference.model_info import describe_model, primary_models
from eegaffect.inference.registry import ModelRegistry, shipped_cards
from support.signals import eeg
from support.wrapped import INSIGHT, logits, predictions, wrap, write_network


@pytest.fixture(scope="module")
def samples():
    return eeg(6, INSIGHT)


@pytest.fixture(scope="module")
def bundle(tmp_path_factory):
    folder = tmp_path_factory.mktemp("wrapped")
    return wrap(write_network(folder / "net.onnx"), folder)


@pytest.fixture(scope="module")
def windows(bundle, samples):
    """Shaped (batch, channels, time)."""
    return eegaffect.model_windows(bundle, samples, INSIGHT, 128)[1]


def assert_serves(bundle, samples, expected, dimension="arousal"):
    found = [getattr(each, dimension).value for each in predictions(bundle, samples)]
    assert np.ptp(expected) > 0.05
    np.testing.assert_allclose(found, expected, atol=1e-5)


@pytest.mark.parametrize(
    ("shape", "arrange", "largest_batch"),
    [
        (("n", 5, 128), lambda x: x, 32),
        (("n", 1, 5, 128), lambda x: x[:, None], 32),
        (("n", 5, 128, 1), lambda x: x[..., None], 32),
        (("n", 128, 5), lambda x: x.swapaxes(1, 2), 32),
        ((1, 5, 128), lambda x: x, 1),
    ],
)
def test_each_shape_of_input(tmp_path, samples, windows, shape, arrange, largest_batch):
    bundle = wrap(write_network(tmp_path / "net.onnx", shape), tmp_path)
    assert read_card(bundle).largest_batch == largest_batch
    given = eegaffect.model_windows(bundle, samples, INSIGHT, 128)[1]
    np.testing.assert_array_equal(given, arrange(windows))
    assert_serves(bundle, samples, softmax(logits(given), axis=1)[:, 1])
    many = np.tile(windows, (9, 1, 1))
    np.testing.assert_allclose(Bundle(bundle).encode(many), logits(arrange(many)), atol=1e-5)


@pytest.mark.parametrize(
    ("then", "kind"),
    [((), "logits"), (["LogSoftmax"], "log-probabilities"), (["Softmax"], "probabilities")],
)
def test_each_kind_of_output_with_high_first(tmp_path, samples, windows, then, kind):
    bundle = wrap(write_network(tmp_path / "net.onnx", then=then), tmp_path, classes="High, low")
    assert read_card(bundle).settings["output"] == kind
    assert_serves(bundle, samples, softmax(logits(windows), axis=1)[:, 0])


@pytest.mark.parametrize(("then", "kind"), [((), "logits"), (["Sigmoid"], "probabilities")])
@pytest.mark.parametrize(("label", "sign"), [("high", 1), ("low", -1)])
def test_one_sigmoid_unit(tmp_path, samples, windows, then, kind, label, sign):
    network = write_network(tmp_path / "net.onnx", outputs=1, then=then)
    bundle = wrap(network, tmp_path, classes=[label], output=kind)
    assert_serves(bundle, samples, expit(sign * logits(windows, 1)[:, 0]))


def test_three_classes(tmp_path, samples, windows):
    network = write_network(tmp_path / "net.onnx", outputs=3)
    bundle = wrap(network, tmp_path, classes="neutral,positive,negative", dimension="valence")
    theirs = softmax(logits(windows, 3), axis=1)
    assert_serves(bundle, samples, theirs[:, 1] + theirs[:, 0] / 2, "valence")
    labels = [("neutral", "high", "low")[index] for index in theirs.argmax(axis=1)]
    assert [each.valence.label for each in predictions(bundle, samples)] == labels


def test_four_quadrants(tmp_path, samples, windows):
    network = write_network(tmp_path / "net.onnx", outputs=4)
    bundle = wrap(network, tmp_path, classes="LVLA,HAHV,LVHA,HVLA", dimension=None)
    theirs = softmax(logits(windows, 4), axis=1)
    assert_serves(bundle, samples, theirs[:, 1] + theirs[:, 3], "valence")
    assert_serves(bundle, samples, theirs[:, 1] + theirs[:, 2], "arousal")


def test_an_old_graph_in_double_precision_with_external_data(tmp_path, samples, windows):
    saving = {"save_as_external_data": True, "location": "net.data", "size_threshold": 100}
    network = write_network(tmp_path / "net.onnx", dtype=np.float64, opset=9, **saving)
    bundle = wrap(network, tmp_path)
    (tmp_path / "net.data").unlink()
    assert_serves(bundle, samples, softmax(logits(windows), axis=1)[:, 1])
    with pytest.raises(UserError, match="external data beside it"):
        wrap(network, tmp_path)


@pytest.mark.parametrize(
    ("network", "settings", "message"),
    [
        ({}, {"window_s": 2}, r"5 electrodes by 256 samples.*declares an input shaped \(n, 5, 128"),
        ({}, {"electrodes": "epoc"}, "does not take 14 electrodes"),
        ({}, {"axes": "batch,time,channels"}, r"shaped \(1, 128, 5\)"),
        ({}, {"axes": "batch,time"}, "Name batch, channels and time once"),
        ({"outputs": 3}, {}, "gives 3 numbers for a window, and the classes name 2"),
        ({"outputs": 1}, {"classes": "high"}, "whether a sigmoid"),
        ({"outputs": 1}, {"classes": "high", "output": "probabilities"}, "looks like logits"),
        ({"then": ["Softmax"]}, {"output": "logits"}, "looks like probabilities"),
        ({"then": ["Sqrt"]}, {}, "NaN or infinity"),
        ({"then": ["RandomNormalLike"]}, {}, "different outputs for the same window"),
        ({"shape": (4, 5, 128)}, {}, "batch size that is 1 or free"),
        ({"shape": ("n", 5, 5)}, {"window_s": None, "samples": 5}, "Give its axes"),
        ({}, {"classes": "happy,sad"}, "cannot be served"),
        ({}, {"classes": "high,high"}, "cannot be served"),
        ({}, {"classes": "neutral,high"}, "cannot be served"),
        ({}, {"dimension": None}, "Say which dimension"),
        ({}, {"window_s": 128}, "in seconds or in samples"),
        ({}, {"samples": 128}, "length once"),
        ({}, {"rate": 128.5}, "whole number"),
        ({}, {"passband": (4, 70)}, "not a band at a rate of 128"),
        ({}, {"rate": 80}, r"pass-band \(1, 45\) .* below 40 Hz"),
        ({}, {"passband": (4, None)}, "a low and a high edge"),
        ({}, {"classes": 2}, "give low and high"),
        ({}, {"electrodes": 5}, "Name the 5 electrodes"),
        ({}, {"axes": ("batch", 1, "channels", "time")}, r"shaped \(1, 1, 5, 128\)"),
        ({}, {"units": "nV"}, "units: Input should be"),
        ({}, {"step_s": 0.1}, "multiple of 0.25"),
        ({}, {"electrodes": ["Fz", "X9"]}, "No electrode is called 'X9'"),
        ({}, {"electrodes": "Fz"}, "nothing of a single electrode"),
    ],
)
def test_a_refusal_names_its_cause_and_writes_nothing(tmp_path, network, settings, message):
    path = write_network(tmp_path / "net.onnx", **network)
    with pytest.raises(UserError, match=message):
        wrap(path, tmp_path, **settings)
    assert list(tmp_path.iterdir()) == [path]


@pytest.mark.parametrize(("network", "message"), [(Bundle, "is a class"), ({}, "only weights")])
def test_what_is_not_yet_a_network_is_refused(tmp_path, network, message):
    with pytest.raises(UserError, match=message):
        wrap(network, tmp_path)


def test_an_onnx_file_given_as_a_model_is_sent_to_wrap(tmp_path, samples):
    with pytest.raises(UserError, match="eegaffect wrap"):
        predictions(write_network(tmp_path / "net.onnx"), samples)


def test_samples_in_volts_give_no_window_and_a_warning(bundle, samples, caplog):
    times, _ = eegaffect.model_windows(bundle, samples * 1e-6, INSIGHT, 128)
    assert len(times) == 0
    assert "in microvolts" in caplog.text


def test_the_wrong_units_draw_a_warning(tmp_path, caplog):
    wrap(write_network(tmp_path / "net.onnx"), tmp_path, units="V")
    assert "the same probabilities for every example window" in caplog.text


def test_an_absent_electrode_is_interpolated_and_two_need_any_montage(tmp_path, bundle):
    four, three = ("T8", "AF3", "AF4", "T7"), ("T8", "AF3", "AF4", "O1")
    assert {p.interpolated for p in predictions(bundle, eeg(4, four), four)} == {("Pz",)}
    with pytest.raises(UserError, match=r"lacks 2 of the 5 electrodes.*--any-montage"):
        predictions(bundle, eeg(4, three), three)
    free = wrap(write_network(tmp_path / "net.onnx"), tmp_path, any_montage=True)
    assert {p.interpolated for p in predictions(free, eeg(4, three), three)} == {("T7", "Pz")}


def test_change_is_told_once_the_baseline_is_complete(bundle):
    found = predictions(bundle, eeg(50, INSIGHT))
    assert {each.evidence for each in found} == {"external"}
    assert (found[0].arousal.change, found[-1].arousal.change) == (None, "unchanged")


def test_it_is_primary_after_a_trained_model_and_before_a_heuristic(bundle):
    def primary(*models):
        bundles = ModelRegistry().load_all(models)
        infos = [describe_model(each.card.name, each, INSIGHT) for each in bundles]
        return primary_models(infos, simulated=False)["arousal"]

    assert primary("band-index", bundle) == "mine"
    assert primary(bundle, "activation") == "activation"


def test_other_cards_and_their_cache_keys_gain_no_field():
    for card in shipped_cards().values():
        fields = card.model_dump()
        assert "raw" not in fields["frame"]
        assert "largest_batch" not in fields
