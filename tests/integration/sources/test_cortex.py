import contextlib
import logging

import numpy as np
import pytest

from eegaffect.devices.options import SourceOptions
from eegaffect.sources import cortex as cortex_source
from eegaffect.sources import make_source
from eegaffect.sources.base import SourceUnavailable
from support.cortex import CLIENT_ID, SECRET, SIGNAL, TOKEN, Cortex
from support.processes import (
    cli,
    in_state,
    is_prediction,
    predicted_to,
    refusal,
    serving,
    until,
    wait_for,
)
from support.signals import EPOC, events_of, of_type, values


@pytest.fixture
def start(tmp_path, monkeypatch):
    monkeypatch.setenv("EMOTIV_CLIENT_ID", CLIENT_ID)
    monkeypatch.setenv("EMOTIV_CLIENT_SECRET", SECRET)
    monkeypatch.setattr(cortex_source, "_RESCAN_S", 0.5)
    with contextlib.ExitStack() as stack:
        yield lambda **options: stack.enter_context(contextlib.closing(Cortex(tmp_path, **options)))


def flags(cortex):
    return "--cortex-url", cortex.url, "--cortex-ca", cortex.ca_file


def connect(live, cortex):
    live.add("cortex", cortex_url=cortex.url, cortex_ca=cortex.ca_file)


def saying(words):
    return lambda event: words in event.get("reason", "")


def test_the_whole_sequence_with_approval_and_no_secret_logged(start, live, caplog):
    caplog.set_level(logging.DEBUG)
    cortex = start(approved=False)
    connect(live, cortex)
    live.until(saying("approve this application in EMOTIV Launcher"))
    cortex.approved = True
    cortex.warn(9)
    wait_for(lambda: cortex.subscribed)
    cortex.warn(26, "The licence expires soon.")
    cortex.stream(0, 5)
    events = live.until(predicted_to(5))
    np.testing.assert_allclose(values(events), values(events_of(SIGNAL[:640])), atol=1e-4)
    assert list(dict.fromkeys(cortex.calls)) == [
        *("hasAccessRight", "requestAccess", "authorize", "queryHeadsets", "controlDevice"),
        *("createSession", "subscribe"),
    ]
    assert (cortex.calls.count("requestAccess"), cortex.sessions, cortex.quota) == (1, 1, 0)
    ours = " ".join(r.getMessage() for r in caplog.records if r.name != "websockets.server")
    assert "The licence expires soon" in ours
    assert not any(secret in ours + str(live.events) for secret in (SECRET, TOKEN))


def test_contact_values_hold_from_the_sample_after_them(start, live):
    connect(live, cortex := start())
    wait_for(lambda: cortex.subscribed)
    cortex.stream(0, 4)
    cortex.report_contact(off=EPOC[:7])
    cortex.stream(4, 6)
    cortex.report_contact()
    cortex.stream(6, 9)
    events, expected = live.until(predicted_to(9)), SIGNAL[: 9 * 128].copy()
    expected[4 * 128 : 6 * 128, :7] = np.nan
    np.testing.assert_allclose(values(events), values(events_of(expected)), atol=1e-4)
    assert any(map(saying("not in contact, the headset says"), events))


def test_the_eeg_is_served_if_contact_values_are_refused(start, live):
    cortex = start()
    cortex.reports_contact = False
    connect(live, cortex)
    wait_for(lambda: cortex.subscribed)
    cortex.stream(0, 4)
    assert live.until(is_prediction)[-1]["t"] == 3.25


def test_ctrl_c_closes_the_session(start):
    cortex = start()
    with serving("cortex", *flags(cortex)) as server, server.feed() as feed:
        wait_for(lambda: cortex.subscribed)
        cortex.stream(0, 4)
        until(feed, is_prediction)
        assert server.interrupt() == 0
    assert cortex.calls[-2:] == ["unsubscribe", "updateSession"]


