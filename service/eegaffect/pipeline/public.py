"""The signal path as the public Python API offers it: see docs/python.md."""

from collections.abc import Callable, Iterator, Sequence
from functools import partial
from os import PathLike
from pathlib import Path
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from eegaffect.devices.options import SourceOptions
from eegaffect.errors import UserError
from eegaffect.events import Event
from eegaffect.formats.mne_raw import Raw, recording_from_raw
from eegaffect.formats.recording import Recording
from eegaffect.formats.rest import read_rest, rest_at_start
from eegaffect.inference.registry import ModelRegistry
from eegaffect.montage.layout import Layout
from eegaffect.montage.names import electrode_names
from eegaffect.pipeline.baseline import prepare_baseline
from eegaffect.pipeline.batch import feed
from eegaffect.pipeline.offline import process_recording, start_processor
from eegaffect.pipeline.processor import StreamProcessor


class Pipeline:
    """Turn arrays of EEG into events, exactly as `serve` and `predict` do.

    `models` are names of shipped bundles or folders of your own; by default, every shipped
    bundle that fits. Any split of the same samples gives the same events. `baseline_from` is a
    recording of rest, or a saved baseline, to use in place of the first 30 s.
    """

    def __init__(
        self,
        channels: Sequence[str],
        rate: float,
        models: Sequence[str | Path] = (),
        *,
        stream: str = "eeg",
        baseline_from: str | Path | None = None,
    ) -> None:
        layout = Layout(electrode_names(channels), rate)
        bundles, baseline = ModelRegistry().choose(_named(models), layout.channels), None
        if baseline_from is not None:
            rest = read_rest(Path(baseline_from), SourceOptions(layout.channels, rate))
            # Arrays do not say where they came from, but a simulated model does.
            simulated = any(bundle.card.evidence == "simulated" for bundle in bundles)
            baseline = prepare_baseline(rest, layout, simulated, bundles)
        self._processor = StreamProcessor(stream, layout, bundles, baseline=baseline)
        self._run: Callable[[], Iterator[Event]] | None = None
        self._notes: tuple[str, ...] = ()

    @classmethod
    def from_mne(
        cls,
        raw: Raw,
        models: Sequence[str | Path] = (),
        *,
        stream: str = "eeg",
        baseline_from: Raw | str | Path | None = None,
        channels: Sequence[str] | None = None,
        units: str | None = None,
    ) -> Self:
        """A pipeline for the EEG of an `mne.io.Raw`, whose events `run` gives.

        The Raw is read as `predict` reads its file: it is never changed, and need not be loaded.
        `channels` and `units` mean what `--channels` and `--units` do. `baseline_from` may be
        another Raw, of rest.
        """
        labels = [channels] if isinstance(channels, str) else channels
        options = SourceOptions(None if labels is None else tuple(labels), units=units)
        recording, rest = _recording(raw, options), None
        if isinstance(baseline_from, str | PathLike):
            rest = read_rest(Path(baseline_from), options)
        elif baseline_from is not None:
            rest = rest_at_start(_recording(baseline_from, options))
        electrodes = recording.layout.channels
        bundles = ModelRegistry().choose(_named(models), electrodes, recording.simulated)
        pipeline = cls.__new__(cls)
        pipeline._processor = start_processor(recording, bundles, stream, rest)
        pipeline._run = partial(process_recording, recording, bundles, stream, rest=rest)
        pipeline._notes = recording.notes
        return pipeline

    @property
    def channels(self) -> tuple[str, ...]:
        """The electrodes in use, by their 10-10 names, in the order of `feed`'s columns."""
        return self._processor.layout.channels

    @property
    def notes(self) -> tuple[str, ...]:
        """What `from_mne` assumed about its Raw, for you to check."""
        return self._notes

    def run(self) -> list[Event]:
        """Every event of the Raw that `from_mne` was given. Each call starts afresh."""
        if self._run is None:
            raise UserError(
                "This pipeline has no recording to run. Make it with Pipeline.from_mne(raw), or "
                "give it samples with feed."
            )
        return list(self._run())

    def feed(self, samples: ArrayLike) -> list[Event]:
        """Take microvolts shaped (samples, channels), with NaN for any that were lost."""
        block = np.asarray(samples, np.float64)
        channels = len(self.channels)
        if block.ndim != 2 or block.shape[1] != channels:
            raise UserError(
                f"The samples are shaped {block.shape}. Give a row for each sample and a column "
                f"for each of the {channels} channels."
            )
        return feed(self._processor, block)

    def retake_baseline(self) -> None:
        """Gather the resting baseline afresh from the next samples."""
        self._processor.retake_baseline()


def _named(models: Sequence[str | Path]) -> Sequence[str | Path]:
    return [models] if isinstance(models, str | Path) else models


def _recording(raw: Raw, options: SourceOptions) -> Recording:
    if not hasattr(raw, "first_samp"):
        raise UserError(
            f"from_mne takes a continuous recording, not {type(raw).__name__}. Give a Raw, as "
            "mne.io.read_raw returns."
        )
    return recording_from_raw(raw, options)
