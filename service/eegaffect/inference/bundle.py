"""A model as the service runs it: a card, an encoder for one frame and a head over the last few."""

import hashlib
from pathlib import Path

import numpy as np

from eegaffect.arrays import Floats32
from eegaffect.dsp.ticks import TICKS_PER_SECOND
from eegaffect.errors import UserError, one_line
from eegaffect.features.frames import start_frames
from eegaffect.inference.backend import WARM_UP_BATCHES, CudaFailure, Device, Graph
from eegaffect.inference.card import read_card
from eegaffect.inference.shipped import model_id

ENCODER_FILE = "encoder.onnx"
HEAD_FILE = "head.onnx"


class Bundle:
    """Shared by every stream that uses the model, and safe to call from several threads."""

    def __init__(self, folder: Path, device: Device = "cpu") -> None:
        self.folder, self.id, self.device = folder, model_id(folder), device
        card = self.card = read_card(folder)
        widths: dict[str, int] = {name: len(classes) for name, classes in card.dimensions.items()}
        if card.regions:
            widths["regions"] = len(card.regions)
        try:
            self._encoder = Graph(self._read(ENCODER_FILE), "frame", ["encoding"], device)
            self._head = Graph(self._read(HEAD_FILE), "history", [*widths], device)
            self.width = self._warm_up([*widths.values()])
        except UserError:
            raise
        except Exception as error:  # ONNX Runtime's errors share no base class
            if device == "cuda":
                Bundle(folder, "cpu")  # raises if the fault is the model's own
                raise CudaFailure(f"the model in {folder}, which runs on the CPU", error) from error
            raise UserError(
                f"The model in {folder} does not run as its card says "
                f"({one_line(error)}). Restore the folder, or train or wrap it again."
            ) from error

    def _read(self, name: str) -> bytes:
        content = (self.folder / name).read_bytes()
        if self.card.sha256.get(name) not in (None, hashlib.sha256(content).hexdigest()):
            raise ValueError(f"{name} is not the file that the card was written for")
        return content

    def encode(self, frames: Floats32) -> Floats32:
        """(batch, *frame shape) to (batch, width)."""
        most = self.card.largest_batch
        if most is None or len(frames) <= most:
            return self._encoder(frames)[0]
        starts = range(0, len(frames), most)
        return np.concatenate([self._encoder(frames[i : i + most])[0] for i in starts])

    def classify(self, histories: Floats32) -> list[Floats32]:
        """(batch, frames, width) to each dimension's class probabilities, then region weights."""
        return self._head(histories)

    def example_frame(self) -> Floats32:
        """A frame of the right shape, from noise."""
        card = self.card
        frames = start_frames(card, card.electrodes)
        shape = card.rate // TICKS_PER_SECOND, len(card.electrodes)
        frames.push(np.random.default_rng(0).normal(size=shape))
        return frames.frame().astype(np.float32)

    def _warm_up(self, widths: list[int]) -> int:
        """Run now, so that faults and one-off costs come before the first live frame.

        Returns the width of an encoding.
        """
        config, shape = self.card.frame, start_frames(self.card, self.card.electrodes).shape
        for size in WARM_UP_BATCHES[self.device]:
            encodings = self.encode(np.zeros((size, *shape), np.float32))
            for length in {config.min_history, config.history}:
                outputs = self.classify(np.repeat(encodings[:, None], length, axis=1))
                if [output.shape for output in outputs] != [(size, width) for width in widths]:
                    raise ValueError("its outputs do not match its classes")
        return int(encodings.shape[1])
