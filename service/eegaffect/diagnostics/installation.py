"""Check that the native libraries load, and that CUDA agrees with the CPU."""

import timeit
from collections.abc import Iterator
from functools import partial

import numpy as np

from eegaffect.arrays import Floats32
from eegaffect.devices.board_driver import load_brainflow
from eegaffect.devices.liblsl import load_pylsl
from eegaffect.diagnostics.check import Check
from eegaffect.errors import UserError
from eegaffect.inference.backend import cuda_problem
from eegaffect.inference.bundle import Bundle
from eegaffect.inference.registry import ModelRegistry, shipped_cards

_BATCH = 64
_AGREEMENT = 1e-3


def check_installation() -> Iterator[Check]:
    try:
        yield Check(
            "liblsl", "ok", "version {}.{}".format(*divmod(load_pylsl().library_version(), 100))
        )
    except UserError as error:
        yield Check("liblsl", "fault", str(error))
    try:
        load_brainflow().BoardShim.get_sampling_rate(-1)
        yield Check("BrainFlow", "ok", "its native library loads")
    except UserError as error:
        yield Check("BrainFlow", "fault", str(error))
    if problem := cuda_problem():
        yield Check("CUDA", "note", str(problem))
        return
    yield Check("CUDA", "ok", "it runs convolutions and recurrent layers")
    for name in shipped_cards():
        yield compare_devices(ModelRegistry("cpu").load(name), ModelRegistry("cuda").load(name))


def compare_devices(reference: Bundle, other: Bundle) -> Check:
    """Do they give the same outputs, and how long does a step take on each?"""
    shape = _BATCH, *reference.example_frame().shape
    frames = np.random.default_rng(0).normal(0, 0.3, shape).astype(np.float32)

    def step(bundle: Bundle, size: int) -> list[Floats32]:
        encodings = bundle.encode(frames[:size])
        return bundle.classify(np.repeat(encodings[:, None], bundle.card.frame.history, axis=1))

    def timed(bundle: Bundle) -> str:
        alone, batch = (
            np.median(timeit.repeat(partial(step, bundle, n), number=1, repeat=9))
            for n in (1, _BATCH)
        )
        return f"{bundle.device} {alone * 1e3:.2f} ms alone, {batch * 1e3:.2f} ms for {_BATCH}"

    gap = abs(np.hstack(step(reference, _BATCH)) - np.hstack(step(other, _BATCH))).max()
    found = f"outputs differ by {gap:.1g}; {timed(reference)}; {timed(other)}"
    if gap <= _AGREEMENT:
        return Check(reference.card.name, "ok", found)
    return Check(reference.card.name, "fault", f"{found}. Use --device cpu, and update the driver.")
