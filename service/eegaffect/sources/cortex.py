"""An Emotiv headset through the Cortex service.

Activating a session can use up one of a licence's quota. So a session is made only for a headset
that is connected, is kept through stalls, and is made again only after a growing pause.
"""

from __future__ import annotations

import contextlib
import logging
import os
import re
import time
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Any

from eegaffect.devices.clock import unix_offset
from eegaffect.errors import UserError, listed
from eegaffect.montage.layout import Layout
from eegaffect.sources.base import (
    READ_TIMEOUT_S,
    Chunk,
    FatalSourceError,
    Source,
    SourceUnavailable,
)
from eegaffect.sources.cortex_rpc import Connection, CortexError, tls_context
from eegaffect.sources.kind import DiscoveredSource, Option, SourceKind

if TYPE_CHECKING:
    from eegaffect.devices.columns import Columns, Decoder
    from eegaffect.devices.options import SourceOptions
    from eegaffect.devices.triggers import Mark

URL = "wss://localhost:6868"
ID_VARIABLE, SECRET_VARIABLE = "EMOTIV_CLIENT_ID", "EMOTIV_CLIENT_SECRET"

# The credentials are sent to this address, so a request may choose neither it nor whom to trust.
CORTEX_CA = Option(
    "cortex_ca",
    Path,
    "Emotiv's root certificate, if the system does not have it.",
    server_only=True,
)
CORTEX_URL = Option(
    "cortex_url", str, f"Where Cortex is, if not at {URL}.", "URL", server_only=True
)

_STREAMS_CANCELLED, _SESSION_CLOSED, _LOGGED_OUT, _ACCESS_REFUSED = 0, 1, 3, 10
_HEADSET_GONE = (20, 103)
_LOGGED_WARNINGS = (19, 20, 26, 102)
_STALE_TOKEN = (-32014, -32015)
_SESSION_EXISTS, _NO_QUOTA = -32005, -32019
_PASSING_ERRORS = {
    **dict.fromkeys((-32000, -32003), "Check that EMOTIV Launcher is online."),
    **dict.fromkeys(_STALE_TOKEN, "Authorising again."),
    _NO_QUOTA: "Asking the licence for another session.",
}
"""These, and any unlisted error, are tried again in the same session."""
_SESSION_ERRORS = {
    **dict.fromkeys((-32001, -32004, -32152), "Switch the headset on."),
    **dict.fromkeys((-32007, -32012), "Starting a new session."),
    _SESSION_EXISTS: "Close the other program that uses it.",
    -32033: "Log in to EMOTIV Launcher.",
}
"""These are tried again in a new session."""
_CHECK_LICENCE = "Raw EEG needs a licence with that scope: check your Emotiv account."
_FINAL_ERRORS = {
    **dict.fromkeys((-32002, -32024, -32232), _CHECK_LICENCE),
    -32016: "Check that this headset and your licence offer raw EEG.",
    -32021: f"Check {ID_VARIABLE} and {SECRET_VARIABLE}.",
    -32022: "The licence is in use on too many computers: check your Emotiv account.",
    -32142: "Log in to EMOTIV Launcher as the application's owner.",
}
_STREAMS = ("eeg", "dev")
_CONTACT = 2
"""The place in `dev` of the list of each sensor's contact quality."""
_RESCAN_S = 20.0
_STEADY_S = 60.0
"""A session that ends sooner doubles the pause before the next."""
_LONGEST_PAUSE_S = 300.0
_CLOSE_TIMEOUT_S = 0.3
_MAX_CHUNK = 256

log = logging.getLogger(__name__)


def has_credentials() -> bool:
    return all(os.environ.get(name, "").strip() for name in (ID_VARIABLE, SECRET_VARIABLE))


