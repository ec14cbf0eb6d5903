"""A model as the service runs it: a card, an encoder for one frame and a head over the last few."""

from pathlib import Path

import numpy as np

from eegaffect.arrays import Floats32
from eegaffect.dsp.ticks import TICKS_PER_SECOND
from eegaffect.errors import UserError
from eegaffect.features.frames import start_frames
from eegaffect.inference.card import read_card
from eegaffect.inference.devices import Device, open_session

ENCODER_FILE = "encoder.onnx"
HEAD_FILE = "head.onnx"


class Bundle:
    """Shared by every stream that uses the model, and safe to call from several threads."""

    def __init__(self, folder: Path, device: Device = "cpu") -> None:
        self.folder, self.device = folder, device
        self.card = read_card(folder)
        self._outputs: list[str] = [*self.card.dimensions, *["regions"] * bool(self.card.regions)]
        try:
            self._encoder = open_session((folder / ENCODER_FILE).read_bytes(), device)
            self._head = open_session((folder / HEAD_FILE).read_bytes(), device)
            self._rehearse()
        except UserError:
            raise
        except Exception as error:  # ONNX Runtime's errors share no base class
            raise UserError(
                f"The model in {folder} does not run as its card says "
                f"({' '.join(str(error).split())[:300]}). Restore the folder, or train it again."
            ) from error

    def encode(self, frames: Floats32) -> Floats32:
        """(batch, *frame shape) to (batch, width)."""
        return self._encoder.run(["encoding"], {"frame": frames})[0]

    def decide(self, histories: Floats32) -> list[Floats32]:
        """(batch, frames, width) to each dimension's class probabilities, then region weights."""
        return self._head.run(self._outputs, {"history": histories})

    def example_frame(self) -> Floats32:
        """A frame of the right shape, from noise."""
        card = self.card
        frames = start_frames(card, card.electrodes)
        shape = card.rate // TICKS_PER_SECOND, len(card.electrodes)
        frames.push(np.random.default_rng(0).normal(size=shape))
        return frames.frame().astype(np.float32)

    def _rehearse(self) -> None:
        """Run once now, so that faults and one-off costs come before the first live frame."""
        card = self.card
        encoding = self.encode(np.zeros_like(self.example_frame())[None])
        widths = [*map(len, card.dimensions.values()), *[len(card.regions)] * bool(card.regions)]
        for length in {card.frame.min_history, card.frame.history}:
            outputs = self.decide(np.repeat(encoding[:, None], length, axis=1))
            if [output.shape for output in outputs] != [(1, width) for width in widths]:
                raise ValueError("its outputs do not match its classes")
