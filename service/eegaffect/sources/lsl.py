"""An EEG stream on the Lab Streaming Layer."""

from __future__ import annotations

import contextlib
import shlex
import time
from collections.abc import Iterator
from typing import TYPE_CHECKING, Any, NamedTuple

from eegaffect.devices.clock import LslOffset
from eegaffect.devices.liblsl import load_pylsl
from eegaffect.devices.lsl_search import search
from eegaffect.errors import UserError, listed
from eegaffect.montage.layout import Layout
from eegaffect.sources.base import BufferedSource, Chunk, SourceUnavailable
from eegaffect.sources.kind import DiscoveredSource, SourceKind

if TYPE_CHECKING:
    from eegaffect.arrays import Floats
    from eegaffect.devices.columns import Columns, Decoder
    from eegaffect.devices.lsl_scale import StreamScale
    from eegaffect.devices.lsl_streams import StreamDescription
    from eegaffect.devices.options import SourceOptions
    from eegaffect.events import Marker

_CONNECT_S = 2.0
_LISTEN_S = 2.4
"""How long it takes to tell a silent outlet from one that sends in chunks 2 s apart."""
_LOOK_EVERY_S = 0.05
_ANNOUNCE_S = 30.0
_BUFFER_S = 360
_MAX_MARKERS = 16
_MAX_REPORTS = 16


class _Outlet(NamedTuple):
    stream: StreamDescription
    handle: Any
    """What opens it."""


def resolve_streams(wanted: str = "") -> list[_Outlet]:
    """The streams that answer to a name, or may go with one."""
    from eegaffect.devices.lsl_streams import StreamDescription, is_contact_stream

    lsl, found = load_pylsl(), []
    for handle in sorted(search(), key=lambda h: (h.name(), h.source_id())):
        # Only an inlet is told the channels' labels.
        with contextlib.suppress(RuntimeError):
            names = handle.name(), handle.source_id(), f"{handle.name()}@{handle.source_id()}"
            named = wanted in names or f"{wanted}-markers" in names
            if not wanted or named or is_contact_stream(handle.name()):
                xml = lsl.StreamInlet(handle, recover=False).info(_CONNECT_S).as_xml()
                try:
                    found.append(_Outlet(StreamDescription.from_xml(xml), handle))
                except UserError:
                    if wanted and named:
                        raise
    return found


def _successors(
    previous: StreamDescription, streams: list[StreamDescription]
) -> list[StreamDescription]:
    """Those that may carry on from a stream. A headset that is known to be another never does."""
    same = [stream for stream in streams if stream.address == previous.address]
    if previous.names_its_headset:
        return same
    namesakes = [stream for stream in streams if stream.name == previous.name]
    if not same:
        return namesakes
    # Its outlet is still there, so only the same sender, started again, may take its place.
    return [s for s in namesakes if s in same or s.hostname == previous.hostname]


def _may_be_one_sender(streams: list[StreamDescription]) -> bool:
    """Some senders take a new source id each time that they start."""
    named_headsets = any(stream.names_its_headset for stream in streams)
    return len({(stream.name, stream.hostname) for stream in streams}) == 1 and not named_headsets


def _require_one_address(streams: list[StreamDescription]) -> None:
    from eegaffect.devices.lsl_streams import addresses

    if len(choices := dict.fromkeys(addresses(streams))) > 1:
        sources = listed((f"lsl:{address}" for address in choices), "or")
        raise UserError(f"There are {len(choices)} EEG streams on LSL. Choose {sources}.")