def test_the_system_store_is_used_and_an_unknown_certificate_refused(start, live, monkeypatch):
    cortex = start()
    assert "--cortex-ca" in refusal("serve", "cortex", "--cortex-url", cortex.url, "--port", 0)
    assert not cortex.calls
    monkeypatch.setenv("SSL_CERT_FILE", str(cortex.ca_file))
    live.add("cortex", cortex_url=cortex.url)
    wait_for(lambda: cortex.subscribed)


def test_a_refusal_inside_a_normal_result_is_final(start):
    cortex = start(licensed=False)
    message = refusal("serve", "cortex", *flags(cortex), "--port", 0)
    assert "No EEG scope. Raw EEG needs a licence" in message
    assert (cortex.sessions, cortex.session) == (1, None)


def test_access_refused_in_launcher(start, live):
    cortex = start(approved=False)
    connect(live, cortex)
    live.until(saying("approve"))
    cortex.warn(10)
    assert "refused in EMOTIV Launcher" in live.until(in_state("failed"))[-1]["reason"]


def test_wrong_or_missing_credentials(start, monkeypatch):
    cortex = start()
    monkeypatch.setenv("EMOTIV_CLIENT_SECRET", "mistyped-secret")
    message = refusal("serve", "cortex", *flags(cortex), "--port", 0)
    assert "Check EMOTIV_CLIENT_ID and EMOTIV_CLIENT_SECRET" in message
    assert "mistyped-secret" not in message
    monkeypatch.delenv("EMOTIV_CLIENT_SECRET")
    assert "Set EMOTIV_CLIENT_ID" in refusal("serve", "cortex", *flags(cortex), "--port", 0)


def test_two_headsets_are_listed(start):
    cortex = start(headsets=("EPOCX-1", "INSIGHT-2"))
    message = refusal("serve", "cortex", *flags(cortex), "--port", 0)
    assert "cortex:EPOCX-1 or cortex:INSIGHT-2" in message
    assert "cortex:INSIGHT-2" in cli("sources", *flags(cortex)).stdout
    assert cortex.sessions == 0


@pytest.fixture
def streaming(start, live):
    cortex = start()
    connect(live, cortex)
    wait_for(lambda: cortex.subscribed)
    cortex.stream(0, 4)
    live.until(predicted_to(4))
    return cortex


def resume(cortex, live):
    wait_for(lambda: cortex.subscribed)
    cortex.stream(4, 9)
    live.until(is_prediction)


def test_a_stall_costs_no_session(streaming, live):
    live.until(in_state("stalled"))
    resume(streaming, live)
    assert streaming.sessions == 1


def test_a_cancelled_stream_is_resumed_in_a_new_session(streaming, live):
    streaming.subscribed = False
    streaming.warn(0, {"sessionId": streaming.session})
    resume(streaming, live)
    assert (streaming.sessions, streaming.calls.count("subscribe"), streaming.quota) == (2, 2, 0)


@pytest.mark.parametrize(
    ("method", "code", "sessions"),
    [
        ("authorize", -32130, 1),
        ("createSession", -32999, 1),
        ("subscribe", -32130, 1),
        ("subscribe", -32003, 1),
        ("subscribe", -32012, 2),
    ],
)
def test_other_errors_are_tried_again_and_not_blamed_on_the_licence(
    start, live, method, code, sessions
):
    cortex = start()
    cortex.refusals[method] = code
    connect(live, cortex)
    status = live.until(saying(str(code)))[-1]
    assert status["state"] == "connecting"
    assert "licence" not in status["reason"]
    wait_for(lambda: cortex.subscribed)
    assert (cortex.sessions, cortex.quota) == (sessions, 0)


def test_a_refusal_without_a_code_is_blamed_on_the_licence_only_if_cortex_does(start, live):
    cortex = start(licensed=False)
    cortex.stream_refusal = "The headset is busy."
    connect(live, cortex)
    assert "licence" not in live.until(saying("The headset is busy"))[-1]["reason"]
    cortex.licensed = True
    wait_for(lambda: cortex.subscribed)
    assert cortex.sessions == 1


