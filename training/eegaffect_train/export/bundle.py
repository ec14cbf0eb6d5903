"""Write a bundle: whole or not at all, and only if ONNX agrees with the model."""

import hashlib
import shutil
import uuid
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Protocol

import numpy as np

from eegaffect.arrays import Floats32
from eegaffect.errors import UserError, listed
from eegaffect.inference.bundle import ENCODER_FILE, HEAD_FILE, Bundle
from eegaffect.inference.card import CARD_FILE, Card, write_card
from eegaffect_train.data.windows import Windows

WEIGHTS_FILE = "weights.safetensors"
TOLERANCE = 1e-4
BATCH_SIZES = (1, 3, 17)

_BUNDLE_FILES = {CARD_FILE, ENCODER_FILE, HEAD_FILE, WEIGHTS_FILE}
_LITTER = {".DS_Store", "Thumbs.db", "desktop.ini"}


class Exportable(Protocol):
    def outputs(self, frames: Floats32) -> list[Floats32]:
        """What the exported head must give for frames shaped (batch, length, *frame)."""

    def export(self, folder: Path) -> None:
        """Write the encoder and the head."""


class ExportMismatch(UserError):
    pass


@contextmanager
def new_bundle(out: Path) -> Iterator[Path]:
    """A folder that becomes `out` if the block ends well. Only a bundle is ever replaced."""
    out = out.resolve()
    if out.is_file():
        raise UserError(f"{out} is a file, and a bundle is a folder. Choose another --out.")
    if out.exists() and (
        others := sorted({f.name for f in out.iterdir()} - _BUNDLE_FILES - _LITTER)
    ):
        raise UserError(
            f"{out} holds {listed(others, most=3)}, which a new bundle would replace. "
            "Choose an empty or new folder with --out."
        )
    partial = out.with_name(f".{out.name}.{uuid.uuid4().hex[:8]}.part")
    former = partial.with_suffix(".old")
    try:
        partial.mkdir(parents=True)
    except OSError as error:
        raise UserError(
            f"{out} cannot be made ({error.strerror}). Choose another --out."
        ) from error
    try:
        yield partial
        if out.exists():
            out.rename(former)
        partial.rename(out)
        shutil.rmtree(former, ignore_errors=True)
    finally:
        shutil.rmtree(partial, ignore_errors=True)


def write_final_card(folder: Path, card: Card) -> None:
    """Write the card, with the digests of the graphs that it describes."""
    digests = {
        name: hashlib.sha256((folder / name).read_bytes()).hexdigest()
        for name in (ENCODER_FILE, HEAD_FILE)
    }
    write_card(folder, card.model_copy(update={"sha256": digests}))


def export(model: Exportable, card: Card, examples: Windows, folder: Path) -> None:
    """Write the files, then run them as the service would, on several shapes of real frames."""
    model.export(folder)
    write_final_card(folder, card)
    bundle, random = Bundle(folder), np.random.default_rng(0)
    for length in {card.frame.min_history, int(examples.length.max())}:
        for size in BATCH_SIZES:
            chosen = random.choice(np.flatnonzero(examples.length >= length), size)
            frames = examples[chosen].frames(length)
            if not (gap := export_gap(bundle, frames, model.outputs(frames))) <= TOLERANCE:
                raise ExportMismatch(
                    f"The exported model differs from the trained one by {gap:.2g} on a batch of "
                    f"{size}, past the limit of {TOLERANCE:g}, so no bundle was written. "
                    "Install the versions in constraints.txt and train again."
                )


def export_gap(bundle: Bundle, frames: Floats32, expected: list[Floats32]) -> float:
    """How far the bundle strays from `expected`, on frames shaped (batch, length, *frame)."""
    encodings = [bundle.encode(frames[:, i].copy()) for i in range(frames.shape[1])]
    pairs = zip(bundle.classify(np.stack(encodings, axis=1)), expected, strict=True)
    return float(np.max([abs(theirs - ours).max() for theirs, ours in pairs]))
