"""The window that a wrapped network gets is the documented one, as SciPy computes it."""

import numpy as np
import pytest
from scipy import signal, stats

import eegaffect
from support.signals import eeg, sine
from support.wrapped import INSIGHT, predictions, wrap, write_network


def cleaned(samples, rate):
    x = signal.sosfilt(signal.butter(2, 1, "highpass", fs=rate, output="sos"), samples, axis=0)
    for hz in (50, 60):
        x = signal.lfilter(*signal.iirnotch(hz, hz / 5, rate), x, axis=0)
    return x


def cut(x, rate, times, length, passband=(1, 45)):
    x = signal.sosfilt(signal.butter(4, passband, "bandpass", fs=rate, output="sos"), x, axis=0)
    return np.array([x[end - length : end].T for end in np.ceil(times * rate).astype(int)])


def from_zero(seconds, channels=INSIGHT, rate=128):
    samples = eeg(seconds, channels, rate)
    return samples - samples[0]


@pytest.mark.parametrize(
    ("rate", "length", "step_s"), [(128, 257, 0.5), (200, 200, 1), (250, 200, 0.25), (256, 64, 2)]
)
def test_it_equals_scipy_at_each_rate_and_length(tmp_path, rate, length, step_s):
    network = write_network(tmp_path / "net.onnx", ("n", 5, length))
    settings = {"window_s": None, "samples": length, "step_s": step_s, "passband": (4, 40)}
    bundle, samples = wrap(network, tmp_path, rate=rate, **settings), from_zero(12, rate=rate)
    times, windows = eegaffect.model_windows(bundle, samples, INSIGHT, rate)
    expected = cut(cleaned(samples, rate), rate, times, length, (4, 40))
    assert np.diff(times).min() == step_s
    np.testing.assert_allclose(windows, expected - expected.mean(1, keepdims=True), atol=1e-4)


@pytest.mark.parametrize(
    ("settings", "scale"),
    [
        ({"units": "V"}, lambda x: x * 1e-6),
        ({"units": "mV"}, lambda x: x * 1e-3),
        ({"standardise": "channel"}, lambda x: stats.zscore(x, axis=2)),
        ({"standardise": "window", "units": "V"}, lambda x: stats.zscore(x, axis=(1, 2))),
    ],
)
def test_units_and_standardisation(tmp_path, settings, scale):
    network, samples = write_network(tmp_path / "net.onnx"), from_zero(6)
    bundle = wrap(network, tmp_path, reference="recorded", **settings)
    times, windows = eegaffect.model_windows(bundle, samples, INSIGHT, 128)
    expected = scale(cut(cleaned(samples, 128), 128, times, 128))
    np.testing.assert_allclose(windows, expected, atol=1e-6 * np.abs(expected).max())


def test_a_faster_headset_with_more_electrodes_in_another_order(tmp_path):
    channels = ("O1", *INSIGHT[::-1], "Fz")
    bundle = wrap(write_network(tmp_path / "net.onnx"), tmp_path)
    samples = from_zero(8, channels, 256)
    times, windows = eegaffect.model_windows(bundle, samples, channels, 256)
    taps, beta = signal.kaiserord(80, 0.28)
    low_pass = signal.firwin(taps, 0.5, window=("kaiser", beta))
    halved = signal.lfilter(low_pass, 1, cleaned(samples, 256), axis=0)[1::2]
    expected = cut(halved[:, [channels.index(name) for name in INSIGHT]], 128, times, 128)
    np.testing.assert_allclose(windows, expected - expected.mean(1, keepdims=True), atol=1e-4)


def test_a_slower_headset_keeps_a_sines_frequency_and_size(tmp_path):
    network = write_network(tmp_path / "net.onnx", ("n", 5, 250))
    bundle = wrap(network, tmp_path, rate=250, reference="recorded", step_s=0.25)
    hz = [8, 10, 12, 14, 16]
    samples = np.column_stack([sine(each, 10, 128, 20) for each in hz]) + from_zero(10) / 20
    spectra = np.abs(np.fft.rfft(eegaffect.model_windows(bundle, samples, INSIGHT, 128)[1][8:]))
    assert len(spectra) > 10
    assert (spectra.argmax(axis=2) == hz).all()
    np.testing.assert_allclose(spectra.max(axis=2) / 125, 20, rtol=0.05)


def test_windows_pair_with_predictions_and_the_gate_removes_both(tmp_path):
    bundle, samples = wrap(write_network(tmp_path / "net.onnx"), tmp_path), from_zero(14)
    samples[6 * 128 : 8 * 128, :3] = np.nan
    times, _ = eegaffect.model_windows(bundle, samples, INSIGHT, 128)
    assert times.tolist() == [each.t for each in predictions(bundle, samples)]
    assert times.min() < 6 < 9 < times.max()
    assert not ((times > 6.25) & (times < 9)).any()


def test_a_signal_shorter_than_a_window_gives_an_empty_batch(tmp_path):
    bundle = wrap(write_network(tmp_path / "net.onnx", ("n", 1, 5, 128)), tmp_path)
    assert eegaffect.model_windows(bundle, from_zero(1), INSIGHT, 128)[1].shape == (0, 1, 5, 128)
    with pytest.raises(eegaffect.UserError, match="a row for each sample"):
        eegaffect.model_windows(bundle, from_zero(1).T, INSIGHT, 128)
