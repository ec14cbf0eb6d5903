"""When a reader of LSL may sleep, on arrivals whose times are known."""

import numpy as np
import pytest

from eegaffect.dsp.ticks import Ticker
from eegaffect.sources.base import EARLY_S
from eegaffect.sources.lsl_ticks import Cadence


def follow(arrivals):
    """Read ticks of 32 samples that come at these times. Gives each one's sleep and added delay."""
    cadence, now, sleeps, delays = Cadence(128), 0.0, [], []
    for arrival in arrivals:
        sleeps.append(max(0, cadence.due(32) - EARLY_S - now))
        delays.append(max(0, now + sleeps[-1] - max(arrival, now)))
        now = max(arrival, now + sleeps[-1])
        cadence.arrived(32, now)
    return np.array(sleeps), np.array(delays)


@pytest.mark.parametrize("true_rate", [127.5, 128, 128.5])
def test_a_steady_sender_is_slept_through_and_never_kept_waiting(true_rate):
    sleeps, delays = follow(np.arange(1, 400) * 32 / true_rate)
    assert sleeps[4:].min() > 0.2
    assert not delays.any()


def test_a_jittery_sender_is_seldom_kept_waiting():
    jitter = np.random.default_rng(0).exponential(0.03, 1000)
    sleeps, delays = follow(np.arange(1, 1001) / 4 + jitter)
    assert sleeps.mean() > 0.15
    assert np.percentile(delays, 99) == 0


def test_a_fast_replay_is_never_slept_through():
    sleeps, _ = follow(np.arange(1, 400) / 40)
    assert not sleeps.any()


def test_a_backlog_after_a_pause_is_read_at_once():
    due = np.arange(1, 100) / 4
    _, delays = follow(np.where((due > 10) & (due < 15), 15, due))
    assert not delays.any()


@pytest.mark.parametrize("rate", [128, 250, 125, 199.9])
def test_the_shortfall_is_what_a_ticker_still_wants(rate):
    ticker = Ticker(rate, 1)
    for count in range(600):
        assert Ticker(rate, 1).shortfall(count) == ticker.wanted
        list(ticker.split(np.zeros((1, 1))))
