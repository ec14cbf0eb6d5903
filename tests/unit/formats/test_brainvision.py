"""BrainVision's text, as editors and other programs save it, and its three files."""

import re

import mne
import numpy as np
import pytest
from numpy.testing import assert_allclose

from eegaffect.errors import UserError
from eegaffect.formats import open_recording
from support.research_formats import write_brainvision
from support.signals import EPOC, eeg, write_csv

SAMPLES = eeg(2).round(1)
SAMPLES -= SAMPLES[0]


@pytest.fixture
def header(tmp_path):
    return write_brainvision(tmp_path / "a.vhdr", SAMPLES, markers=[r"Comment,Tür\1 zu,129,1,0"])


def edit(path, old, new):
    text = path.read_text("utf-8")
    assert old in text
    path.write_text(text.replace(old, new), "utf-8")


def assert_clean(path):
    recording = open_recording(path)
    assert (recording.layout.channels, recording.layout.rate, recording.notes) == (EPOC, 128, ())
    assert [(marker.t, marker.label) for marker in recording.markers] == [(1, "Comment/Tür, zu")]
    assert_allclose(recording.read(), SAMPLES, atol=1e-4)


def keys(change):
    return lambda text: re.sub(r"(?m)^(\w+=|\[.*\])", lambda key: change(key[0]), text).encode()


SAVED = {
    "bom": lambda text: text.encode("utf-8-sig"),
    "crlf": lambda text: text.replace("\n", "\r\n").encode(),
    "cr": lambda text: text.replace("\n", "\r").encode(),
    "latin-1 that claims utf-8": lambda text: text.encode("latin-1"),
    "ansi": lambda text: text.replace("UTF-8", "ANSI").encode("cp1252"),
    "utf-8 that claims ansi": lambda text: text.replace("UTF-8", "ANSI").encode(),
    "utf-16": lambda text: text.encode("utf-16"),
    "utf-16 without a mark": lambda text: text.encode("utf-16-be"),
    "greek mu": lambda text: text.replace("µ", "μ").encode(),
    "mangled mu": lambda text: text.replace("µ", "Âµ").encode(),
    "no unit": lambda text: text.replace(",µV", "").encode(),
    "unit in lower case": lambda text: text.replace("µV", "uv").encode(),
    "lower case": keys(str.lower),
    "upper case": keys(str.upper),
    "blank lines": lambda text: ("\n" + text.replace("\n", "\n\n")).encode(),
    "spaces": lambda text: text.replace("=", " = ").replace("\n", " \n  ").encode(),
    "no-break spaces": lambda text: text.replace(" Seg", "\xa0Seg").encode(),
    "quoted values": lambda text: re.sub(r"(?m)=(.*)$", r'="\1"', text).encode(),
    "no last newline": lambda text: text.rstrip().encode(),
    "decimal comma": lambda text: text.replace("7812.5", "7812,5").encode(),
    "windows paths": lambda text: text.replace("File=", "File=C:\\EEG\\").encode(),
    "placeholders": lambda text: text.replace("File=a.", "File=$b.").encode(),
}


@pytest.mark.parametrize("way", SAVED)
def test_however_the_text_was_saved(header, way):
    for file in (header, header.with_suffix(".vmrk")):
        file.write_bytes(SAVED[way](file.read_text("utf-8")))
    assert_clean(header)


@pytest.mark.parametrize("suffix", [".vhdr", ".eeg", ".vmrk"])
def test_any_of_three_files_that_were_renamed_together(header, suffix):
    for file in [*header.parent.iterdir()]:
        file.rename(file.with_stem("sub 01 é"))
    assert_clean(header.with_name(f"sub 01 é{suffix}"))


def test_a_name_that_is_not_utf_8(header):
    for file in [*header.parent.iterdir()]:
        file.rename(file.with_stem("caf\udce9"))
    assert_clean(header.with_stem("caf\udce9"))


def test_another_format_with_one_of_its_suffixes_is_itself(header):
    assert open_recording(write_csv(header.with_suffix(".dat"), SAMPLES)).format == "csv"


def as_text(header, text, settings="", order="MULTIPLEXED"):
    edit(header, "BINARY", "ASCII")
    edit(header, "a.eeg", "a.dat")
    edit(header, "MULTIPLEXED", order)
    edit(header, "[Binary Infos]\nBinaryFormat=IEEE_FLOAT_32", f"[ASCII Infos]\n{settings}")
    header.with_suffix(".dat").write_bytes(text.encode())


