"""`serve --state`, with real server processes that are killed."""

import contextlib
import json
import shutil
import stat
import sys
from datetime import UTC, datetime, timedelta
from types import SimpleNamespace

import numpy as np
import pytest

from eegaffect.api.allowed_paths import AllowedPaths
from eegaffect.api.kept_streams import KeptStreams
from eegaffect.api.settings import StreamSettings
from eegaffect.api.state_folder import StateFolder
from eegaffect.devices.options import SourceOptions
from eegaffect.formats import open_recording
from eegaffect.formats.rest import read_rest
from eegaffect.inference.registry import ModelRegistry
from eegaffect.inference.shipped import SHIPPED
from eegaffect.runtime.service import Service
from support.disks import UNWRITABLE, files_limited_to, linux_only
from support.processes import http, is_prediction, refusal, serving, until, wait_for
from support.signals import eeg, write_csv

TOKEN = "a-secret-of-the-first-server"
FAST = {"source": "sim", "speed": 10, "models": ["band-index"]}


def stored(state):
    return {
        each["name"]: each for each in json.loads((state / "state.json").read_text())["streams"]
    }


def baseline_file(state, name):
    return state / wait_for(lambda: stored(state)[name].get("baseline"))["file"]


def started(api, name, **settings):
    api.post("/v1/streams", json=FAST | {"name": name} | settings).raise_for_status()
    return f"/v1/streams/{name}"


def connected(api, name):
    def info():
        found = api.get(f"/v1/streams/{name}").json()
        return found["models"] and found

    return wait_for(info)


def model_names(api, name):
    return [model["name"] for model in connected(api, name)["models"]]


def baseline_event(server, name):
    with server.feed(f"stream={name}") as feed:
        return until(feed, lambda event: event["type"] == "baseline")[-1]


def samples(api, name, folder):
    (file := folder / "downloaded.xdf").write_bytes(api.get(f"/v1/streams/{name}/baseline").content)
    return read_rest(file).pieces[0]


@pytest.fixture(scope="module")
def restart(tmp_path_factory):
    """A server is given streams and killed. Some of its files are harmed, and it starts again."""
    root = tmp_path_factory.mktemp("restart")
    state, data, withdrawn = root / "state", root / "data", root / "withdrawn"
    for folder in (data, withdrawn):
        folder.mkdir()
        write_csv(folder / f"{folder.name}.csv", eeg(600 if folder is withdrawn else 5))
    shutil.copytree(SHIPPED / "band-index", data / "bundle")
    config = root / "lab.toml"
    config.write_text('state = "state"\n[[streams]]\nname = "seat"\nsource = "sim"\nspeed = 10')
    common = "--config", config, "--model", "band-index", "--allow-dir", data
    before = SimpleNamespace()
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("EEGAFFECT_HOME", str(root / "home"))
        patch.setenv("EMOTIV_CLIENT_SECRET", TOKEN)
        personal = shutil.copytree(SHIPPED / "band-index", root / "home/people/ada/model")
        card = json.loads((personal / "card.json").read_text())
        (personal / "card.json").write_text(json.dumps(card | {"name": "ada"}))
        with (
            serving(*common, "--allow-dir", withdrawn, "--token", TOKEN) as server,
            http(server, headers={"Authorization": f"Bearer {TOKEN}"}) as api,
        ):
            for name in ("desk", "deleted", "damaged", "swapped"):
                started(api, name)
            started(api, "ended", source="data.csv")
            started(api, "forbidden", source="withdrawn.csv", speed=1)
            started(api, "no-bundle", models=["bundle"], speed=1)
            started(api, "absent", source="lsl:absent", markers=["Old"])
            api.put("/v1/streams/absent/markers", json={"markers": ["New"]})
            api.put("/v1/streams/seat/models", json={"models": ["eegmat-epoc"]})
            api.put("/v1/streams/desk/models", json={"models": ["person:ada"]}).raise_for_status()
            before.recording = api.put("/v1/streams/desk/recording").json()["recording"]
            names = "seat", "desk", "deleted", "damaged", "swapped"
            before.files = {name: baseline_file(state, name) for name in names}
            before.samples = samples(api, "desk", root)
            (data / "rest.xdf").write_bytes(before.files["desk"].read_bytes())
            api.post(started(api, "retaken", baseline_from="rest.xdf", speed=0.5) + "/baseline")
            wait_for(lambda: "ended" not in stored(state))
            api.delete("/v1/streams/deleted")
        shutil.rmtree(data / "bundle")
        (data / "rest.xdf").unlink()
        before.files["damaged"].write_bytes(before.files["damaged"].read_bytes()[:9000])
        entries = stored(state)
        entries["swapped"]["baseline"]["identity"] = "another headset"
        long_ago = datetime.now(UTC) - timedelta(days=3, hours=1)
        entries["desk"]["baseline"]["taken"] = long_ago.isoformat()
        for name in ("desk", "damaged", "swapped"):
            entries[name]["settings"]["speed"] = 1
        (state / "state.json").write_text(
            json.dumps({"version": 1, "streams": [*entries.values()]})
        )
        with serving(*common) as server, http(server) as api:
            yield SimpleNamespace(root=root, state=state, server=server, api=api, before=before)


