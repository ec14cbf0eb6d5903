"""A stand-in for Emotiv's Cortex service: JSON-RPC over real TLS, on loopback."""

import contextlib
import json
import ssl
import threading
import time

import trustme
from websockets.exceptions import ConnectionClosed
from websockets.sync.server import serve

from support.signals import EPOC, eeg

CLIENT_ID, SECRET, TOKEN = "client-id-0001", "secret-0002-very", "token-0003-long"
COLUMNS = ["COUNTER", "INTERPOLATED", *EPOC, "RAW_CQ", "MARKER_HARDWARE", "MARKERS"]
DEV_COLUMNS = ["Battery", "Signal", [*EPOC, "OVERALL"], "BatteryPercent"]
SIGNAL = eeg(60) + 4200


class Refused(Exception):
    pass


class Cortex:
    def __init__(self, folder, approved=True, licensed=True, headsets=("EPOCX-00000001",)):
        authority, context = trustme.CA(), ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
        authority.issue_cert("127.0.0.1").configure_cert(context)
        self.ca_file = folder / "rootCA.pem"
        authority.cert_pem.write_to_path(self.ca_file)
        self.approved, self.licensed = approved, licensed
        self.reports_contact = self.grants_sessions = True
        self.stream_refusal = "No EEG scope."
        self.refusals = {}
        """For a method, the code with which it is refused once."""
        self.in_range, self.headsets = list(headsets), {}
        self.calls, self.quota, self.sessions = [], 0, 0
        self.session, self.subscribed, self.token, self.socket = None, False, TOKEN, None
        self._server = serve(self._talk, "127.0.0.1", 0, ssl=context)
        self.url = f"wss://127.0.0.1:{self._server.socket.getsockname()[1]}"
        threading.Thread(target=self._server.serve_forever, daemon=True).start()

    def close(self):
        self._server.shutdown()

    def warn(self, code, message=""):
        self.socket.send(
            json.dumps({"jsonrpc": "2.0", "warning": {"code": code, "message": message}})
        )

    def stream(self, start_s, stop_s, markers=()):
        """`markers` gives some samples their MARKER_HARDWARE and MARKERS."""
        for index in range(start_s * 128, stop_s * 128):
            row = [index % 128, 0, *SIGNAL[index], 400, *dict(markers).get(index, (0, []))]
            self.socket.send(json.dumps({"eeg": row, "sid": self.session, "time": time.time()}))

    def report_contact(self, off=()):
        qualities = [0 if name in off else 4 for name in EPOC]
        row = [4, 1.0, [*qualities, 100], 95]
        self.socket.send(json.dumps({"dev": row, "sid": self.session, "time": time.time()}))

    def drop_headset(self):
        session, self.session, self.subscribed = self.session, None, False
        gone, self.in_range, self.headsets = self.in_range, [], {}
        self.warn(0, {"sessionId": session, "behavior": "All subscriptions were cancelled."})
        self.warn(103, {"headsetId": gone[0]})
        return gone

    def _talk(self, socket):
        self.socket, self.session, self.subscribed = socket, None, False
        with contextlib.suppress(ConnectionClosed):
            for text in socket:
                request = json.loads(text)
                self.calls.append(request["method"])
                try:
                    if code := self.refusals.pop(request["method"], None):
                        raise Refused(code, "Not now.")
                    if request["params"].get("cortexToken", self.token) != self.token:
                        raise Refused(-32015, "The token has expired.")
                    answer = {"result": getattr(self, f"_{request['method']}")(**request["params"])}
                except Refused as refusal:
                    answer = {"error": dict(zip(("code", "message"), refusal.args, strict=True))}
                socket.send(json.dumps({"jsonrpc": "2.0", "id": request["id"], **answer}))
        if self.socket is socket:
            self.session, self.subscribed = None, False

    def _hasAccessRight(self, clientId, clientSecret):
        if (clientId, clientSecret) != (CLIENT_ID, SECRET):
            raise Refused(-32021, f"Invalid client credentials: {clientSecret}.")
        return {"accessGranted": self.approved}

    _requestAccess = _hasAccessRight

    def _authorize(self, clientId, clientSecret, debit):
        assert self._hasAccessRight(clientId, clientSecret)["accessGranted"]
        self.quota += debit if self.grants_sessions else 0
        return {"cortexToken": self.token}

    def _controlDevice(self, command, headset=None):
        if command == "refresh":
            assert not self.subscribed, "scanning harms a stream"
            self.headsets = dict.fromkeys(self.in_range, "discovered")
            self.warn(142)
        else:
            self.headsets[headset] = "connected"
            self.warn(104, {"headsetId": headset})
        return {"command": command}

    def _queryHeadsets(self):
        return [
            {"id": name, "status": status, "settings": {"eegRate": 128}}
            for name, status in self.headsets.items()
        ]

    def _createSession(self, cortexToken, headset, status):
        assert (status, self.headsets[headset]) == ("active", "connected")
        if self.session:
            raise Refused(-32005, "There is a session with this headset already.")
        if self.quota <= 0:
            raise Refused(-32019, "No sessions are left on this computer.")
        self.quota -= 1
        self.sessions += 1
        self.session = f"session-{self.sessions}"
        return {"id": self.session}

    def _subscribe(self, cortexToken, session, streams):
        if session != self.session:
            raise Refused(-32012, "The session is not active.")
        refused = {"eeg"} if not self.licensed else set() if self.reports_contact else {"dev"}
        self.subscribed = self.licensed
        return {
            "success": [
                {"streamName": name, "cols": cols}
                for name, cols in (("dev", DEV_COLUMNS), ("eeg", COLUMNS))
                if name in streams and name not in refused
            ],
            "failure": [{"streamName": name, "message": self.stream_refusal} for name in refused],
        }

    def _unsubscribe(self, cortexToken, session, streams):
        self.subscribed = False
        return {}

    def _updateSession(self, cortexToken, session, status):
        self.session = None
        return {}