class CortexSource(Source):
    reopen_when_silent = False

    def __init__(self, headset: str, options: SourceOptions) -> None:
        if not has_credentials():
            raise UserError(
                f"Cortex needs an application's credentials. Set {ID_VARIABLE} and "
                f"{SECRET_VARIABLE}, from the Cortex Apps page of your Emotiv account."
            )
        self._url = CORTEX_URL.get(options) or URL
        if not self._url.startswith("wss://"):
            raise UserError(f"Cortex is served over TLS only. Give an address such as {URL}.")
        self.name, self._wanted, self._options = headset or "cortex", headset, options
        self._app = {
            "clientId": os.environ[ID_VARIABLE].strip(),
            "clientSecret": os.environ[SECRET_VARIABLE].strip(),
        }
        self._secrets, self._context = list(self._app.values()), tls_context(CORTEX_CA.get(options))
        self._link: Connection | None = None
        self._asked = self._credited = self._refused_quota = False
        self._ended: SourceUnavailable | None = None
        """What ended the stream, held back until the samples that came before it are delivered."""
        self._token = self._session = ""
        self._next_scan = self._next_connect = self._next_session = 0.0
        self._started = self._pause = 0.0
        self._columns: Columns
        self._rate: float
        self._decode: Decoder

    def _connection(self) -> Connection:
        if self._link is None or not self._link.alive:
            self.release()
            self._link = Connection(self._url, self._context, self._secrets)
        return self._link

    def headsets(self) -> list[dict[str, Any]]:
        return list(self._connection().call("queryHeadsets"))

    def open(self) -> Layout:
        link, self._ended = self._connection(), None
        try:
            while message := link.receive(0):
                with contextlib.suppress(SourceUnavailable):
                    self._handle_warning(link, message)
            if not self._token:
                self._authorise(link)
            headset = self._connected_headset(link)
            if not self._session:
                self._start_session(link, headset["id"])
            return self._subscribe(link, headset)
        except CortexError as error:
            raise self._recover(error) from None

    def _recover(self, error: CortexError) -> UserError:
        """Drop what the error has made useless, and say whether to try again."""
        if error.code in _FINAL_ERRORS:
            return FatalSourceError(f"{error}. {_FINAL_ERRORS[error.code]}")
        if error.code == _NO_QUOTA:
            # Each try takes a session from the licence, so there is only one.
            if self._refused_quota:
                return FatalSourceError(f"{error}. Check your licence's quota of sessions.")
            self._refused_quota, self._credited = True, False
        if error.code == _SESSION_EXISTS:
            self.release()  # it may be one of ours that failed to close; it ends with its socket
        if error.code in _SESSION_ERRORS:
            self._end_session()
        if error.code in _STALE_TOKEN:
            self._token = ""
        advice = (_PASSING_ERRORS | _SESSION_ERRORS).get(error.code, "Trying again.")
        return SourceUnavailable(f"{error}. {advice}")

    def _authorise(self, link: Connection) -> None:
        granted = link.call("hasAccessRight", **self._app)["accessGranted"]
        if not granted and not self._asked:
            granted, self._asked = link.call("requestAccess", **self._app)["accessGranted"], True
        if not granted:
            raise SourceUnavailable(
                "Waiting for you to approve this application in EMOTIV Launcher."
            )
        debit = 0 if self._credited else 1
        self._token = link.call("authorize", **self._app, debit=debit)["cortexToken"]
        self._secrets[2:] = [self._token]
        self._credited = True

    def _connected_headset(self, link: Connection) -> dict[str, Any]:
        headsets = [each for each in self.headsets() if self._wanted in ("", each["id"])]
        headsets = [each for each in headsets if each["status"] == "connected"] or headsets
        if len(headsets) > 1:
            choices = listed((f"cortex:{each['id']}" for each in headsets), "or")
            raise UserError(f"Cortex has {len(headsets)} headsets. Choose {choices}.")
        if not headsets:
            # Scanning harms a headset that is streaming, so it is done only when one is needed.
            if time.monotonic() > self._next_scan:
                self._next_scan = time.monotonic() + _RESCAN_S
                link.call("controlDevice", command="refresh")
            raise SourceUnavailable(
                f"Waiting for the headset{self._wanted and ' '}{self._wanted}. Switch it on."
            )
        [headset] = headsets
        self._wanted = self.identity = headset["id"]
        if headset["status"] == "discovered" and time.monotonic() > self._next_connect:
            self._next_connect = time.monotonic() + _RESCAN_S / 4
            link.call("controlDevice", command="connect", headset=headset["id"])
        if headset["status"] != "connected":
            raise SourceUnavailable(f"Connecting to {headset['id']}.")
        return headset

    def _start_session(self, link: Connection, headset: str) -> None:
        if time.monotonic() < self._next_session:
            raise SourceUnavailable(
                "Sessions keep ending. Pausing before the next, to spare the licence's quota."
            )
        if not self._credited:
            self._authorise(link)
        session = link.call(
            "createSession", cortexToken=self._token, headset=headset, status="active"
        )
        self._session, self._credited, self._started = session["id"], False, time.monotonic()
        self._refused_quota = False

    def _subscribe(self, link: Connection, headset: dict[str, Any]) -> Layout:
        from eegaffect.devices.columns import Columns

        result = link.call(
            "subscribe", cortexToken=self._token, session=self._session, streams=_STREAMS
        )
        granted = {each.get("streamName"): each["cols"] for each in result.get("success") or ()}
        if "eeg" not in granted:
            refusals = {each.get("streamName"): each for each in result.get("failure") or ()}
            refusal = refusals.get("eeg", {})
            code, why = refusal.get("code"), link.redact(refusal.get("message", "no reason given"))
            if code is not None:
                raise CortexError("the EEG stream", code, why)
            if re.search("licen[cs]e|scope", why, re.IGNORECASE):
                raise FatalSourceError(f"Cortex refused the EEG stream: {why}. {_CHECK_LICENCE}")
            raise SourceUnavailable(f"Cortex refused the EEG stream: {why}. Trying again.")
        labels = [str(label) for label in granted["eeg"]]
        columns = Columns(self._options.select_electrodes(labels), labels)
        sensors = next((cols for cols in granted.get("dev", ()) if isinstance(cols, list)), [])
        self._columns, self._decode = columns, columns.decoder(sensors=sensors)
        rate = self._options.rate or headset.get("settings", {}).get("eegRate")
        if not rate:
            raise FatalSourceError(
                "Cortex did not say the headset's rate. Give it with --rate 128 or 256."
            )
        self._rate = rate
        return Layout(columns.electrodes, rate)

    def _handle_warning(self, link: Connection, message: dict[str, Any]) -> None:
        warning = message.get("warning") or {}
        code, detail = warning.get("code"), warning.get("message")
        if isinstance(detail, dict) and (
            detail.get("sessionId", self._session) != self._session
            or detail.get("headsetId", self._wanted) != self._wanted
        ):
            return
        if code in _LOGGED_WARNINGS:
            log.warning("%s: Cortex warns: %s.", self.name, link.redact(detail))
        if code == _ACCESS_REFUSED:
            raise FatalSourceError(
                "Access was refused in EMOTIV Launcher. Start again, and approve it."
            )
        if code in (_STREAMS_CANCELLED, _SESSION_CLOSED, _LOGGED_OUT, *_HEADSET_GONE):
            self._end_session()
            raise SourceUnavailable(
                "The headset's session has ended. Check the headset and EMOTIV Launcher."
            )

    def _receive_samples(self, link: Connection) -> list[dict[str, Any]]:
        """The EEG messages that have come, with those of other kinds dealt with on the way."""
        if self._ended:
            raise self._ended
        samples: list[dict[str, Any]] = []
        try:
            message = link.receive(READ_TIMEOUT_S)
            while message is not None:
                if "eeg" in message and message.get("sid") == self._session:
                    samples.append(message)
                elif "dev" in message and message.get("sid") == self._session:
                    with contextlib.suppress(LookupError, TypeError, ValueError):
                        self._decode.report_contact(message["dev"][_CONTACT], ahead=len(samples))
                else:
                    self._handle_warning(link, message)
                message = link.receive(0) if len(samples) < _MAX_CHUNK else None
        except SourceUnavailable as end:
            if not samples:
                raise
            self._ended = end
        return samples

    def read(self) -> Chunk | None:
        import numpy as np

        assert self._link
        if not (samples := self._receive_samples(self._link)):
            return None
        rows, times = [each["eeg"] for each in samples], [each.get("time") for each in samples]
        stamps = None if None in times else np.array(times, np.float64) + unix_offset()
        needed = [[row[column] for column in self._columns.needed] for row in rows]
        block = self._decode.read(needed, stamps, *_markers(rows, self._columns.trigger_columns))
        return Chunk.of(block, self._rate)

    def _end_session(self) -> None:
        session, self._session = self._session, ""
        if not session:
            return
        now = time.monotonic()
        self._pause = (
            0.0 if now - self._started > _STEADY_S else min(2 * self._pause or 1, _LONGEST_PAUSE_S)
        )
        self._next_session = now + self._pause
        if self._link and self._link.alive:
            identifiers = {"cortexToken": self._token, "session": session}
            for method, detail in (
                ("unsubscribe", {"streams": _STREAMS}),
                ("updateSession", {"status": "close"}),
            ):
                with contextlib.suppress(SourceUnavailable, CortexError):
                    self._link.call(method, _CLOSE_TIMEOUT_S, **identifiers, **detail)

    def release(self) -> None:
        self._end_session()
        if self._link:
            self._link.close()


