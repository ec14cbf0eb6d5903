"""The windows that a wrapped network is given, and the order of their axes."""

import logging
import math
from collections.abc import Sequence
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike
from pydantic import ValidationError

from eegaffect.arrays import Floats, Floats32
from eegaffect.dsp.filters import Filter, butterworth
from eegaffect.dsp.ticks import TICKS_PER_SECOND
from eegaffect.errors import UserError, first_validation_error
from eegaffect.features.config import FeatureConfig
from eegaffect.features.extractor import frames_of
from eegaffect.features.frames import start_frames
from eegaffect.inference.card import read_card
from eegaffect.inference.registry import require_fit
from eegaffect.montage.layout import Layout
from eegaffect.montage.names import electrode_name, electrode_names
from eegaffect.montage.presets import BIOSEMI_CAPS, parse_montage

Axes = tuple[str, ...]

USUAL_AXES: tuple[Axes, ...] = (
    ("batch", "channels", "time"),
    ("batch", "1", "channels", "time"),
    ("batch", "time", "channels"),
    ("batch", "channels", "time", "1"),
)

_LONGEST_WINDOW_S = 20
"""The 30 s of a baseline must hold enough windows to show how much the output varies."""
_UNITS = {"uv": "uV", "µv": "uV", "μv": "uV", "mv": "mV", "v": "V"}

log = logging.getLogger(__name__)


def parse_axes(given: str | Sequence[object]) -> Axes:
    text = given if isinstance(given, str) else ",".join(map(str, given))
    axes = tuple(part.strip().lower() for part in text.strip("()[] ").split(","))
    if sorted(axis for axis in axes if axis != "1") != ["batch", "channels", "time"]:
        raise UserError(
            f"{text!r} does not describe the network's input. Name batch, channels and time once "
            "each, in its order, with 1 for an axis of length one: batch,1,channels,time."
        )
    return axes


def arrange(frames: Floats32, axes: Axes) -> Floats32:
    """From (batch, channels, time) to `axes`."""
    ordered = frames.transpose([USUAL_AXES[0].index(axis) for axis in axes if axis != "1"])
    ones = [index for index, axis in enumerate(axes) if axis == "1"]
    return np.ascontiguousarray(np.expand_dims(ordered, ones))


def window_config(
    *,
    electrodes: str | Sequence[str],
    rate: float,
    window_s: float | None,
    samples: int | None,
    units: str,
    standardise: str,
    step_s: float,
    passband: tuple[float, float],
    reference: str,
    any_montage: bool,
) -> FeatureConfig:
    """The frames that `wrap_model`'s arguments of the same names describe."""
    if not (rate > 0 and float(rate).is_integer()):
        raise UserError(f"{rate} Hz is not a rate that a model can have. Give a whole number.")
    if (window_s is None) == (samples is None):
        raise UserError("Give the window's length once: either in seconds or in samples.")
    length_s = (samples or 0) / rate if window_s is None else window_s
    if not 0 < length_s <= _LONGEST_WINDOW_S:
        raise UserError(
            f"A window of {length_s:g} s is not between 0 and {_LONGEST_WINDOW_S} s. Check "
            "whether you gave its length in seconds or in samples."
        )
    count = round(length_s * rate)
    frame = {
        "kind": "raw",
        "bands": {},
        "window_s": math.ceil(count * TICKS_PER_SECOND / rate) / TICKS_PER_SECOND,
        "step_s": step_s,
        "history": 1,
        "min_history": 1,
        "raw": {
            "samples": count,
            "units": _UNITS.get(units.lower(), units),
            "standardise": standardise,
        },
    }
    names = _electrodes(electrodes)
    if len(names) == 1 and reference == "average":
        raise UserError(
            "The average reference leaves nothing of a single electrode. Use the reference "
            "'recorded'."
        )
    _check_passband(passband, rate)
    try:
        return FeatureConfig.model_validate(
            {
                "electrodes": names,
                "any_montage": any_montage,
                "rate": int(rate),
                "passband": passband,
                "reference": reference,
                "frame": frame,
                "baseline": {"seconds": 0},
            }
        )
    except ValidationError as error:
        fault = first_validation_error(error).removeprefix("frame.").removeprefix("raw.")
        raise UserError(f"These settings make no valid window ({fault}). Correct them.") from error


def _check_passband(passband: tuple[float, float], rate: float) -> None:
    try:
        low, high = passband
        if 0 < low < high < rate / 2:
            return
    except (TypeError, ValueError):
        pass
    raise UserError(
        f"The pass-band {passband!r} is not a band at a rate of {rate:g} Hz. Give a passband of a "
        f"low and a high edge, both above 0 and below {rate / 2:g} Hz."
    )


def _electrodes(given: str | Sequence[str]) -> tuple[str, ...]:
    if isinstance(given, int):
        raise UserError(f"Name the {given} electrodes in the network's order, as in F3,F4,P3,P4.")
    if not isinstance(given, str):
        return electrode_names(list(given))
    if single := electrode_name(given):
        return (single,)
    return BIOSEMI_CAPS.get(given.lower()) or parse_montage(given)


def example_frames(config: FeatureConfig, count: int) -> Floats32:
    """Frames of noise in the pass-band, from 5 to 40 µV, shaped (count, channels, time)."""
    random, length = np.random.default_rng(0), math.ceil(config.frame.window_s * config.rate)
    band = Filter(butterworth(4, config.passband, "bandpass", config.rate), len(config.electrodes))
    frames, examples = start_frames(config, config.electrodes), []
    for microvolts in random.uniform(5, 40, count):
        noise = band(random.normal(size=(length, len(config.electrodes))))
        frames.push(noise * microvolts / noise.std())
        examples.append(frames.frame())
    return np.array(examples, np.float32)


def model_windows(
    model: str | Path, samples: ArrayLike, channels: Sequence[str], rate: float
) -> tuple[Floats, Floats32]:
    """The times and the very windows that a wrapped network is given for a recording.

    `model` is the bundle's folder, and `samples` are microvolts shaped (samples, channels). Each
    time is a window's end, and equals the `t` of its prediction. The windows are one batch in the
    network's own axes and units. Those that the quality gate rejects are left out.
    """
    card, layout = read_card(Path(model)), Layout(electrode_names(channels), rate)
    if card.frame.raw is None:
        raise UserError(f"{card.name} reads features, not raw windows. Give a wrapped model.")
    require_fit(card, layout.channels)
    block = np.asarray(samples, np.float64)
    if block.ndim != 2 or block.shape[1] != len(layout.channels):
        raise UserError(
            f"The samples are shaped {block.shape}. Give a row for each sample and a column for "
            f"each of the {len(layout.channels)} channels."
        )
    timed = [(t, frame.astype(np.float32)) for t, frame in frames_of([block], layout, card)]
    if not timed:
        log.warning(
            "No window passed the quality gate. Give at least %g s of clean EEG, in microvolts.",
            card.warm_up_s,
        )
    frames = np.array([frame for _, frame in timed], np.float32)
    frames = frames.reshape(-1, len(card.electrodes), card.frame.raw.samples)
    return np.array([t for t, _ in timed]), arrange(frames, parse_axes(str(card.settings["axes"])))