class LslSource(BufferedSource):
    def __init__(self, wanted: str, options: SourceOptions) -> None:
        self.name = wanted or "lsl"
        self._wanted, self._options = wanted, options
        self._lsl = load_pylsl()
        self._previous: StreamDescription | None = None
        self._uid = ""
        self._puller: Any = None
        self._held: tuple[Any, Floats] | None = None
        self._announcement, self._announce_for = "", 0
        self._markers: Any = None
        self._contact: Any = None
        self._offset: Any = None
        self._columns: Columns
        self._rate: float
        self._scale: StreamScale
        self._decode: Decoder

    def _candidates(self, streams: list[StreamDescription]) -> list[StreamDescription]:
        """One stream, or several of which all but one may be left over from a sender that hung."""
        from eegaffect.devices.lsl_streams import eeg_among, rejection_reasons, remedy

        found = eeg_among(streams, self._wanted, self._options)
        if previous := self._previous:
            found = _successors(previous, found)
            if not found:
                raise SourceUnavailable(
                    f"The LSL stream {previous.name} has gone. Waiting for it to return."
                )
            if any(stream.address == previous.address for stream in found):
                return found
        if not _may_be_one_sender(found):
            _require_one_address(found)
        if found:
            return found
        others = [stream for stream in streams if stream.answers_to(self._wanted)]
        reasons = f"{rejection_reasons(others)}.{remedy(others, self._options, 'lsl:')}"
        if others and self._wanted:
            raise UserError(f"That LSL stream does not say that it is raw EEG: {reasons}")
        seen = f" So far {reasons}" if others else ""
        sought = f"the LSL stream {self._wanted}" if self._wanted else "an LSL stream of EEG"
        raise SourceUnavailable(f"Waiting for {sought}: start it in the headset's software.{seen}")

    def _delivering(self, rivals: list[_Outlet]) -> tuple[_Outlet, Any]:
        """The one that sends samples, and an inlet in which they are still waiting."""
        silent, sending = [], list[tuple[_Outlet, Any]]()
        for rival in rivals:
            with contextlib.suppress(RuntimeError):
                silent.append((rival, self._connect(rival.handle)))
        deadline = time.monotonic() + _LISTEN_S
        while silent and time.monotonic() < deadline:
            time.sleep(_LOOK_EVERY_S)
            for rival, inlet in list(silent):
                if inlet.samples_available():
                    if rival.handle.uid() == self._uid:
                        return rival, inlet
                    silent.remove((rival, inlet))
                    sending.append((rival, inlet))
        name = rivals[0].stream.name
        if sending or not self._previous:
            _require_one_address([rival.stream for rival, _ in sending or silent])
        if not sending:
            raise SourceUnavailable(f"No LSL stream called {name} is sending. Start one of them.")
        if len(sending) > 1:
            hosts = listed(dict.fromkeys(rival.stream.hostname for rival, _ in sending))
            raise UserError(
                f"{len(sending)} LSL streams called {name} are sending, from {hosts}. "
                "Stop all but one, or give each a name of its own."
            )
        return sending[0]

    def open(self) -> Layout:
        from eegaffect.devices.columns import ColumnPicker
        from eegaffect.devices.lsl_scale import StreamScale
        from eegaffect.sources.lsl_ticks import TickPuller

        self.close()
        found = resolve_streams(self._wanted)
        candidates = self._candidates([stream for stream, _ in found])
        rivals = [each for each in found if any(each.stream is one for one in candidates)]
        (stream, handle), inlet = self._delivering(rivals) if rivals[1:] else (rivals[0], None)
        columns, self.notes = stream.columns(self._options)
        layout = Layout(columns.electrodes, self._options.rate or stream.rate)
        self._columns, self._rate = columns, layout.rate
        self._pick_needed = ColumnPicker(columns.needed)
        self._pick_triggers = ColumnPicker(columns.trigger_columns)
        self._scale = StreamScale(stream, columns, self._options)
        self._decode = columns.decoder(self._scale, self._connect_contact(stream, found))
        if self._previous and self._previous.sender != stream.sender:
            self._announce(
                f"the stream now comes from {stream.sender}, not {self._previous.sender}: "
                "it may be another person, so the signal starts afresh"
            )
        self._previous, self.identity, self.simulated = stream, stream.sender, stream.simulated
        self._uid, self.hardware_clocked = handle.uid(), not stream.eegaffect_metadata
        try:
            for other, its_handle in found:
                if other.source_id and other.source_id == stream.eegaffect_metadata.get("markers"):
                    self._markers = self._connect(its_handle)
            inlet = inlet or self._connect(handle)
            self._offset = LslOffset(
                self._lsl.StreamInlet(handle, recover=False), handle.hostname()
            )
            self._puller = TickPuller(inlet, layout.rate)
        except RuntimeError as error:
            raise SourceUnavailable(
                f"The LSL stream {stream.name} does not answer. Check the firewall."
            ) from error
        return layout

    def _announce(self, message: str) -> None:
        """Have the status say this during the next stretch of signal."""
        earlier = f"{self._announcement}; " if self._announce_for > 0 else ""
        self._announcement = earlier + message
        self._announce_for = round(_ANNOUNCE_S * self._rate)

    def _connect_contact(self, stream: StreamDescription, found: list[_Outlet]) -> tuple[str, ...]:
        """The labels of the headset's stream of contact values. The EEG is served without one."""
        for other, handle in found:
            if other.reports_contact_of(stream):
                with contextlib.suppress(RuntimeError):
                    self._contact = self._connect(handle)
                    return other.labels
        return ()

    def _connect(self, handle: Any) -> Any:
        # liblsl's own recovery would hide a loss, and would rebind without checking the labels.
        inlet = self._lsl.StreamInlet(handle, max_buflen=_BUFFER_S, recover=False)
        inlet.open_stream(_CONNECT_S)
        return inlet

    def due(self) -> float:
        return self._puller.cadence.due(self.wanted)

    def wait(self, seconds: float) -> bool:
        try:
            return self._puller.wait(self.wanted, seconds)
        except RuntimeError:  # `read` meets the same, and says so
            return True

    def _pull(self) -> tuple[Any, Floats] | None:
        """The next rows and their timestamps. The first wait until their scale is known."""
        try:
            pulled = self._puller.take(self.wanted)
        except RuntimeError as error:
            raise SourceUnavailable("The LSL stream has gone. Waiting for it to return.") from error
        return self._hold_until_scaled(*pulled) if pulled and not self._scale.settled else pulled

    def _hold_until_scaled(self, rows: Any, stamps: Floats) -> tuple[Any, Floats] | None:
        import numpy as np

        if self._held:
            rows, stamps = np.vstack([self._held[0], rows]), np.r_[self._held[1], stamps]
        announced = self._scale.notes
        if not self._scale.ready(rows[:, self._columns.signals].astype(np.float64)):
            self._held = rows, stamps
            return None
        if self._scale.notes != announced:
            self.notes += self._scale.notes
            self._announce(" ".join(self._scale.notes).removesuffix("."))
        self._held = None
        return rows, stamps

    def read(self) -> Chunk | None:
        if not (pulled := self._pull()):
            return None
        rows, stamps = pulled
        if self._contact is not None:
            self._read_contact()
        markers = () if self._markers is None else self._read_markers(stamps[0])
        if offset := self._offset(stamps.item(-1)):
            stamps = stamps + offset
        triggers = self._pick_triggers(rows) if self._columns.triggers else None
        block = self._decode.read(self._pick_needed(rows, float), stamps, triggers)
        news = self._announcement if self._announce_for > 0 else ""
        warnings = {"news": news, "units": self._scale.watch(block.samples)}
        self.warnings = {topic: warning for topic, warning in warnings.items() if warning}
        self._announce_for -= len(rows)
        chunk = Chunk.of(block, self._rate)
        return chunk._replace(markers=markers + chunk.markers) if markers else chunk

    def _read_contact(self) -> None:
        """The newest values hold from the next sample on: the two streams' clocks may differ."""
        try:
            rows, _ = self._contact.pull_chunk(0.0, _MAX_REPORTS)
        except RuntimeError:
            self._contact, rows = None, []
        if rows:
            self._decode.report_contact(rows[-1])

    def _read_markers(self, start: float) -> tuple[Marker, ...]:
        """Those that have arrived, with `t` counted from the timestamp `start`."""
        from eegaffect.devices.lsl_streams import marker_from_text

        try:
            rows, stamps = self._markers.pull_chunk(0.0, _MAX_MARKERS)
        except (RuntimeError, UnicodeError):
            self._markers = None
            return ()
        return tuple(
            marker_from_text(str(row[0]), stamp - start, from_eegaffect=True)
            for row, stamp in zip(rows, stamps, strict=True)
        )

    def close(self) -> None:
        self._puller = self._markers = self._contact = self._offset = self._held = None


