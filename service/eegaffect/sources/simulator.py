"""A simulated subject wearing a headset, whose mood changes every so often."""

from __future__ import annotations

from collections import deque
from collections.abc import Iterator
from itertools import repeat
from typing import TYPE_CHECKING

from eegaffect.errors import UserError
from eegaffect.montage.layout import Layout
from eegaffect.sources.base import Chunk, Source
from eegaffect.sources.kind import DiscoveredSource, SourceKind

if TYPE_CHECKING:
    from eegaffect.devices.options import SourceOptions
    from eegaffect.events import Marker
    from eegaffect.features.rest import Rest
    from eegaffect.sources.simulated_subject import Mood

_OFFSET_UV = 4200.0
_HOLD_S = 3600
_REST_S = 34


class SimulatorSource(Source):
    simulated = True
    lossless = True
    live = hardware_clocked = False

    def __init__(
        self, seed: str, options: SourceOptions, speed: float, head_start_s: float = 0.0
    ) -> None:
        from eegaffect.montage.names import electrode_names
        from eegaffect.montage.presets import HEADSETS
        from eegaffect.sources.pacing import Pacer
        from eegaffect.sources.simulated_subject import SimulatedSubject, mood_script

        if seed and not (seed.isdecimal() and len(seed) < 10):
            raise UserError(f"The simulator's seed {seed!r} is not a whole number. Try sim:7.")
        self.name = f"sim-{seed}" if seed else "sim"
        channels = electrode_names(options.labels or HEADSETS["epoc"])
        self.layout = self._layout = Layout(channels, options.rate or 128)
        self._pacer = Pacer(self._layout.rate, speed, head_start_s)
        self._seed = int(seed or 0)
        self._subject = SimulatedSubject(self._seed, self._layout)
        self._script = mood_script(self._seed, rest_s=10)
        self._left = 0
        self._next_script: deque[Iterator[tuple[Mood, float]]] = deque(maxlen=1)
        self._held_mood: Mood | None = None

    def record_rest(self) -> Rest:
        """A rest of the same person, long enough for a baseline. The stream is not affected."""
        from eegaffect.features.rest import Rest
        from eegaffect.sources.simulated_subject import SimulatedSubject

        subject = SimulatedSubject(self._seed, self._layout)
        samples = subject.samples(round(_REST_S * self._layout.rate)) + _OFFSET_UV
        note = "The baseline is an earlier rest of the same simulated person."
        return Rest(self._layout, [samples], simulated=True, note=note)

    def hold_mood(self, mood: Mood, eyes_closed: bool) -> None:
        """Keep this mood until the next call, or `resume_script`. Safe from any thread."""
        self._subject.eyes_closed = eyes_closed
        if mood != self._held_mood:
            self._held_mood = mood
            self._next_script.append(repeat((mood, _HOLD_S)))

    def resume_script(self) -> None:
        """Rest for a baseline, and then change mood at random again. Safe from any thread."""
        from eegaffect.sources.simulated_subject import mood_script

        self._subject.eyes_closed, self._held_mood = False, None
        self._next_script.append(mood_script(1, rest_s=35))

    def open(self) -> Layout:
        self._pacer.due(0)  # its clock runs from now, as a headset's does, though nothing reads yet
        return self._layout

    def read(self) -> Chunk | None:
        if self._next_script:
            self._script, self._left = self._next_script.pop(), 0
        count = min(self._pacer.chunk, self._left or self._pacer.chunk)
        if not self._pacer.due(count):
            return None
        markers: tuple[Marker, ...] = ()
        if not self._left:
            self._subject.mood, seconds = next(self._script)
            self._left = round(seconds * self._layout.rate)
            markers = (self._subject.mood.marker(),)
        self._left -= count
        return Chunk(self._subject.samples(count) + _OFFSET_UV, markers)


KIND = SourceKind(
    name="sim",
    usage=("sim",),
    create=SimulatorSource,
    discover=lambda options: [DiscoveredSource("sim", True, "a simulated person on an EPOC")],
)