def test_the_same_streams_come_back_once_each(restart):
    names = sorted(each["stream"] for each in restart.api.get("/v1/streams").json())
    assert names == ["absent", "damaged", "desk", "retaken", "seat", "swapped"]


def test_later_choices_of_models_and_markers_are_kept(restart):
    assert model_names(restart.api, "desk") == ["ada"]
    assert model_names(restart.api, "seat") == ["eegmat-epoc"]
    markers = restart.api.get("/v1/streams/absent").json()["markers"]
    assert [marker["name"] for marker in markers] == ["New"]


def test_a_baseline_comes_back_sample_for_sample_and_is_announced(restart):
    for name in ("desk", "seat"):
        event = baseline_event(restart.server, name)
        assert (event["state"], event["origin"]) == ("ready", "restored")
        assert "is restored" in connected(restart.api, name)["notes"][-1]
    np.testing.assert_array_equal(
        samples(restart.api, "desk", restart.root), restart.before.samples
    )
    with restart.server.feed("stream=desk&since=0") as feed:
        first = until(feed, is_prediction)[-1]
    assert first["t"] < 10
    assert first["baseline"] == 1


def test_a_baseline_from_days_ago_is_a_problem(restart):
    old, recent = (baseline_event(restart.server, name)["problems"] for name in ("desk", "seat"))
    assert (old[0]["kind"], "3 days ago" in old[0]["message"]) == ("old", True)
    assert "old" not in [problem["kind"] for problem in recent]
    restart.server.expect("desk: .*taken 3 days ago")


@pytest.mark.parametrize(
    ("name", "note"),
    [("damaged", "cannot be used"), ("swapped", "another headset"), ("retaken", "")],
)
def test_a_baseline_that_no_longer_counts_is_gathered_afresh(restart, name, note):
    assert baseline_event(restart.server, name)["origin"] == "stream"
    assert note in " ".join(connected(restart.api, name)["notes"])


def test_recording_resumes_in_a_new_file_and_the_old_one_opens(restart):
    new = wait_for(lambda: connected(restart.api, "desk")["recording"])
    assert new != restart.before.recording
    assert len(open_recording(restart.root / "home/recordings" / restart.before.recording).read())
    assert connected(restart.api, "seat")["recording"] is None


@pytest.mark.skipif(sys.platform == "win32", reason="has no such permissions")
def test_files_are_private_hold_no_secret_and_go_with_their_stream(restart):
    assert stat.S_IMODE(restart.state.stat().st_mode) == 0o700
    for file in (restart.state / "state.json", restart.before.files["desk"]):
        assert stat.S_IMODE(file.stat().st_mode) == 0o600
        assert TOKEN.encode() not in file.read_bytes()
    assert not restart.before.files["deleted"].exists()


def test_a_stream_that_cannot_be_restored_is_reported_and_kept_until_it_is_dealt_with(restart):
    api = restart.api
    unrestored = api.get("/v1/state").json()["unrestored"]
    assert sorted(unrestored) == ["forbidden", "no-bundle"]
    assert "withdrawn.csv" in unrestored["forbidden"]
    assert api.get("/healthz").json()["state"] == "incomplete"
    restart.server.expect("no-bundle: it could not be restored")
    assert stored(restart.state)["no-bundle"]["settings"]["models"] == ["bundle"]

    other = api.post("/v1/streams", json=FAST | {"name": "forbidden"}).json()["stream"]
    assert other == "forbidden-2"
    started(api, "no-bundle")  # the same name and source, so it takes the stored one's place
    assert api.delete("/v1/state/unrestored/no-bundle").status_code == 404
    for path in ("state/unrestored/forbidden", f"streams/{other}", "streams/no-bundle"):
        assert api.delete(f"/v1/{path}").status_code == 204
        assert path.rpartition("/")[2] not in stored(restart.state)
    assert api.get("/healthz").json()["state"] == "ok"


def test_a_second_server_is_refused(restart):
    assert "Another server" in refusal("serve", "--state", restart.state, "--port", 0)


