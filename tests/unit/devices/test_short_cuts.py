"""The quick paths for live samples give what the general ones do."""

import threading
import time
from types import SimpleNamespace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from eegaffect.devices import lsl_search
from eegaffect.devices.columns import ColumnPicker
from eegaffect.devices.counters import CYTON, DAISY, EMOTIV, GapFiller
from eegaffect.montage import units


@given(st.lists(st.integers(0, 11), min_size=1, max_size=12))
def test_picked_columns(columns):
    rows = np.arange(36, dtype=np.int16).reshape(3, 12)
    np.testing.assert_array_equal(ColumnPicker(columns)(rows, float), rows[:, columns])


@pytest.mark.parametrize("spec", [CYTON, DAISY, EMOTIV])
def test_a_counter_that_counts_on_is_passed_without_changing_later_gaps(spec):
    random = np.random.default_rng(0)
    steps = random.choice([1, 0, 5, -1], 4000, p=[0.985, 0.005, 0.005, 0.005])
    counter = (np.cumsum(steps) * spec.step % spec.modulus).astype(float)
    quick, general, passed = GapFiller(spec), GapFiller(spec), 0
    for block in counter.reshape(-1, 16):
        samples, made_up = block[:, None], 1.0 * (random.random(16) < 0.005)
        passed += (passes := quick.passes(block, made_up))
        filled = samples if passes else quick(block, samples, made_up)
        np.testing.assert_array_equal(filled, general(block, samples, made_up))
        assert quick.places([0, 15]) == general.places([0, 15])
    assert 100 < passed < 250


def test_what_is_plainly_microvolts_needs_no_correction(monkeypatch):
    random = np.random.default_rng(0)
    sizes = 10.0 ** (random.uniform(-7, 7, (200, 1)) + random.uniform(-1, 1, (200, 6)))
    signals = [random.normal(0, 1, (256, 6)) * size for size in sizes]
    assert 20 < sum(units._is_plainly_microvolts(each, 128) for each in signals) < 100
    quick = [units.size_correction(each, 128) for each in signals]
    monkeypatch.setattr(units, "_is_plainly_microvolts", lambda *_: False)
    assert quick == [units.size_correction(each, 128) for each in signals]


def test_threads_share_a_search_but_never_one_from_before_they_asked(monkeypatch):
    began, found = [], []

    def resolve_streams(seconds):
        began.append(time.perf_counter())
        time.sleep(0.3)
        return began[-1:]

    def ask():
        asked = time.perf_counter()
        found.append(lsl_search.search()[0] >= asked)

    library = SimpleNamespace(resolve_streams=resolve_streams)
    monkeypatch.setattr(lsl_search, "load_pylsl", lambda: library)
    threads = [threading.Thread(target=ask) for _ in range(20)]
    for thread in threads:
        thread.start()
    for thread in threads:
        thread.join()
    assert found == [True] * 20
    assert len(began) < 5
