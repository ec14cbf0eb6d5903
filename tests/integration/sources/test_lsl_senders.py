"""Senders that describe their EEG oddly, or misbehave: live, and inside an XDF file."""

import contextlib
import threading
import time
from dataclasses import dataclass

import numpy as np
import pylsl
import pytest

from eegaffect.devices.options import SourceOptions
from eegaffect.diagnostics.source import check_source
from eegaffect.errors import UserError
from eegaffect.formats import open_recording
from eegaffect.montage.presets import HEADSETS, montage_argument, parse_montage
from eegaffect.sources import make_source
from eegaffect.sources.base import SourceUnavailable
from support.outlets import outlet, push, pushing, unique
from support.processes import wait_for
from support.signals import eeg
from support.xdf import TYPES, Stream, write_xdf

MUSE, UNICORN = HEADSETS["muse"], HEADSETS["unicorn"]
SIGNAL = eeg(3, MUSE)
COUNTS = np.round(SIGNAL * 10)


@dataclass
class Described(Stream):
    xml: str = ""

    def header(self):
        return self.xml.encode()


def described(labels=MUSE, form="double64", tag="label", rate=128, kind="EEG", **fields):
    """`labels` is a list of names, or the number of columns of a stream with no description."""
    columns = labels if isinstance(labels, int) else len(labels)
    info = pylsl.StreamInfo(name := unique(), kind, columns, rate, form, name)
    channels = info.desc().append_child("channels")
    for label in () if isinstance(labels, int) else labels:
        channel = channels.append_child("channel")
        for field, text in {tag: label, **fields}.items():
            channel.append_child_value(field, text)
    return info


def recorded(info, rows, form="double64"):
    stamps = 100 + np.arange(len(rows)) / (info.nominal_srate() or 128)
    return Described(rows, stamps, form=form, chunk=32, xml=info.as_xml())


def read(source, samples):
    blocks = []

    def enough():
        blocks.extend([chunk.samples] if (chunk := source.read()) else [])
        return sum(map(len, blocks)) >= samples

    wait_for(enough, 30)
    return np.concatenate(blocks)


def opened(source):
    """The layout, once discovery has seen the outlets."""

    def attempt():
        with contextlib.suppress(SourceUnavailable):
            return source.open()

    return wait_for(attempt, 30)


@pytest.fixture(params=["live", "xdf"])
def receive(request, tmp_path):
    """Gives a stream's electrodes, its samples, and all that the user is told about it."""

    def live(info, rows, form="double64", **options):
        sender = pylsl.StreamOutlet(info)
        source = make_source(f"lsl:{info.name()}", SourceOptions(**options))
        try:
            layout, rows = opened(source), rows.astype(TYPES[form])
            push(sender, rows[:1])
            first = source.read()  # one sample is too few to judge by
            push(sender, rows[1:])
            samples = read(source, len(rows) - bool(first))
            samples = np.vstack([first.samples, samples]) if first else samples
            return layout.channels, samples, " ".join([*source.notes, *source.warnings.values()])
        finally:
            source.close()
            del sender

    def xdf(info, rows, form="double64", **options):
        path = write_xdf(tmp_path / "a.xdf", recorded(info, rows, form))
        file = open_recording(path, SourceOptions(stream=info.name(), **options))
        return file.layout.channels, np.concatenate(list(file.blocks())), " ".join(file.notes)

    return {"live": live, "xdf": xdf}[request.param]


@pytest.mark.parametrize("beside", [{}, {"label": "input"}], ids=["alone", "beside a label"])
def test_electrodes_under_name(receive, beside):
    channels, samples, said = receive(described(tag="name", **beside), SIGNAL)
    assert (channels, said) == (MUSE, "")
    np.testing.assert_array_equal(samples, SIGNAL)


