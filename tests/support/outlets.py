"""Real LSL outlets."""

import uuid

import pylsl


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
    return pylsl.StreamOutlet(info)