def test_a_stale_token_costs_no_session(start, live):
    cortex = start()
    cortex.refusals["subscribe"] = -32015
    connect(live, cortex)
    wait_for(lambda: cortex.subscribed)
    assert (cortex.sessions, cortex.calls.count("authorize")) == (1, 2)


def test_a_session_that_could_not_be_closed_does_not_block_the_next(streaming, live):
    streaming.token, streaming.subscribed = "token-0004-next", False
    streaming.warn(0, {"sessionId": streaming.session})
    resume(streaming, live)
    assert (streaming.sessions, streaming.quota) == (2, 0)


def test_samples_that_come_with_the_end_of_a_session_are_delivered(start):
    cortex = start()
    cortex.headsets = dict.fromkeys(cortex.in_range, "connected")
    options = SourceOptions.from_dict({"cortex_url": cortex.url, "cortex_ca": cortex.ca_file})
    source = make_source("cortex", options)
    try:
        source.open()
        cortex.stream(0, 1)
        cortex.warn(0, {"sessionId": cortex.session})
        source.headsets()  # its answer comes after all of those, so they have arrived
        np.testing.assert_allclose(source.read().samples, SIGNAL[:128])
        with pytest.raises(SourceUnavailable, match="session has ended"):
            source.read()
    finally:
        source.release()


def test_a_session_that_another_program_took_from_the_quota_is_asked_for_again(start, live):
    cortex = start()
    cortex.quota = -1
    connect(live, cortex)
    wait_for(lambda: cortex.subscribed)
    assert (cortex.sessions, cortex.quota) == (1, 0)


def test_an_empty_quota_is_final_after_one_more_try(start, live):
    cortex = start()
    cortex.grants_sessions = False
    connect(live, cortex)
    assert "quota of sessions" in live.until(in_state("failed"))[-1]["reason"]
    assert cortex.calls.count("authorize") == 2


@pytest.mark.parametrize(("code", "advice"), [(-32024, "needs a licence"), (-32022, "computers")])
def test_an_expired_or_overused_licence_is_final(start, live, code, advice):
    cortex = start()
    cortex.refusals["authorize"] = code
    connect(live, cortex)
    assert advice in live.until(in_state("failed"))[-1]["reason"]
    wait_for(lambda: not live.service.supervisors["cortex"].alive)
    assert cortex.calls.count("authorize") == 1


def test_a_headset_that_drops_costs_one_session_however_long_it_is_away(streaming, live):
    headsets = streaming.drop_headset()
    live.until(in_state("stalled"))
    wait_for(lambda: streaming.calls.count("controlDevice") > 4)
    assert (streaming.sessions, streaming.quota) == (1, 0)
    streaming.in_range = headsets
    resume(streaming, live)
    assert (streaming.sessions, streaming.quota) == (2, 0)


def test_a_lost_socket_and_a_new_token(streaming, live):
    streaming.token, streaming.subscribed = "token-0004-next", False
    streaming.socket.close()
    resume(streaming, live)
    assert (streaming.sessions, streaming.quota) == (2, 0)


def test_sessions_that_keep_ending_are_spaced_out(streaming, live):
    session, streaming.session, streaming.subscribed = streaming.session, None, False
    streaming.warn(1, {"sessionId": session})
    live.until(saying("spare the licence's quota"))
    assert streaming.sessions == 1


def test_hardware_and_injected_markers(start, live):
    connect(live, cortex := start())
    wait_for(lambda: cortex.subscribed)
    film = {"label": "film", "value": 3, "isStop": False}
    cortex.stream(
        0, 3, {64: (1, []), 128: (0, [film, {"value": 4}]), 192: (0, [film | {"isStop": True}])}
    )
    markers = of_type(live.until(lambda event: event["t"] >= 2), "marker")
    assert [(m["t"], m["label"]) for m in markers] == [(0.5, "1"), (1, "film"), (1, "4")]
