"""What waits for the next round, and what does not. Here a round never comes by itself."""

import asyncio
import socket
import sys
import threading
import time
from itertools import count

import pytest

from eegaffect.api import gathering_loop

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="Windows keeps its own loop.")

ROUND_S = 3600


@pytest.fixture
def run(monkeypatch):
    monkeypatch.setattr(gathering_loop, "ROUND_S", ROUND_S)
    monkeypatch.setattr(gathering_loop, "until_next_round", lambda: ROUND_S)

    def run(work, crowded):
        with asyncio.Runner(loop_factory=lambda: gathering_loop.new_loop(lambda: crowded)) as loop:
            return loop.run(work)

    return run


@pytest.mark.parametrize("crowded", [False, True])
def test_only_a_crowd_keeps_a_message_waiting(run, crowded):
    async def message_comes_before_timer():
        loop, (ours, theirs) = asyncio.get_running_loop(), socket.socketpair()
        came = loop.create_future()
        with ours, theirs:
            loop.add_reader(ours, lambda: came.set_result((ours.recv(1), time.monotonic())))
            timer = loop.call_later(1, lambda: None)
            theirs.send(b"x")
            message, when = await came
            loop.remove_reader(ours)
        assert message == b"x"
        return when < timer.when()

    assert run(message_comes_before_timer(), crowded) != crowded


def test_another_thread_is_answered_without_waiting_for_the_round(run):
    async def ask_often():
        async with asyncio.timeout(60):
            return [await asyncio.to_thread(time.sleep, 0.001 * (n % 3)) for n in range(100)]

    assert len(run(ask_often(), crowded=True)) == 100


def test_the_shortest_pause_ends_by_itself(run, monkeypatch):
    """`SimpleQueue.get` can wait for ever when so short a timeout runs out before it sleeps."""
    monkeypatch.setattr(gathering_loop, "until_next_round", lambda: 1e-7)

    async def pause_often():
        loop, rescued = asyncio.get_running_loop(), []
        rescue = threading.Timer(60, loop.call_soon_threadsafe, [rescued.append, True])
        rescue.start()
        for _ in range(5000):
            loop.call_soon_threadsafe(int)
            await asyncio.sleep(0.0001)
            if rescued:
                break
        rescue.cancel()
        return rescued

    assert not run(pause_often(), crowded=True)


def test_the_loop_can_be_called_from_wherever_its_own_thread_is_interrupted(run):
    """asyncio does that when it handles a signal, and when it collects an async generator."""

    async def interrupt_at(step):
        loop, steps, called = asyncio.get_running_loop(), count(), []

        def interrupt(*_):
            if next(steps) == step:
                loop.call_soon_threadsafe(called.append, step)

        sys.setprofile(interrupt)
        try:
            while not called:
                await asyncio.sleep(0.002)
        finally:
            sys.setprofile(None)
        return called

    for step in range(120):
        assert run(interrupt_at(step), crowded=True) == [step]
