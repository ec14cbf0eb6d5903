"""Reading a tick at a time must hide no gap that the sender's small chunks would show."""

import time

import numpy as np
import pytest

from support.outlets import outlet, unique
from support.processes import wait_for
from support.signals import EPOC, eeg

RATE, CHUNK, LOST = 128, 4, 72


@pytest.mark.parametrize(
    ("stamps_move", "gap_at"),
    [(True, 132), (False, 516)],
    ids=["soon after the start", "in mid-tick, with stamps that stand still"],
)
def test_a_gap_of_half_a_second_keeps_its_length(live, stamps_move, gap_at):
    sender, samples = outlet(name := unique(), EPOC), eeg(8)
    stream = live.add(f"lsl:{name}")
    wait_for(lambda: stream.layout, 60)
    start = time.monotonic()
    for first in range(0, gap_at + LOST + 2 * RATE, CHUNK):
        if not gap_at <= first < gap_at + LOST:
            stamps = start + np.arange(first, first + CHUNK) / RATE
            time.sleep(max(0, stamps[-1] - time.monotonic()))
            rows = samples[first : first + CHUNK]
            sender.push_chunk(rows.tolist(), list(stamps) if stamps_move else [5.0] * CHUNK)
    stalled = live.until(lambda event: event.get("state") == "stalled")[-1]
    assert stalled["lost"] == pytest.approx(LOST, abs=0 if stamps_move else CHUNK)
