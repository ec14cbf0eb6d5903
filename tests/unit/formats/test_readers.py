import re
from datetime import datetime, timedelta

import numpy as np
import pytest

from eegaffect.devices.options import SourceOptions
from eegaffect.errors import UserError
from eegaffect.formats import open_recording
from eegaffect.formats.text.lines import MAX_LINE
from support import exports
from support.exports import TEXT_EXPORTS, table, two_streams
from support.processes import cli
from support.signals import EPOC, eeg


def with_semicolons(text):
    return re.sub(r"(?<=\d)\.(?=\d)", ",", text.replace(",", ";").replace("\t", ";"))


RESAVINGS = {
    "as written": str.encode,
    "BOM": lambda text: text.encode("utf-8-sig"),
    "UTF-16": lambda text: text.encode("utf-16"),
    "UTF-16 without a mark": lambda text: text.encode("utf-16-be"),
    "CRLF": lambda text: text.replace("\n", "\r\n").encode(),
    "CR": lambda text: text.replace("\n", "\r").encode(),
    "upper case": lambda text: text.upper().encode(),
    "lower case": lambda text: text.lower().encode(),
    "semicolons": lambda text: with_semicolons(text).encode(),
    "tabs": lambda text: text.replace(",", "\t").encode(),
    "quotes": lambda text: re.sub(r"[^,\t\n]+", r'"\g<0>"', text).encode(),
    "title": lambda text: f"Séance 3, 2024\n\n{text}".encode("cp1252"),
    "blank rows": lambda text: text.replace("\n", "\n\n,,,\n").encode(),
    "no last newline": lambda text: text.rstrip("\n").encode(),
    "cut last row": lambda text: (text + text.splitlines()[-1][:14]).encode(),
}


@pytest.fixture
def read(tmp_path):
    def read(content, **source_options):
        (tmp_path / "file").write_bytes(content.encode() if isinstance(content, str) else content)
        return open_recording(tmp_path / "file", SourceOptions(**source_options))

    return read


@pytest.mark.parametrize("resaving", RESAVINGS)
@pytest.mark.parametrize("export", TEXT_EXPORTS)
def test_every_text_format_however_it_is_saved(read, export, resaving):
    write, name, channels, rate, offset, source_options = TEXT_EXPORTS[export]
    samples = exports.signal(channels, rate, offset)
    recording = read(RESAVINGS[resaving](write(samples)), **source_options)
    assert (recording.format, recording.layout.channels, recording.layout.rate) == (
        name,
        channels,
        rate,
    )
    np.testing.assert_array_equal(recording.read(), samples)


@pytest.mark.parametrize(("unit", "size"), [("V", 1e-6), ("mV", 1e-3), ("µV", 1), ("nV", 1e3)])
@pytest.mark.parametrize("said", ["nowhere", "label", "row"])
def test_units(read, unit, size, said):
    samples = eeg(3) + 4200
    text = table(samples * size, [f"{name} ({unit})" if said == "label" else name for name in EPOC])
    if said == "row":
        text = text.replace("\n", f"\ns{f',{unit}' * 14}\n", 1)
    recording = read(text)
    np.testing.assert_allclose(recording.read(), samples, rtol=1e-8)
    assert bool(recording.notes) == (said == "nowhere" and unit != "µV")


def test_enobios_nanovolts_on_their_offset(read):
    nanovolts = (eeg(3)[:, :2] * 1000 + 2e7).round()
    text = "".join(f"{a:.0f}\t{b:.0f}\t0\t{i}\n" for i, (a, b) in enumerate(nanovolts))
    recording = read(text, rate=128, channels=("Fp1", "Fp2", "-", "-"))
    np.testing.assert_allclose(recording.read(), nanovolts / 1000)
    assert "for nV" in recording.notes[0]


def test_loose_electrodes_are_not_taken_for_nanovolts(read):
    t = np.arange(384)[:, None] / 128
    humming = eeg(3) + 20_000 * np.sin(2 * np.pi * 50.1 * t) + 5000 * t
    mostly_loose = eeg(3) * np.where(np.arange(14) < 9, 1000, 1)
    for samples in (humming, mostly_loose):
        np.testing.assert_allclose(read(table(samples, EPOC)).read(), samples, rtol=1e-6)
    assert read(exports.brainflow(eeg(3)[:, :8] * 1000), board="cyton").read().std() > 1000


