"""docs/tutorials/experiment.md, by its own commands."""

import shutil
import subprocess
import sys
from pathlib import Path

from support.processes import Process, cli, is_prediction, until
from support.tutorials import ROOT, commands, expand_globs


def test_the_tutorial_leads_to_a_report(tmp_path, monkeypatch):
    serve, script, report = commands("experiment.md")
    assert (serve[0], script[0], report[0]) == ("eegaffect", "python", "eegaffect")
    monkeypatch.chdir(tmp_path)
    shutil.copy(ROOT / "examples/stimuli.py", tmp_path)
    with Process(*serve[1:], "--port", 0) as server, server.feed("since=0") as feed:
        until(feed, is_prediction)
        subprocess.run([sys.executable, *script[1:]], check=True)
        end = until(feed, lambda event: event.get("label") == "end")[-1]
        until(feed, lambda event: is_prediction(event) and event["t"] > end["t"])
        server.interrupt()
    found = cli(*expand_globs(report[1:]), "--json").json
    counts = [(each["label"], each["trials"]) for each in found["conditions"]]
    assert counts == [("relax", 10), ("count", 10)]
    assert [(model["name"], model["stored"]) for model in found["models"]] == [("activation", True)]
    assert found["comparisons"][0]["differences"]["alpha"]["value"] is not None
    assert "SIMULATED DATA" in Path("rehearsal.html").read_text("utf-8")
