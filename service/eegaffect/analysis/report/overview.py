"""One whole recording at a glance: its timeline, and how good its signal was."""

import math
from collections.abc import Mapping
from typing import get_args

import numpy as np

from eegaffect.analysis.report.estimates import numbers
from eegaffect.analysis.report.results import RecordingSummary, TimedTrial, Timeline
from eegaffect.analysis.report.runs import Run
from eegaffect.analysis.report.series import WindowedSeries, usable_series
from eegaffect.dsp.quality import STATES
from eegaffect.dsp.ticks import to_ticks
from eegaffect.errors import readable
from eegaffect.events import ChannelState

_COLUMNS = 300
_NAMES: tuple[ChannelState, ...] = get_args(ChannelState)
_NAME_OF_STATE = np.array([_NAMES.index(name) for name in STATES], np.uint8)
_NOTABLE = 0.25
"""A column shows a fault if the electrode was not good for at least this share of it."""


def summarise_recording(run: Run, series: Mapping[str, WindowedSeries]) -> RecordingSummary:
    session, usable = run.session, usable_series(run.session)
    channels, states = session.layout.channels, _NAME_OF_STATE[session.states]
    step_s = 0.5 * max(1, math.ceil(session.duration_s / _COLUMNS / 0.5))
    firsts = np.arange(0, len(states), to_ticks(step_s))
    ends = step_s * np.arange(1.0, len(firsts) + 1)
    counts = np.stack(
        [np.add.reduceat(states == name, firsts, dtype=int) for name in range(len(_NAMES))], axis=2
    )
    faulty = counts[..., 1:].sum(axis=2) >= _NOTABLE * counts.sum(axis=2)
    shown = np.where(faulty, 1 + counts[..., 1:].argmax(axis=2), 0)
    shares = (counts.sum(axis=0) / max(len(states), 1)).round(4).tolist()
    return RecordingSummary(
        file=readable(session.path.name),
        subject=run.subject,
        simulated=session.simulated,
        rate=session.layout.rate,
        duration_s=session.duration_s,
        started=session.clock and float(session.clock.times(np.zeros(1))[1][0]),
        usable=round(usable.values.sum() / max(len(states), 1), 4),
        electrodes={
            channel: {name: share for name, share in zip(_NAMES, own, strict=True) if share}
            for channel, own in zip(channels, shares, strict=True)
        },
        notes=session.notes,
        markers=[(marker.t, marker.label) for marker in session.markers],
        trials=[TimedTrial(**trial._asdict()) for trial in run.trials],
        timeline=Timeline(
            step_s=step_s,
            measures={  # A model that is slower than the columns keeps its value until the next.
                name: numbers(own.means(ends - max(step_s, own.frame.step_s), ends))
                for name, own in series.items()
            },
            usable=numbers(usable.means(ends - step_s, ends)),
            states={
                channel: [_NAMES[name] for name in own]
                for channel, own in zip(channels, shown.T.tolist(), strict=True)
            },
        ),
    )
