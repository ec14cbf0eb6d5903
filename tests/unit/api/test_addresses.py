import socket
from types import SimpleNamespace
from urllib.parse import urlsplit

import psutil
import pytest
from starlette.requests import HTTPConnection

from eegaffect.api.access import Policy
from eegaffect.api.launch import _urls

LOOPBACK = {"lo": ["127.0.0.1", "::1"]}
LAPTOP = LOOPBACK | {
    "docker0": ["172.17.0.1"],
    "unplugged": ["198.51.100.1", "2001:db8:1::1"],
    "eth1": ["169.254.3.4"],
    "wlan0": ["fe80::1%wlan0", "192.0.2.7", "2001:db8::7"],
}


@pytest.mark.parametrize(
    ("host", "interfaces", "shown"),
    [
        ("0.0.0.0", LAPTOP, "192.0.2.7"),
        ("::", LAPTOP, "[2001:db8::7]"),
        ("0.0.0.0", LOOPBACK | {"eth1": ["169.254.3.4"]}, "169.254.3.4"),
        ("0.0.0.0", LOOPBACK, "127.0.0.1"),
        ("::", LOOPBACK | {"wlan0": ["fe80::1%wlan0"]}, "[::1]"),
        ("127.0.0.1", LAPTOP, "127.0.0.1"),
        ("lab.test", LAPTOP, "lab.test"),
    ],
)
def test_the_address_shown_can_be_used(monkeypatch, host, interfaces, shown):
    def entry(address):
        family = socket.AF_INET6 if ":" in address else socket.AF_INET
        return SimpleNamespace(family=family, address=address)

    entries = {name: [*map(entry, addresses)] for name, addresses in interfaces.items()}
    states = {name: SimpleNamespace(isup=name != "unplugged") for name in interfaces}
    monkeypatch.setattr(psutil, "net_if_addrs", lambda: entries)
    monkeypatch.setattr(psutil, "net_if_stats", lambda: states)
    page, feed = _urls(host, 8765, secure=False)
    assert (page, feed) == (f"http://{shown}:8765/", f"ws://{shown}:8765/v1/events")
    headers = [(b"host", urlsplit(page).netloc.encode())]
    request = HTTPConnection({"type": "http", "path": "/", "headers": headers})
    assert Policy(host, "a-long-secret").refusal(request) is None