@linux_only
def test_a_full_disk_is_shown_spares_the_old_state_and_brings_back_no_retaken_baseline(restart):
    api, state = restart.api, restart.state
    with files_limited_to(10, restart.server):
        assert api.post("/v1/streams/desk/baseline").status_code == 200
        assert not restart.before.files["desk"].exists()
        assert "retaken" not in stored(state)["desk"]
        assert api.get("/healthz").json()["state"] == "failing"
        assert [alarm["kind"] for alarm in connected(api, "seat")["alarms"]] == ["state"]
    wait_for(lambda: not connected(api, "seat")["alarms"])
    assert stored(state)["desk"]["retaken"]
    restart.server.expect("state is being saved again")


def test_a_stream_of_the_command_line_keeps_its_changes_until_it_is_given_differently(tmp_path):
    state, arguments = tmp_path / "state", ["--record", tmp_path, "--model", "band-index"]
    with serving("sim", "--state", state, *arguments) as server, http(server) as api:
        api.delete("/v1/streams/sim/recording").raise_for_status()
    with serving("sim", "--state", state, *arguments) as server, http(server) as api:
        assert connected(api, "sim")["recording"] is None
        assert server.interrupt() == 0
    assert stored(state)["sim"]["recording"] is False
    arguments[-1] = "eegmat-epoc"
    with serving("sim", "--state", state, *arguments) as server, http(server) as api:
        wait_for(lambda: connected(api, "sim")["recording"])
        assert model_names(api, "sim") == ["eegmat-epoc"]
        assert [*stored(state)] == ["sim"]


@contextlib.contextmanager
def keeping(state, *folders):
    """A server's streams and state, without the server."""
    allowed = AllowedPaths(folders, (), SourceOptions())
    service = Service(ModelRegistry())
    with contextlib.closing(service), StateFolder(state).locked() as folder:
        kept = KeptStreams(folder, service, allowed, state)
        kept.restore([])

        def add(**settings):
            return kept.add(allowed.stream(StreamSettings(**FAST | settings)))

        yield service, add, kept


def test_shipped_models_that_a_calibration_fell_back_on_come_back(tmp_path):
    with keeping(tmp_path) as (_, add, kept):
        add().use(["eegmat-epoc"])
        kept.save()
    with keeping(tmp_path) as (service, _, kept):
        assert kept.unrestored == {}
        [bundle] = wait_for(lambda: service.stream("sim").bundles)
    assert bundle.card.name == "eegmat-epoc"


def test_odd_names_come_back_as_they_were(tmp_path):
    with keeping(tmp_path) as (service, add, kept):
        given = ["x" * 100, "x" * 100, "a/b", "..", " Zoë\n", "%2F?#"]
        first, *names = [add(name=name, speed=1).name for name in given]
        service.remove(first)
        kept.save()
    with keeping(tmp_path) as (service, _, _):
        assert [stream.name for stream in service.streams] == names


@pytest.mark.parametrize("same", [True, False])
def test_a_baseline_is_not_given_to_another_file_of_the_same_name(tmp_path, same):
    state, folders = tmp_path / "state", [tmp_path / "ada", tmp_path / "bob"]
    for folder in folders:
        folder.mkdir()
        write_csv(folder / "rest.csv", eeg(200))
    with keeping(state, folders[0]) as (_, add, kept):
        wait_for(add(source="rest.csv", speed=30).own_baseline)
        kept.save()
    with keeping(state, folders[0 if same else 1]) as (service, _, _):
        wait_for(lambda: service.stream("rest").t)
        notes = " ".join(service.stream("rest").info().notes)
    assert ("is restored" in notes, "another headset or file" in notes) == (same, not same)


@pytest.mark.parametrize(
    ("content", "complaint"),
    [
        (b'{"version": 2, "streams": 7}', "needs a newer eegaffect"),
        (b'{"version": 1, "streams": [{"na', "It is damaged"),
        (b"", "It is damaged"),
        (b"\xff\x00\xfe", "It is damaged"),
        (b"[]", "It is damaged"),
    ],
)
def test_a_state_that_cannot_be_read_is_refused_and_left_alone(tmp_path, content, complaint):
    (tmp_path / "state.json").write_bytes(content)
    assert complaint in refusal("serve", "--state", tmp_path, "--port", 0)
    assert (tmp_path / "state.json").read_bytes() == content


@linux_only
def test_a_folder_that_cannot_be_written_to_is_refused():
    assert "Cannot keep the server's state" in refusal("serve", "--state", UNWRITABLE, "--port", 0)


def test_only_files_of_the_state_are_ever_deleted(tmp_path):
    ours = [f"baseline-{'a' * 32}.xdf", f".baseline-{'b' * 32}.xdf.7.part", ".state.json.7.part"]
    for name in (*ours, "baseline-ada.xdf"):
        (tmp_path / name).touch()
    StateFolder(tmp_path).delete_unused(())
    assert [file.name for file in tmp_path.iterdir()] == ["baseline-ada.xdf"]