def test_an_unclear_unit_is_asked_for(read):
    text = table(eeg(3) / 45, EPOC)
    with pytest.raises(UserError, match="--units"):
        read(text)
    np.testing.assert_allclose(read(text, units="uV").read(), eeg(3) / 45, rtol=1e-8)


@pytest.mark.parametrize(
    ("name", "time"),
    [
        ("Time (ms)", lambda i: i * 4),
        ("timestamp", lambda i: i * 4),
        ("Timestamp", lambda i: 1_700_000_000_000 + i * 4),
        ("time_s", lambda i: i / 251),
        ("time", lambda i: exports.clock(i, 250)),
        ("time", lambda i: exports.clock(i, 250, "%M:%S.%f")),
    ],
)
def test_the_rate_from_any_time_column(read, name, time):
    assert read(table(eeg(3), EPOC, time=time, time_name=name)).layout.rate == 250


def test_thousands_separators(read):
    samples = (eeg(3) + 42_000).round(1)
    np.testing.assert_array_equal(read(table(samples, EPOC, '"{:,.1f}"')).read(), samples)
    with pytest.raises(UserError, match="could mark decimals or thousands"):
        read(table(samples, EPOC, '"{:,.0f}"', time=lambda i: i), rate=128)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"", "It is empty"),
        (b"PK\x03\x04" + bytes(99), "not text"),
        ("Dear diary,\nno numbers today.\n", "holds no EEG"),
        (table(eeg(1), EPOC, time=lambda i: i), "--rate"),
        (table(eeg(1), EPOC, time=lambda i: i / 50), "too low"),
        (table(eeg(1), EPOC, time=lambda i: i / 20_000), "past the limit of 8192 Hz"),
        (table(eeg(1), ["T3", *EPOC[1:]]), "both name the electrode T7"),
        (table(np.ones((3, 600)), ["x"] * 600), "past the limit of 512"),
        ("F3,F4\n" + "1," * MAX_LINE, "longer than the limit"),
        (exports.brainflow(eeg(1)[:, :8]), "--board"),
        (table(eeg(3), EPOC).replace("\n2.0,", "\n2.0\n"), "Line 258 has 1 cells"),
    ],
    ids=lambda value: value[:12] if len(value) < 40 else "",
)
def test_refusals_name_the_cause(read, content, message):
    with pytest.raises(UserError, match=message):
        read(content).read()


def test_the_wrong_board_is_noticed(read):
    with pytest.raises(UserError, match="24 columns, and BrainFlow writes 32"):
        read(exports.brainflow(eeg(1)[:, :8]), board="daisy")


@pytest.mark.parametrize("bdf", [False, True])
@pytest.mark.parametrize(("unit", "size"), [("uV", 1), ("mV", 1e-3), ("", 1e-3)])
def test_edf_and_bdf(read, bdf, unit, size):
    samples = eeg(400)
    columns = {f"EEG {name}-REF": x * size for name, x in zip(EPOC, samples.T, strict=True)}
    recording = read(exports.edf({"ECG": samples[:, 0], **columns}, unit=unit, bdf=bdf))
    assert (recording.format, recording.layout.channels) == ("bdf" if bdf else "edf", EPOC)
    np.testing.assert_allclose(recording.read(), samples, atol=0.01)


def test_an_old_emotiv_edf_that_was_cut_short(read):
    samples = eeg(4)[:, :2]
    content = exports.edf(
        {"COUNTER": np.arange(512.0) % 128, "AF3": samples[:, 0], "F7": samples[:, 1]}
    )
    content = b"20160817" + content[8:-10].replace(b"AF3    ", b"AF3\0\0\0\0")
    np.testing.assert_allclose(read(content).read(), samples[:384], atol=0.01)


def test_xdf_with_markers_a_choice_of_streams_and_a_cut_end(read):
    content = exports.xdf(two_streams())
    with pytest.raises(UserError, match="--stream left or right"):
        read(content)
    recording = read(content[:-5], stream="right")
    np.testing.assert_array_equal(recording.read(), eeg(3, seed=2)[:300])
    assert [(m.t, m.label) for m in recording.markers] == [(0, "start"), (1, "<b>end</b>")]


