"""Real LSL outlets."""

import contextlib
import threading
import time
import uuid
import weakref

import numpy as np
import pylsl

_OPEN = weakref.WeakSet()


def unique(prefix="test"):
    return f"{prefix}-{uuid.uuid4().hex[:8]}"


def outlet(name, labels, rate=128, kind="EEG", form="double64", source_id="", unit=None):
    """`labels` is a list of names, or the number of columns of a stream with no description."""
    count = labels if isinstance(labels, int) else len(labels)
    info = pylsl.StreamInfo(name, kind, count, rate, form, source_id or name)
    if not isinstance(labels, int):
        info.set_channel_labels(list(labels))
        info.set_channel_types("EEG")
    if unit:
        info.set_channel_units(unit)
    made = pylsl.StreamOutlet(info)
    _OPEN.add(made)
    return made


def close_all():
    """A traceback can keep an outlet alive, where the next test would find it."""
    for each in list(_OPEN):
        each.__del__()
        each.obj = None
    _OPEN.clear()


def push(sender, rows, stamp=0.0):
    assert sender.wait_for_consumers(60)
    sender.push_chunk(np.asarray(rows).tolist(), stamp)


@contextlib.contextmanager
def pushing(sender, rows, true_rate, chunk=8):
    """Send in real time from a thread, as a headset does."""
    stop = threading.Event()

    def run():
        start = time.monotonic()
        for at in range(0, len(rows), chunk):
            if stop.wait(start + (at + chunk) / true_rate - time.monotonic()):
                return
            sender.push_chunk(rows[at : at + chunk].tolist())

    thread = threading.Thread(target=run)
    thread.start()
    try:
        yield
    finally:
        stop.set()
        thread.join()


def emotiv_labels(sensors, markers=True):
    return [
        "Timestamp",
        "Counter",
        "Interpolate",
        *sensors,
        "HardwareMarker",
        *["Markers"] * markers,
    ]


def emotiv_rows(samples, rate=128, markers=True):
    index = np.arange(len(samples))
    zeros = np.zeros((len(samples), 1 + markers))
    return np.column_stack([1.59e9 + index / rate, index % rate, 0 * index, samples, zeros])
