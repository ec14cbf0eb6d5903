"""docs/tutorials/headset.md, by its own commands, with its stand-in for a headset."""

from pathlib import Path

import pandas as pd

from support.processes import Process, cli, is_prediction, until
from support.tutorials import commands, expand_globs


def knows_the_change(event):
    return is_prediction(event) and event["model"] == "activation" and event["arousal"]["change"]


def test_the_tutorial_leads_to_live_values_a_report_and_a_table(tmp_path, monkeypatch):
    simulate, replay, sources, doctor, serve, report, export = (
        command[1:] for command in commands("headset.md")
    )
    monkeypatch.chdir(tmp_path)
    cli(*simulate)
    with Process(*replay, "--speed", 10) as stand_in:
        stand_in.expect("Waiting for a listener")
        assert "lsl:practice " in cli(*sources).stdout
        assert cli(*doctor, "--seconds", 2).stdout.count("usable 100% of the time") == 14
    # A new stand-in waits for the server, so it cannot run out before the server listens.
    with (
        Process(*replay, "--speed", 10),
        Process(*serve, "--port", 0) as server,
        server.feed("since=0") as feed,
    ):
        events = until(feed, knows_the_change)
        server.interrupt()
    primary = [event for event in events if event["type"] == "stream"][-1]["primary"]
    assert primary == {"valence": "band-index", "arousal": "activation", "dominance": None}
    cli(*expand_globs(report))
    assert "SIMULATED DATA" in Path("first-session.html").read_text("utf-8")
    cli(*expand_globs(export))
    assert pd.read_csv("first-session.csv")["activation_arousal"].between(0, 1).sum() > 20