@pytest.mark.parametrize(
    ("time", "rate", "noted"),
    [
        (lambda i: i / 128 + 3 * (i > 2500), 128, True),
        (lambda i: i / 128 + i // 1500, 128, True),
        (lambda i: (i / 128) % 30, 128, True),
        (lambda i: 1_700_000_000 + i // 250, 250, False),
        (lambda i: 1_700_000_000 + i // 500, 500, False),
        (lambda i: i // 60 * 60 / 125 + i % 60 * 5e-6, 125, False),
        (lambda i: i / 140, 140, True),
    ],
    ids=["a pause", "pauses", "a reset", "whole seconds", "whole seconds, fast", "bursts", "odd"],
)
def test_the_rate_from_awkward_times(read, time, rate, noted):
    recording = read(table(eeg(80)[:, :2], EPOC[:2], time=time))
    assert (recording.layout.rate, bool(recording.notes)) == (rate, noted)


def test_a_header_that_does_not_match_its_rows_is_refused(read):
    text = table(eeg(2), EPOC)
    for unclear in (
        text.removeprefix("time,"),
        text.replace(".", ","),
        text.replace("AF3", "EEG AF3").replace(",", " "),
    ):
        with pytest.raises(UserError, match="which is which is unclear"):
            read(unclear, rate=128)


def test_a_title_of_numbers_and_volts_that_start_with_silence(read):
    samples = np.vstack([np.zeros((3000, 14)), eeg(30)])
    recording = read("Subject,12,Session,3\n" + table(samples / 1e6, EPOC))
    np.testing.assert_allclose(recording.read(), samples, rtol=1e-8)


def test_naming_electrodes_that_the_file_names_selects_them(read):
    recording = read(table(eeg(2), sorted(EPOC)), channels=("epoc",))
    np.testing.assert_allclose(
        recording.read()[:, 1], eeg(2)[:, sorted(EPOC).index("F7")], rtol=1e-8
    )


def test_an_xdf_that_ends_before_its_first_stream_says_so(tmp_path):
    (file := tmp_path / "cut.xdf").write_bytes(b"XDF:")
    with pytest.raises(UserError, match="ends before its first stream"):
        open_recording(file)


@pytest.mark.parametrize("lost", [0, 126])
def test_the_timestamps_say_what_a_counter_that_steps_back_has_lost(read, lost):
    times = np.delete(np.arange(1200), slice(300, 300 + lost))
    packets = times.copy()
    packets[[700, 701]] = packets[[701, 700]]
    rows = np.zeros((len(times), 32))
    rows[:, 0], rows[:, 30] = 2 * packets % 256, 1.7e9 + times / 125
    rows[:, 1:17] = np.tile(eeg(10), 2)[: len(times), :16]
    text = exports.lines(rows, lambda i, cells: [*cells[:30], f"{rows[i, 30]:.3f}", 0], "\t")
    samples = read(text, board="daisy").read()
    assert (len(samples), np.isnan(samples[:, 0]).sum()) == (1200, lost)


def test_a_unicorn_announces_what_is_assumed_and_counts_its_losses(read):
    rows = exports.unicorn(eeg(3)[:, :8]).splitlines(keepends=True)
    recording = read("".join(rows[:101] + rows[111:]))
    assert "Fz,C3,Cz,C4,Pz,PO7,Oz,PO8" in recording.notes[0]
    assert "250 Hz" in recording.notes[1]
    assert np.flatnonzero(np.isnan(recording.read()[:, 0])).tolist() == [*range(100, 110)]


@pytest.mark.parametrize(("before", "after"), [("", ""), ("", "---"), ("-", "---")])
def test_numbered_columns_are_named_alone_or_with_the_others(read, before, after):
    samples = exports.signal(exports.MUSE, 256, 820)
    names = (*before, "TP10", "-", "AF7", "TP9", *after)
    recording = read(exports.muse_direct(samples), channels=names)
    assert (recording.layout.channels, recording.notes) == (("TP10", "AF7", "TP9"), ())
    np.testing.assert_array_equal(recording.read(), samples[:, [0, 2, 3]])


@pytest.mark.parametrize(
    "form",
    [
        "%d/%m/%Y %H:%M:%S.%f",
        "%d.%m.%y %H:%M:%S.%f",
        "%m/%d/%Y %I:%M:%S.%f %p",
        "%d-%b-%Y %H:%M:%S.%f",
        "%Y/%m/%d %H:%M:%S.%f",
        "%I:%M:%S.%f %p",
        "%a %b %d %Y %H:%M:%S.%f +01:00",
        "%d/%m/%YT%H:%M:%S:%f UTC",
    ],
)
@pytest.mark.parametrize("hour", [11, 12, 23])
def test_local_dates_across_noon_and_midnight(read, form, hour):
    def time(i):
        return (datetime(2023, 3, 4, hour, 59, 58) + timedelta(seconds=i / 128)).strftime(form)

    recording = read(table(eeg(4)[:, :2], EPOC[:2], time=time))
    assert (recording.layout.rate, len(recording.read())) == (128, 512)
    assert bool(recording.notes) == (hour == 23)


def test_mind_monitor_with_unreadable_times_takes_the_rate_given(read):
    text = table(eeg(3)[:, :4], [f"RAW_{name}" for name in exports.MUSE], time=lambda i: "noon")
    with pytest.raises(UserError, match="--rate"):
        read(text)
    assert len(read(text, rate=256).read()) == 384


@pytest.mark.parametrize("title", ["A title\n", "# A comment\n"])
def test_the_limit_on_lines_above_the_numbers(read, title):
    text = table(eeg(3), EPOC)
    np.testing.assert_allclose(read(title * 199 + text).read(), eeg(3), rtol=1e-8)
    for count in (200, 500):
        with pytest.raises(UserError, match="limit of 200 lines"):
            read(title * count + text)


@pytest.mark.parametrize(
    "error", ["#DIV/0!", "#NV", "#¿NOMBRE?", "#ДЕЛ/0!", "#N/D", "#####", "Err:502", ""]
)
def test_rows_whose_time_is_a_spreadsheets_error_are_kept(read, error):
    text = table(eeg(3), EPOC, time=lambda i: i / 128 if i % 7 else error)
    recording = read(text.replace("\n2.0,", "\n#Look! The door opened at 2\n#1,2,3\n2.0,"))
    assert (recording.layout.rate, recording.notes) == (128, ())
    np.testing.assert_allclose(recording.read(), eeg(3), rtol=1e-8)


@pytest.mark.parametrize(("rows", "line"), [("#DIV/0!,1\n", 2), ("1,2\n#DIV/0!,#DIV/0!\n", 3)])
def test_a_spreadsheets_error_in_an_electrodes_column_is_named(read, rows, line):
    with pytest.raises(UserError, match=f"Line {line} has '#DIV/0!'"):
        read(f"F3,F4\n{rows}" + "2,3\n4,1\n" * 99, rate=128).read()


@pytest.mark.parametrize(
    ("unit", "size"), [("uVolt", 1), ("Milli-Volts", 1e-3), ("nanovolts", 1e3)]
)
def test_other_spellings_of_a_unit(read, unit, size):
    recording = read(table(eeg(3) * size, [f"{name} [{unit}]" for name in EPOC]))
    np.testing.assert_allclose(recording.read(), eeg(3), rtol=1e-8)
    assert not recording.notes


def test_muse_direct_that_starts_with_a_row_of_settings(read):
    samples = exports.signal(exports.MUSE, 256, 820)
    header, rows = exports.muse_direct(samples).replace("acc_", "gyro_").split("\n", 1)
    settings = f'1.7e9{"," * header.count(",")},"{{""preset"": 21}}"'
    np.testing.assert_array_equal(read(f"{header},config\n{settings}\n{rows}").read(), samples)


def test_a_unicorns_long_loss_and_its_file_without_a_header(read):
    rows = exports.unicorn(eeg(12)[:, :8]).splitlines(keepends=True)
    assert np.isnan(read("".join(rows[:101] + rows[1301:])).read()[:, 0]).sum() == 1200
    all_sensors = "".join(rows[1:]).replace("\n", ",0" * 6 + "\n")
    bare = read(all_sensors, channels=("unicorn",), rate=250)
    np.testing.assert_array_equal(bare.read(), read("".join(rows)).read())


def test_muse_direct_saved_again_with_nan_for_empty_cells(read):
    samples = exports.signal(exports.MUSE, 256, 820)
    samples[100] = np.nan
    recording = read(re.sub(r",(?=[,\n])", ",NaN", exports.muse_direct(samples)))
    assert recording.layout.rate == 256
    np.testing.assert_array_equal(recording.read(), samples)


def test_the_help_lists_every_unit():
    assert "--units V|mV|uV|nV" in cli("inspect", "--help").stdout