def _discover(options: SourceOptions) -> Iterator[DiscoveredSource]:
    from eegaffect.devices.lsl_streams import addresses

    streams = list({(s.address, s.type): s for s, _ in resolve_streams()}.values())
    for stream, address in zip(streams, addresses(streams), strict=True):
        markers = address if stream.rejection_reason() and stream.holds_markers else None
        usable, about = _describe(stream, options)
        if markers:
            about = f"not EEG, but markers: add --markers {shlex.quote(markers)}"
        yield DiscoveredSource(f"lsl:{address}", usable, about, markers=markers)


def _describe(stream: StreamDescription, options: SourceOptions) -> tuple[bool, str]:
    """Whether a stream can be served, and either what it holds or why not."""
    if reason := stream.rejection_reason():
        missing = stream.missing_options(options)
        advice = f"; if it is EEG, give {listed(missing)}" if missing else ""
        return False, f"not EEG: it {reason}{advice}"
    try:
        columns, notes = stream.columns(options)
    except UserError as error:
        return False, str(error)
    names = listed(columns.electrodes, most=16) + (" (assumed)" if notes else "")
    return True, f"{stream.rate:g} Hz; {names}"


KIND = SourceKind(
    name="lsl",
    usage=("lsl", "lsl:NAME"),
    create=lambda name, options, speed: LslSource(name, options),
    discover=_discover,
)