@pytest.mark.parametrize(
    ("form", "factor", "rows"),
    [
        ("int16", "0.1", COUNTS),
        ("int32", "0,1", COUNTS),
        ("float32", "0.1", COUNTS),
        ("float32", "0.1", COUNTS / 10),
        ("float32", "none", COUNTS / 10),
    ],
    ids=["counts", "decimal comma", "counts as floats", "already applied", "unreadable"],
)
def test_a_scaling_factor_is_applied_once(receive, form, factor, rows):
    info = described(form=form, unit="microvolts", scaling_factor=factor)
    _, samples, said = receive(info, rows, form)
    np.testing.assert_allclose(samples, COUNTS / 10, atol=1e-4)
    assert said == ""


@pytest.mark.parametrize("unit", ["", "microvolts"])
def test_volts_are_known_by_their_size(receive, unit):
    _, samples, said = receive(described(unit=unit), (SIGNAL + 50_000) / 1e6)
    np.testing.assert_allclose(samples, SIGNAL + 50_000)
    assert "for V by their size" in said


@pytest.mark.parametrize(
    ("declared", "factor", "right"),
    [("microvolts", 1e3, "nV"), ("microvolts", 1e-3, "mV"), ("volts", 1, "uV")],
)
def test_another_wrong_unit_is_named_with_the_right_one(receive, declared, factor, right):
    assert f"--units {right}" in receive(described(unit=declared), SIGNAL * factor)[2]


def test_strong_hum_is_no_wrong_unit(receive):
    hum = 600 * np.sin(2 * np.pi * 50 * np.arange(len(SIGNAL)) / 128)
    assert receive(described(unit="microvolts"), SIGNAL + hum[:, None])[2] == ""


@pytest.mark.parametrize(("unit", "factor"), [("nV", 1e3), ("mV", 1e-3)])
def test_the_status_names_units_while_the_size_is_wrong(live, unit, factor):
    sender = outlet(name := unique(), MUSE)
    live.add(f"lsl:{name}")
    push(sender, eeg(4, MUSE) * factor)
    live.until(lambda event: f"--units {unit}" in event.get("reason", ""))
    push(sender, eeg(8, MUSE))
    live.until(lambda event: event["type"] == "status" and "--units" not in event["reason"])


def test_doctor_finds_nanovolts():
    sender = outlet(name := unique(), MUSE)
    with pushing(sender, eeg(60, MUSE) * 1e3, 256):
        checks = check_source(make_source(f"lsl:{name}"), 2)
        units = next(check for check in checks if check.name == "units")
        checks.close()
    assert units.outcome == "fault"
    assert "--units nV" in units.detail


def test_doctor_finds_a_gap_and_does_not_blame_the_rate():
    sender, signal = outlet(name := unique(), MUSE), eeg(5, MUSE)

    def send_all_but_a_second_and_a_half():
        assert sender.wait_for_consumers(60)
        start = pylsl.local_clock()
        for end in [*range(16, 192, 16), *range(384, 640, 16)]:
            time.sleep(max(start + end / 128 - pylsl.local_clock(), 0))
            sender.push_chunk(signal[end - 16 : end].tolist(), start + end / 128)

    (thread := threading.Thread(target=send_all_but_a_second_and_a_half)).start()
    checks = {check.name: check for check in check_source(make_source(f"lsl:{name}"), 5)}
    thread.join()
    assert [name for name, check in checks.items() if check.outcome == "fault"] == ["link"]
    assert int(checks["link"].detail.partition("%")[0]) == pytest.approx(31, abs=6)


def test_bank_labels_are_refused_until_the_cap_is_named(receive):
    labels = ["Trig1", *(f"A{n}" for n in range(1, 33)), "EX1"]
    rows = np.c_[np.zeros(len(SIGNAL)), np.tile(SIGNAL, 8) + np.arange(32), SIGNAL[:, 0]]
    with pytest.raises(UserError, match=r"in banks.*--channels biosemi32"):
        receive(described(labels), rows)
    channels, samples, _ = receive(described(labels), rows, channels=("biosemi32",))
    assert (channels[0], channels[-1]) == ("Fp1", "Cz")
    np.testing.assert_array_equal(samples, rows[:, 1:33])


