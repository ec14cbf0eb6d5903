"""Boards through BrainFlow's own library.

The dongles are imitated on a pseudo-terminal. For the boards on a computer's own Bluetooth,
BrainFlow's playback board gives the rows; test_muse.py runs the Muse's real driver.
"""

import contextlib
import gc
import os
import signal
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

from eegaffect.devices.board_driver import load_brainflow
from eegaffect.devices.board_process import BoardError, BoardProcess
from eegaffect.devices.options import SourceOptions
from eegaffect.errors import UserError
from eegaffect.montage.presets import HEADSETS
from eegaffect.runtime.service import Service
from eegaffect.sources import make_source
from eegaffect.sources.base import FatalSourceError, SourceUnavailable
from support.boards import SerialCyton, SerialGanglion, SilentDongle
from support.processes import cli, in_state, predicted_to, serving, wait_for
from support.signals import CYTON, eeg, events_of, of_type, values

MICROVOLTS_A_COUNT = 4.5e6 / 24 / (2**23 - 1)


@pytest.fixture
def source_of():
    with contextlib.ExitStack() as stack:

        def make(board, **options):
            source = make_source(f"brainflow:{board}", SourceOptions.from_dict(options))
            stack.callback(source.release)
            return source

        yield make


def packet(number, counts):
    values = b"".join(int(count).to_bytes(3, "big", signed=True) for count in counts)
    return b"\xa0" + bytes([number % 256]) + values + bytes(6) + b"\xc0"


needs_a_terminal = pytest.mark.skipif(not hasattr(os, "openpty"), reason="no pseudo-terminals")


@needs_a_terminal
def test_a_cyton_on_a_serial_port_with_lost_packets(live):
    counts = np.round((eeg(6, CYTON, 250) + 30_000) / MICROVOLTS_A_COUNT)
    lost = range(1020, 1030)
    with SerialCyton([packet(n, row) for n, row in enumerate(counts) if n not in lost]) as board:
        live.add("brainflow:cyton", serial_port=board.port)
        events = live.until(predicted_to(5.5))
        live.service.remove("cyton")
    samples = counts * MICROVOLTS_A_COUNT
    samples[lost] = np.nan
    expected = values(events_of(samples, CYTON, 250))
    np.testing.assert_allclose(values(events), expected[: len(values(events))], atol=1e-4)
    assert of_type(events, "status")[-1]["lost"] == 10


@needs_a_terminal
def test_a_daisy_on_a_serial_port_and_ctrl_c_stops_the_board():
    counts = np.round(eeg(6, HEADSETS["daisy"], 125) / MICROVOLTS_A_COUNT)
    halves = (half for row in counts for half in (row[8:], row[:8]))
    with (
        SerialCyton([packet(n, half) for n, half in enumerate(halves)]) as board,
        serving("brainflow:daisy", "--serial-port", board.port) as server,
    ):
        server.expect("16 channels at 125 Hz")
        server.expect("live")
        assert server.interrupt() == 0
        wait_for(lambda: board.heard.endswith(b"s"))


def test_a_board_that_is_not_there_is_waited_for(live, tmp_path):
    live.add("brainflow:cyton", serial_port=str(tmp_path / "no-such-port"))
    live.until(lambda event: in_state("connecting")(event) and "no serial port" in event["reason"])


@needs_a_terminal
def test_a_ganglion_is_found_through_its_dongle_and_its_firmware_detected(source_of):
    counts = np.array([1000, -2000, 3000, -4000])
    raw = b"".join(int(count).to_bytes(3, "big", signed=True) for count in counts)
    # Firmware 2 sends one whole sample, then differences. Firmware 3 would mean zeros by these.
    packets = [b"\0" + raw + bytes(7), *(bytes([101 + n]) + bytes(19) for n in range(20))]
    with SerialGanglion(packets) as board:
        source = source_of("ganglion", serial_port=board.port)
        try:
            source.open()
            chunk = wait_for(source.read)
        finally:
            source.close()
    np.testing.assert_allclose(chunk.samples[-1], counts * 1.2e6 / 1.5 / 51 / (2**23 - 1), 1e-5)
    assert board.heard.endswith(b"bs")


@needs_a_terminal
def test_a_dongle_finds_firmware_3_and_any_ganglion_whatever_address_it_is_given(source_of):
    counts = np.array([1024, 2048, 3072, 4096])
    bits = "".join(f"{count >> 5:019b}" for count in [*counts, *counts])
    packets = [bytes([100 + n]) + int(bits, 2).to_bytes(19, "big") for n in range(20)]
    with SerialGanglion(packets, firmware=3) as board:
        source = source_of("ganglion", serial_port=board.port, mac_address="aa:bb:cc:dd:ee:ff")
        source.open()
        chunk = wait_for(source.read)
        source.close()
    np.testing.assert_allclose(chunk.samples[-1], counts * 1.2e6 / 1.5 / 51 / (2**23 - 1), 1e-5)
    assert "use brainflow:ganglion-native and name yours" in source.notes[-1]


