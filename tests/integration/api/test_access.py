import contextlib
import json
import os
import shutil
import socket
from http.client import HTTPConnection as HTTPClient

import pytest
from starlette.requests import HTTPConnection
from websockets.exceptions import InvalidStatus
from websockets.sync.client import connect

from eegaffect.api.access import Policy
from eegaffect.inference.shipped import SHIPPED
from support.processes import http, refusal, serving
from support.signals import eeg, write_csv

TOKEN = "correct-horse-battery"
BEARER = {"Authorization": f"Bearer {TOKEN}"}
OWN_PAGE = "http://localhost:3000"


@pytest.fixture(scope="module")
def root(tmp_path_factory):
    root = tmp_path_factory.mktemp("root")
    for name in ("open", "open-not"):
        (root / name).mkdir()
        write_csv(root / name / "eeg.csv", eeg(2))
    shutil.copytree(SHIPPED / "band-index", root / "open-not/bundle")
    (root / "open/link.csv").symlink_to(root / "open-not/eeg.csv")
    (root / "open/linked").mkdir()
    for file in (root / "open-not/bundle").iterdir():
        (root / "open/linked" / file.name).symlink_to(file)
    return root


@pytest.fixture(scope="module")
def server(root):
    options = (
        "--allow-dir",
        root / "open",
        "--allow-origin",
        f"{OWN_PAGE}/",
        "--allow-host",
        "lab.test",
    )
    with serving("sim", *options, env=os.environ | {"EEGAFFECT_TOKEN": TOKEN}) as running:
        yield running
        assert TOKEN not in running.log


def statuses(server, headers, query=""):
    """Of reading, of controlling, and of opening the feed."""
    with http(server, headers=headers) as api:
        read = api.get(f"/v1/streams?{query}").status_code
        control = api.post(f"/v1/streams/sim/baseline?{query}").status_code
    host, port = server.address.split(":")
    rest = {name: value for name, value in headers.items() if name != "Host"}
    try:
        # The socket goes to our server whatever name the request gives.
        with (
            socket.create_connection((host, port)) as link,
            connect(
                f"ws://{headers.get('Host', server.address)}/v1/events?{query}",
                sock=link,
                additional_headers=rest,
            ),
        ):
            return read, control, 200
    except InvalidStatus as error:
        return read, control, error.response.status_code


@pytest.mark.parametrize(
    ("headers", "status"),
    [
        (BEARER, 200),
        (BEARER | {"Origin": OWN_PAGE}, 200),
        (BEARER | {"Host": "lab.test:80"}, 200),
        (BEARER | {"Host": "localhost:9", "Origin": "http://localhost:9"}, 200),
        ({}, 401),
        ({"Authorization": "Bearer wrong"}, 401),
        ({"Authorization": f"Bearer {TOKEN[:-1]}"}, 401),
        (BEARER | {"Origin": "https://other.test"}, 403),
        (BEARER | {"Origin": "http://localhost:3001"}, 403),
        (BEARER | {"Origin": "null"}, 403),
        (BEARER | {"Host": "other.test"}, 403),
        (BEARER | {"Host": "localhost.other.test", "Origin": "http://localhost.other.test"}, 403),
        (BEARER | {"Sec-Fetch-Site": "cross-site"}, 403),
    ],
)
def test_host_origin_and_token(server, headers, status):
    assert statuses(server, headers) == (status,) * 3


def test_a_browser_may_put_the_token_in_the_query(server):
    assert statuses(server, {}, f"token={TOKEN}") == (200,) * 3
    assert statuses(server, {}, "token=%C3%A9") == (401,) * 3


def test_only_the_page_and_health_need_no_token(server):
    with http(server) as api:
        found = {
            path: api.get(path).status_code
            for path in ("/", "/healthz", "/metrics", "/openapi.json")
        }
        assert "frame-ancestors 'none'" in api.get("/").headers["content-security-policy"]
    assert list(found.values()) == [200, 200, 401, 401]


def test_only_an_admitted_page_passes_a_preflight(server):
    asks = {
        "Access-Control-Request-Method": "PUT",
        "Access-Control-Request-Headers": "authorization",
    }
    with http(server, headers=asks) as api:
        ours, theirs = (
            api.options("/v1/streams", headers={"Origin": o})
            for o in (OWN_PAGE, "https://other.test")
        )
    assert ours.headers["access-control-allow-origin"] == OWN_PAGE
    assert "access-control-allow-origin" not in theirs.headers


