from typing import get_args

import numpy as np
import pytest
from scipy import signal, stats

from eegaffect.features.bands import BandWindow
from eegaffect.features.config import (
    BANDS,
    FeatureConfig,
    FrameConfig,
    FrameKind,
    RawWindow,
    bands_within,
)
from eegaffect.features.extractor import frames_of
from eegaffect.features.frames import start_frames
from eegaffect.features.plv import PhaseWindow
from eegaffect.montage.layout import Layout
from support.signals import EPOC, eeg, sine


def pushed(window, samples):
    for tick in np.split(samples, len(samples) // 32):
        window.push(np.ascontiguousarray(tick))
    return window


def bands(samples):
    return pushed(BandWindow(BANDS.values(), 128, samples.shape[1], 4), samples)


def plv(samples, ticks=4):
    return pushed(PhaseWindow(4, 128, samples.shape[1], ticks), samples).plv()


def test_entropy_and_power_match_scipy():
    samples = eeg(20)
    window = bands(samples)
    for index, band in enumerate(BANDS.values()):
        sections = signal.butter(3, band, "bandpass", fs=128, output="sos")
        last = signal.sosfilt(sections, samples, axis=0)[-128:]
        entropy = stats.norm(scale=last.std(axis=0, ddof=1)).entropy()
        np.testing.assert_allclose(window.entropy()[:, index], entropy, atol=1e-9)
        power = np.log10((last**2).mean(axis=0))
        np.testing.assert_allclose(window.log_power()[:, index], power, atol=1e-9)


def test_entropy_shifts_by_the_log_of_the_gain():
    samples = eeg(3)
    np.testing.assert_allclose(bands(5 * samples).entropy() - bands(samples).entropy(), np.log(5))


def test_silence_has_finite_features():
    silence = np.zeros((256, 3))
    assert np.isfinite([bands(silence).entropy(), bands(silence).log_power()]).all()
    assert np.isfinite(plv(silence)).all()


def test_plv_of_known_signals():
    locked, lagging, other = sine(10, 4, 128), sine(10, 4, 128, 7, phase=1.1), sine(13, 4, 128)
    matrix = plv(np.column_stack([locked, lagging, other]))
    np.testing.assert_allclose(matrix, [[1, 1, 0], [1, 1, 0], [0, 0, 1]], atol=2e-3)


def test_plv_of_a_steady_slip_is_a_sinc():
    matrix = plv(np.column_stack([sine(20, 4, 128), sine(20.5, 4, 128)]))
    assert matrix[0, 1] == pytest.approx(2 / np.pi, abs=2e-3)


def test_plv_is_symmetric_and_ignores_gain():
    samples = eeg(3)
    matrix = plv(samples)
    np.testing.assert_array_equal(matrix, matrix.T)
    np.testing.assert_allclose(plv(samples * np.arange(1, 15)), matrix, atol=1e-9)


def entropy_frames(samples, rate=128):
    frame = FrameConfig(
        kind="entropy", bands=bands_within((4, 45)), window_s=2, step_s=1, history=1, min_history=1
    )
    config = FeatureConfig(electrodes=EPOC, passband=(4, 45), frame=frame)
    return np.array([frame for _, frame in frames_of([samples], Layout(EPOC, rate), config)])


def test_the_reference_does_not_matter():
    samples = eeg(8)
    shifted = samples + sine(11, 8, 128, 15)[:, None]
    np.testing.assert_allclose(entropy_frames(shifted), entropy_frames(samples), atol=1e-8)


@pytest.mark.parametrize("rate", [125, 200, 250, 256, 500])
def test_the_headsets_rate_does_not_matter(rate):
    def tones(rate):
        return np.column_stack(
            [
                sum(sine(hz, 8, rate, 3 + c, phase=c * hz) for hz in (6, 10, 20, 36))
                for c in range(14)
            ]
        )

    here, there = entropy_frames(tones(128))[1:], entropy_frames(tones(rate), rate)[1:]
    np.testing.assert_allclose(there, here, atol=0.03)


@pytest.mark.parametrize("kind", get_args(FrameKind))
def test_a_frame_has_the_shape_that_its_kind_declares(kind):
    raw = RawWindow(samples=100, units="uV") if kind == "raw" else None
    steps = {"window_s": 2, "step_s": 1, "history": 1, "min_history": 1}
    frame = FrameConfig(kind=kind, bands=bands_within((4, 45)), raw=raw, **steps)
    config = FeatureConfig(electrodes=EPOC, passband=(4, 45), frame=frame, baseline={"seconds": 0})
    frames = pushed(start_frames(config, EPOC), eeg(2))
    assert frames.frame().shape == frames.shape