def test_rows_of_zeros_are_lost_once_there_has_been_a_signal(receive):
    rows = SIGNAL.copy()
    rows[:5] = rows[120:144] = rows[200, :3] = 0
    expected = rows.copy()
    expected[120:144] = np.nan
    np.testing.assert_array_equal(receive(described(), rows)[1], expected)


def test_a_stream_with_no_rate_needs_one(receive):
    with pytest.raises(UserError, match=r"is EEG, give .* with --rate\."):
        receive(described(rate=0), SIGNAL)
    np.testing.assert_array_equal(receive(described(rate=0), SIGNAL, rate=128)[1], SIGNAL)


def test_the_unicorns_unlabelled_stream(receive):
    signal = eeg(3, UNICORN, 250)
    rows, unicorn = np.c_[signal, np.ones((750, 9))], {"rate": 250, "kind": "Data"}
    with pytest.raises(UserError, match=r"is EEG, give .* with --channels\."):
        receive(described(17, **unicorn), rows)
    channels, samples, _ = receive(described(17, **unicorn), rows, channels=("unicorn",))
    assert channels == UNICORN
    np.testing.assert_array_equal(samples, signal)


def test_the_crowns_preset(receive):
    crown = ("CP3", "C3", "F5", "PO3", "PO4", "F6", "C4", "CP4")
    assert receive(described(8), eeg(3, crown), channels=("crown",))[0] == crown
    assert (parse_montage("Crown"), montage_argument(crown)) == (crown, "crown")


def test_the_outlet_that_delivers_is_followed_and_two_that_do_are_refused():
    name, samples = unique(), eeg(90, MUSE)
    hung, again = outlet(name, MUSE), outlet(name, MUSE)
    with pushing(again, samples + 1000, 128):
        opened(source := make_source(f"lsl:{name}"))
        assert read(source, 8).mean() > 500
        with pushing(hung, samples, 128):
            opened(source)  # it keeps to the one that it had
            assert read(source, 8).mean() > 500
            with pytest.raises(UserError, match=r"2 LSL streams .* Stop all but one"):
                opened(make_source(f"lsl:{name}"))
    source.close()


def test_a_hung_sender_that_returns_with_another_id_is_followed_and_announced():
    hung = outlet(name := unique(), MUSE, source_id="first")
    opened(source := make_source(f"lsl:{name}"))
    assert hung.wait_for_consumers(60)
    with pushing(outlet(name, MUSE, source_id="second"), eeg(60, MUSE), 128):
        opened(source)
        read(source, 8)
    assert f"now comes from {name}@second" in source.warnings["news"]
    source.close()


def test_a_silent_outlet_with_another_id_is_passed_over_from_the_start():
    name, samples = unique(), eeg(60, MUSE)
    hung, again = outlet(name, MUSE, source_id="first"), outlet(name, MUSE, source_id="second")
    with pushing(again, samples, 128):
        opened(source := make_source(f"lsl:{name}"))
        assert source.identity.startswith(f"{name}@second")
        source.close()
        with pushing(hung, samples, 128), pytest.raises(UserError, match=r"@first or .*@second"):
            opened(make_source(f"lsl:{name}"))


def test_a_namesake_that_takes_over_is_announced(live):
    mine = outlet(name := unique(), MUSE, source_id="mine")
    live.add(f"lsl:{name}")
    push(mine, SIGNAL)
    live.until(lambda event: event["t"] >= 2)
    theirs = outlet(name, MUSE, source_id="theirs")
    del mine
    push(theirs, SIGNAL)
    reason = live.until(lambda event: "another person" in event.get("reason", ""))[-1]["reason"]
    assert f"{name}@theirs" in reason


@pytest.mark.parametrize(("before", "said"), [(0, ""), (64, "The longest is read")])
def test_a_file_with_a_hung_sender_and_its_successor(tmp_path, before, said):
    info = described()
    path = write_xdf(tmp_path / "a.xdf", recorded(info, COUNTS[:before]), recorded(info, SIGNAL))
    file = open_recording(path, SourceOptions())
    np.testing.assert_array_equal(np.concatenate(list(file.blocks())), SIGNAL)
    assert said in " ".join(file.notes)
    assert len(file.notes) == bool(said)
