"""The time left, against a clock that the tests move."""

import logging
import re
import sys
from concurrent.futures import ThreadPoolExecutor

import pytest
from rich.live import Live

from eegaffect_train import progress
from eegaffect_train.parallel import run_all
from eegaffect_train.progress import duration, track


@pytest.fixture
def work(monkeypatch, caplog):
    """Call it to let some seconds pass."""
    passed = []
    monkeypatch.setattr(progress, "monotonic", lambda: sum(passed))
    monkeypatch.setenv("TTY_COMPATIBLE", "0")
    caplog.set_level(logging.INFO, "eegaffect_train")
    return passed.append


@pytest.mark.parametrize(
    ("seconds", "text"),
    [(0, "1 s"), (44.2, "45 s"), (200, "3 min"), (3599, "1 h 0 min"), (100_000, "27 h 47 min")],
)
def test_durations(seconds, text):
    assert duration(seconds) == text


@pytest.mark.parametrize(("may_stop", "word"), [(False, "about"), (True, "at most")])
def test_the_time_left_follows_the_mean_pace(work, caplog, may_stop, word):
    for seconds in track([60, 180, 60], "Steps", may_stop=may_stop):
        work(seconds)
    assert caplog.messages == [f"Steps: {n} of 3, {word} 2 min left" for n in (1, 2)]


def test_jobs_show_the_time_left(work, caplog):
    list(run_all(work, [(30,), (30,)], "Features"))
    assert caplog.messages == ["Features: 1 of 2, about 30 s left"]


def test_parallel_steps_are_counted_in_rounds(work, caplog):
    for seconds in track([600, 0, 600, 0, 600], "Folds", at_once=2):
        work(seconds)
    assert caplog.messages == [
        "Folds: 1 of 5, about 20 min left",
        "Folds: 3 of 5, about 10 min left",
    ]


def test_epochs_give_the_folds_a_bound_until_a_fold_has_ended(work, caplog):
    for _ in track(range(5), "Folds"):
        for epoch in track(range(10), "Epochs", may_stop=True, fills_step=True):
            work(60)
            if epoch == 1:
                break
    assert caplog.messages[:3] == [
        "Folds: 0 of 5, at most 49 min left; Epochs: 1 of 10, at most 9 min left",
        "Folds: 1 of 5, about 8 min left",
        "Folds: 1 of 5, about 7 min left; Epochs: 1 of 10, at most 9 min left",
    ]


def test_a_part_of_a_step_says_nothing_of_the_whole(work, caplog):
    for _ in track(range(2), "Experiments"):
        for _ in track(range(2), "Features"):
            work(60)
    assert caplog.messages[0] == "Experiments: 0 of 2; Features: 1 of 2, about 60 s left"


@pytest.mark.parametrize(("steps", "lines"), [(9, range(1)), (3600, range(20, 31))])
def test_a_log_gets_few_lines(work, caplog, steps, lines):
    for _ in track(range(steps), "Steps"):
        work(1)
    assert len(caplog.messages) in lines


def test_a_failed_loop_is_forgotten(work, caplog):
    with pytest.raises(ZeroDivisionError):
        [1 / number for number in track([1, 0], "Failing")]
    for _ in track(range(2), "Steps"):
        work(60)
    assert caplog.messages == ["Steps: 1 of 2, about 60 s left"]


def test_a_worker_shows_nothing(work, caplog):
    with ThreadPoolExecutor(1) as pool:
        done = pool.submit(lambda: [work(60) for _ in track(range(3), "Steps")]).result()
    assert (len(done), caplog.messages) == (3, [])


class Redrawn(Live):
    """Draws the bars as they are at each line of the log, and not as they were at the last tick."""

    def process_renderables(self, renderables):
        self._live_render.set_renderable(self.get_renderable())
        return super().process_renderables(renderables)


def test_a_terminal_gets_bars_with_the_log_above_them(work, monkeypatch, capsys):
    for name, value in {"TTY_COMPATIBLE": "1", "TERM": "xterm", "COLUMNS": "100"}.items():
        monkeypatch.setenv(name, value)
    logger, handler = logging.getLogger("eegaffect_train"), logging.StreamHandler()
    monkeypatch.setattr(logger, "handlers", [handler])
    monkeypatch.setattr(progress, "Live", Redrawn)
    for _ in track(range(2), "Folds"):
        for _ in track(range(3), "Epochs", may_stop=True):
            work(60)
            logger.info("A line.")
        print("A result.")
    out, err = capsys.readouterr()
    assert (out, handler.stream) == ("A result.\n" * 2, sys.stderr)
    assert re.search("Folds: 1 of 2, about 60 s left.*\n.*Epochs: 1 of 3, at most 60 s left", err)
    assert err.count("\x1b[2KA line.\n") >= 5  # on a line that was cleared of its bar