def test_a_second_source_for_one_board_leaves_the_first_alone(source_of):
    first, second = source_of("synthetic"), source_of("synthetic")
    first.open()
    try:
        with pytest.raises(SourceUnavailable, match="in use by another stream"):
            second.open()
        second.close()
        gc.collect()
        assert len(wait_for(first.read).samples)
        first.close()
        second.open()
        assert len(wait_for(second.read).samples)
    finally:
        first.close()
        second.close()


@needs_a_terminal
def test_a_board_that_does_not_answer_holds_up_no_other(source_of):
    with SilentDongle() as dongle, ThreadPoolExecutor() as pool:
        healthy = source_of("synthetic", serial_port=dongle.port)  # as when one command has both
        healthy.open()
        attempt = pool.submit(source_of("cyton", serial_port=dongle.port).open)
        wait_for(lambda: dongle.heard)
        for _ in range(10):
            wait_for(healthy.read)
        assert not attempt.done()
        with pytest.raises(SourceUnavailable, match="in use by another stream"):
            source_of("daisy", serial_port=dongle.port).open()
        assert "Switch it on" in str(attempt.exception())


@needs_a_terminal
def test_a_board_is_stopped_when_its_script_is_killed(tmp_path):
    """The script has no guard for `__main__`, and lies beside a file named like the library."""
    (tmp_path / "brainflow.py").write_text("raise SystemExit")
    (tmp_path / "script.py").write_text(
        "import os, sys\n"
        "from eegaffect.devices.board_process import BoardProcess\n"
        "print('begun', flush=True)\n"
        "BoardProcess(30).connect((0, {'serial_port': sys.argv[1]}, 100))\n"
        "os.kill(os.getpid(), 9)\n"
    )
    with SerialCyton([packet(n, [0] * 8) for n in range(10)]) as board:
        command = [sys.executable, "-P", "script.py", board.port]
        script = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, check=False)
        assert (script.returncode, script.stdout) == (-9, "begun\n"), script.stderr
        wait_for(lambda: board.heard.endswith(b"bs"))


@pytest.mark.skipif(os.name != "posix", reason="no signals")
def test_a_driver_that_crashes_or_hangs_is_replaced(source_of, monkeypatch):
    monkeypatch.setattr("eegaffect.sources.brainflow._RELEASE_S", 0.2)
    source = source_of("synthetic")
    source.open()
    os.kill(source._process.pid, signal.SIGKILL)
    with pytest.raises(SourceUnavailable, match="driver for synthetic ended with status -9"):
        wait_for(lambda: source.read() and False)
    source.close()

    source.open()
    assert len(wait_for(source.read).samples)
    os.kill(hung := source._process.pid, signal.SIGSTOP)
    wait_for(lambda: source.read() is None)
    source.close()
    with pytest.raises(ProcessLookupError):
        os.kill(hung, 0)


def test_a_port_that_is_no_serial_port(source_of, tmp_path):
    with pytest.raises(SourceUnavailable, match="cannot be opened as a serial port"):
        source_of("cyton", serial_port=str(tmp_path)).open()


def test_a_missing_setting_is_not_waited_for(source_of):
    with pytest.raises(UserError, match="needs its dongle's port"):
        source_of("muse-2-bled")
    with pytest.raises(UserError, match="give --serial-number"):
        source_of("muse-2-bled", serial_port="COM3", mac_address="00:55:DA:B0:1A:2B")
    with pytest.raises(FatalSourceError, match=r"lacks a setting.*--serial-port"):
        source_of("neuropawn-knight", channels=CYTON).open()


@pytest.mark.parametrize(
    ("code", "kind", "words"),
    [
        ("UNABLE_TO_OPEN_PORT_ERROR", SourceUnavailable, "Switch Bluetooth on"),
        ("BOARD_NOT_READY_ERROR", SourceUnavailable, "Muse-1A2B does not answer .* Switch it on"),
        ("UNSUPPORTED_BOARD_ERROR", FatalSourceError, "not supported by BrainFlow on this system"),
    ],
)
def test_the_cause_of_a_bluetooth_failure_is_named(source_of, monkeypatch, code, kind, words):
    def fail(process, request):
        raise BoardError(load_brainflow().BrainFlowExitCodes[code].name)

    monkeypatch.setattr(BoardProcess, "connect", fail)
    with pytest.raises(kind, match=words):
        source_of("muse-2", serial_number="Muse-1A2B").open()