@pytest.mark.parametrize(
    "request_",
    [
        {"source": "{root}/open-not/eeg.csv"},
        {"source": "{root}/open-not/nothing.csv"},
        {"source": "../open-not/eeg.csv"},
        {"source": "link.csv"},
        {"source": "sim", "models": "{root}/open-not/bundle"},
        {"source": "sim", "models": "linked"},
        {"source": "brainflow:cyton", "serial_port": "{root}/open-not/eeg.csv"},
    ],
)
def test_nothing_outside_the_allowed_folders_is_opened(server, root, request_):
    body = {key: text.format(root=root) for key, text in request_.items()}
    if "models" in body:
        body["models"] = [body["models"]]
    with http(server, headers=BEARER) as api:
        assert api.post("/v1/streams", json=body).status_code == 403
        assert (
            api.post("/v1/streams", json={"source": str(root / "open/eeg.csv")}).status_code == 201
        )


def test_any_other_address_needs_a_token():
    assert "needs a token" in refusal("serve", "sim", "--host", "0.0.0.0")


@pytest.mark.parametrize(("host", "allowed"), [("192.0.2.7:8765", True), ("other.test", False)])
def test_a_public_server_goes_by_its_addresses(host, allowed):
    headers = [(b"host", host.encode()), (b"authorization", f"Bearer {TOKEN}".encode())]
    request = HTTPConnection({"type": "http", "path": "/v1/streams", "headers": headers})
    assert (Policy("0.0.0.0", TOKEN).refusal(request) is None) == allowed
    assert Policy("127.0.0.1", TOKEN).refusal(request)[0] == 403


def test_a_wildcard_origin_is_refused():
    assert "not one origin" in refusal("serve", "sim", "--allow-origin", "*")


@pytest.mark.parametrize("size", [64 * 1024 + 1, 5_000_000])
@pytest.mark.parametrize("chunked", [False, True])
@pytest.mark.parametrize("connection", ["keep-alive", "close"])
def test_a_large_body_is_refused_in_json(server, size, chunked, connection):
    body = b" " * size
    with contextlib.closing(HTTPClient(server.address, timeout=60)) as client:
        # This route has no use for a body, and this client reads only after sending all of it.
        headers = BEARER | {"Connection": connection}
        client.request(
            "POST", "/v1/streams/sim/baseline", iter([body]) if chunked else body, headers
        )
        response = client.getresponse()
        assert (response.status, response.headers["content-type"]) == (413, "application/json")
        assert "64 KiB" in json.load(response)["detail"]


def test_a_body_at_the_limit_is_read(server):
    body = b'{"label": "x"}'.rjust(64 * 1024)
    with http(server, headers=BEARER | {"Content-Type": "application/json"}) as api:
        assert api.post("/v1/streams/sim/markers", content=body).json()["label"] == "x"


@pytest.mark.parametrize(
    ("method", "path", "headers", "status"),
    [
        ("GET", "/nothing", {}, 404),
        ("GET", "/dashboard/nothing.js", {}, 404),
        ("POST", "/dashboard/index.html", {}, 405),
        ("GET", "/", {"Range": "bytes=99999999-"}, 416),
        ("GET", "/", {"Range": "nonsense"}, 400),
        ("OPTIONS", "/", {"Origin": "http://a.test", "Access-Control-Request-Method": "PUT"}, 400),
    ],
)
def test_every_refusal_is_json(server, method, path, headers, status):
    with http(server, headers=BEARER) as api:
        response = api.request(method, path, headers=headers)
    assert (response.status_code, response.headers["content-type"]) == (status, "application/json")
    assert response.json()["detail"]


@pytest.mark.parametrize("path", ["/v1/event", "/dashboard/index.html"])
def test_a_websocket_at_a_wrong_path_is_told_the_right_ones(server, path):
    with pytest.raises(InvalidStatus) as refused:
        connect(f"ws://{server.address}{path}", additional_headers=BEARER, proxy=None).recv(0)
    assert "/v1/events" in json.loads(refused.value.response.body)["detail"]