def _markers(rows: list[list[Any]], columns: list[int]) -> tuple[list[list[float]], list[Mark]]:
    """The numbers in these columns, and the markers of any that holds lists of objects instead."""
    from eegaffect.devices.triggers import Mark, cell_text

    cells = [[row[column] if column < len(row) else 0 for column in columns] for row in rows]
    numbers = [[cell if isinstance(cell, int | float) else 0 for cell in row] for row in cells]
    marks = [
        Mark(number, cell_text(marker.get("label") or marker.get("value", "marker")))
        for number, row in enumerate(cells)
        for cell in row
        if isinstance(cell, list)
        for marker in cell
        if isinstance(marker, dict) and not marker.get("isStop")
    ]
    return numbers, marks


def _discover(options: SourceOptions) -> Iterator[DiscoveredSource]:
    if not has_credentials():
        return
    source = CortexSource("", options)
    try:
        for headset in source.headsets():
            yield DiscoveredSource(f"cortex:{headset['id']}", True, f"Emotiv, {headset['status']}")
    except CortexError as error:
        raise UserError(str(error)) from None
    finally:
        source.release()


KIND = SourceKind(
    name="cortex",
    usage=("cortex",),
    create=lambda headset, options, speed: CortexSource(headset, options),
    discover=_discover,
    options=(CORTEX_CA, CORTEX_URL),
)