def rows(table, between=" "):
    return "".join(between.join(f"{value:.1f}" for value in row) + "\n" for row in table)


def test_text_samples_equal_mnes(header):
    as_text(header, " ".join(EPOC) + "\n" + rows(SAMPLES), "DecimalSymbol=.\nSkipLines=1")
    theirs = mne.io.read_raw(header, verbose="error").get_data(units="uV").T
    assert_allclose(open_recording(header).read(), theirs, rtol=1e-6)


@pytest.mark.parametrize(
    "given",
    [
        (rows(SAMPLES, "\t"),),
        (rows(SAMPLES, ","),),
        ("\ufeff" + rows(SAMPLES).replace("\n", "\r\n") + "\r\n",),
        (rows(SAMPLES) + "1.0 2.",),
        (rows(SAMPLES).replace(".", ","), "DecimalSymbol=,"),
        (re.sub("(?m)^(?=.)", "Name ", rows(SAMPLES.T)), "SkipColumns=1", "VECTORIZED"),
    ],
    ids=["tabs", "commas", "windows", "cut", "decimal commas", "a channel a line"],
)
def test_text_samples(header, given):
    as_text(header, *given)
    assert_clean(header.with_suffix(".dat"))


def test_undeclared_decimal_commas_are_refused(header):
    as_text(header, rows(SAMPLES).replace(".", ","))
    with pytest.raises(UserError, match=r"Line 1 of a\.dat is not 14 numbers.*DecimalSymbol"):
        open_recording(header)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("[Binary Infos]", "[Binary Infos]\nUseBigEndianOrder=YES", "UseBigEndianOrder=YES"),
        ("DataFormat", "DataType=FREQUENCYDOMAIN\nDataFormat", "FREQUENCYDOMAIN"),
        ("IEEE_FLOAT_32", "UINT_16", "UINT_16 samples"),
        (",1,µV", ",0,5,µV", "decimal comma"),
        ("Ch14=", "; ", "has no Ch14"),
        ("Channels=14", "Channels=13", "lists more channels"),
        ("Channels=14", "Channels=99999999", "past the limit"),
        ("7812.5", "0", "damaged"),
    ],
)
def test_a_header_that_would_be_misread_is_refused(header, old, new, message):
    edit(header, old, new)
    with pytest.raises(UserError, match=message):
        open_recording(header)


def test_a_cut_data_file(header):
    data = header.with_suffix(".eeg")
    data.write_bytes(data.read_bytes()[:-70])
    np.testing.assert_allclose(open_recording(header).read(), SAMPLES[:-2], atol=1e-4)
    edit(header, "MULTIPLEXED", "VECTORIZED")
    with pytest.raises(UserError, match="not as long as its header says"):
        open_recording(header)


@pytest.mark.parametrize(
    ("gone", "given", "message"),
    [
        (".eeg", ".vhdr", r"data file 'a\.eeg' is missing"),
        (".vhdr", ".vmrk", r"header 'a\.vhdr' is missing"),
        (".vhdr", ".eeg", r"put its header a\.vhdr beside it"),
    ],
)
def test_a_missing_file_is_named(header, gone, given, message):
    header.with_suffix(gone).unlink()
    with pytest.raises(UserError, match=message):
        open_recording(header.with_suffix(given))


def test_missing_markers_get_a_note(header):
    header.with_suffix(".vmrk").unlink()
    assert "'a.vmrk' is missing" in open_recording(header).notes[0]


def test_the_ahdr_variant_is_refused(header):
    with pytest.raises(UserError, match=r"with a \.vhdr header"):
        open_recording(header.rename(header.with_suffix(".ahdr")))


@pytest.mark.parametrize("text", ["sad, then calm", "block,3", "1,2,3"])
def test_a_comment_with_bare_commas_as_mne_exports_it(tmp_path, text):
    header = write_brainvision(tmp_path / "a.vhdr", SAMPLES, markers=[f"Comment,{text},129,64,0"])
    (marker,) = open_recording(header).markers
    assert (marker.t, marker.label, marker.duration) == (1, f"Comment/{text}", 0.5)


@pytest.mark.parametrize(("text", "encoding"), [("悲しい", "shift_jis"), ("грусть", "cp1251")])
def test_labels_in_another_code_page_get_a_note(header, text, encoding):
    edit(markers := header.with_suffix(".vmrk"), "Tür", text)
    assert not open_recording(header).notes
    markers.write_bytes(markers.read_text("utf-8").encode(encoding))
    (note,) = open_recording(header).notes
    assert "save it as UTF-8" in note