def board_rows(board_id, samples, counter):
    described = load_brainflow().BoardShim.get_board_descr(board_id)
    rows = np.zeros((len(samples), described["num_rows"]))
    rows[:, described["eeg_channels"]], rows[:, 0] = samples, counter
    rows[:, described["timestamp_channel"]] = 1.8e9 + np.arange(len(rows)) / 2000
    return rows


@pytest.fixture
def play_back(tmp_path, monkeypatch):
    """Puts rows behind any board. Gives their file, and the settings of each connection."""
    file, asked, real = tmp_path / "BrainFlow-RAW.csv", [], BoardProcess.connect

    def from_file(process, request):
        wanted, settings, buffer_size = request
        asked.append(dict(settings))
        playback = load_brainflow().BoardIds.PLAYBACK_FILE_BOARD.value
        return real(process, (playback, {"file": str(file), "master_board": wanted}, buffer_size))

    def play(rows):
        np.savetxt(file, rows, "%.6f", "\t")
        monkeypatch.setattr(BoardProcess, "connect", from_file)
        return file, asked

    return play


@pytest.mark.parametrize(
    ("board", "board_id", "channels", "rate", "count"),
    [
        ("ganglion-native", 46, CYTON[:4], 200, lambda n: n // 2 % 100 + 100),
        ("muse-2", 38, HEADSETS["muse"], 256, lambda n: n // 12),
        ("muse-s-athena", 67, HEADSETS["muse"], 256, lambda n: n // 16 * 256 + n // 4 % 4),
    ],
)
def test_bluetooth_boards(live, play_back, board, board_id, channels, rate, count):
    samples = eeg(5, channels, rate)
    file, asked = play_back(board_rows(board_id, samples, count(np.arange(len(samples)))))
    expected = values(events_of(samples, channels, rate))
    from_file = cli("predict", file, "--board", board, "--model", "band-index").events
    np.testing.assert_allclose(values(from_file), expected, atol=1e-4)

    live.add(f"brainflow:{board}")
    np.testing.assert_allclose(values(live.until(predicted_to(5))), expected, atol=1e-4)
    assert asked[0].get("other_info", "") == ("fw:auto" if board == "ganglion-native" else "")


def test_a_muse_with_lost_packets(live, play_back):
    samples = eeg(8, HEADSETS["muse"], 256)
    rows = board_rows(38, samples, np.arange(len(samples)) // 12)
    play_back(np.delete(rows, slice(600, 960), axis=0))
    live.add("brainflow:muse-2")
    assert of_type(live.until(predicted_to(8)), "status")[-1]["lost"] == 360


@pytest.mark.parametrize(
    ("option", "value"), [("serial_number", "Muse-1A2B"), ("mac_address", "00:55:DA:B0:1A:2B")]
)
def test_a_named_muse_is_asked_for_at_every_connection(source_of, play_back, option, value):
    _, asked = play_back(board_rows(38, np.ones((12, 4)), 0))
    source = source_of("muse-2", **{option: value})
    for _ in range(2):
        source.open()
        source.close()
    assert [settings[option] for settings in asked] == [value, value]
    assert not source.notes
    assert not source.warnings


def test_a_headset_that_cannot_be_told_from_another_is_doubted_when_it_returns(
    source_of, play_back
):
    play_back(board_rows(22, np.ones((12, 4)), 0))
    source, warnings = source_of("muse-2-bled", serial_port="COM3"), []
    for _ in range(2):
        source.open()
        wait_for(source.read)
        warnings.append(list(source.warnings.values()))
        source.close()
    assert warnings == [[], ["this may be another headset: name yours with --serial-number"]]
    assert ["--serial-number" in note for note in source.notes] == [True]


@pytest.mark.parametrize("stop", [lambda service: service.remove("muse-2"), Service.close])
def test_a_muse_that_is_slow_to_disconnect_is_waited_for(live, play_back, monkeypatch, stop):
    play_back(board_rows(38, eeg(1, HEADSETS["muse"], 256), 0))
    announced, released, real = threading.Event(), threading.Event(), BoardProcess.close

    def release_once_announced(process):
        announced.wait(5)
        real(process)
        released.set()

    monkeypatch.setattr(BoardProcess, "close", release_once_announced)
    monkeypatch.setattr("eegaffect.runtime.service.log.warning", lambda *_: announced.set())
    live.add("brainflow:muse-2")
    live.until(in_state("warming-up"))
    stop(live.service)
    assert (announced.is_set(), released.is_set()) == (True, True)


def test_a_marker_in_a_boards_marker_channel(source_of, monkeypatch):
    rows = board_rows(-1, np.ones((20, 16)), np.arange(20))
    rows[10, load_brainflow().BoardShim.get_marker_channel(-1)] = 4.5
    monkeypatch.setattr(BoardProcess, "read", lambda process, timeout: rows.T)
    source = source_of("synthetic")
    source.open()
    [marker] = source.read().markers
    assert (marker.label, marker.t) == ("4.5", 10 / 250)
