"""Write microvolts as BrainVision, EEGLAB, FIF and GDF. Only FIF and MATLAB 7.3 need the extra."""

import struct

import numpy as np
import scipy.io

from support.signals import EPOC

RATE = 128


def write_brainvision(
    path, samples, channels=EPOC, markers=(), unit="µV", order="MULTIPLEXED", whole=False
):
    """`markers` are as they follow `Mk1=`. `whole` numbers are tenths of the unit."""
    data = path.with_suffix(".eeg")
    numbers = (10 * samples).round().astype("<i2") if whole else samples.astype("<f4")
    data.write_bytes(numbers.tobytes("F" if order == "VECTORIZED" else "C"))
    common = ["[Common Infos]", "Codepage=UTF-8", f"DataFile={data.name}"]
    header = [
        "Brain Vision Data Exchange Header File Version 1.0",
        "; Written by a test",
        *common,
        f"MarkerFile={path.stem}.vmrk",
        "DataFormat=BINARY",
        f"DataOrientation={order}",
        f"NumberOfChannels={len(channels)}",
        f"DataPoints={len(samples)}",
        f"SamplingInterval={1e6 / RATE}",
        "[Binary Infos]",
        f"BinaryFormat={'INT_16' if whole else 'IEEE_FLOAT_32'}",
        "[Channel Infos]",
        *(f"Ch{n}={name},,{0.1 if whole else 1},{unit}" for n, name in enumerate(channels, 1)),
        "[Comment]",
        "SamplingInterval=1",
    ]
    entries = ["New Segment,,1,1,0,20240102030405000000", *markers]
    events = ["Brain Vision Data Exchange Marker File, Version 1.0", *common, "[Marker Infos]"]
    events += [f"Mk{number}={entry}" for number, entry in enumerate(entries, 1)]
    path.write_bytes("\n".join([*header, ""]).encode())
    path.with_suffix(".vmrk").write_bytes("\n".join([*events, ""]).encode())
    return path


def write_eeglab(path, samples, channels=EPOC, events=(), fdt=False, nested=False, **changed):
    """`events` are (type, latency counted from 1, duration in samples)."""
    if fdt:
        path.with_suffix(".fdt").write_bytes(samples.astype("<f4").tobytes())
    fields = {
        "data": f"{path.stem}.fdt" if fdt else samples.T.astype(np.float32),
        "nbchan": float(len(channels)),
        "pnts": float(len(samples)),
        "trials": 1.0,
        "srate": float(RATE),
        "chanlocs": np.array([(name,) for name in channels], [("labels", "O")]),
        "event": np.array(list(events), [("type", "O"), ("latency", "O"), ("duration", "O")]),
        **changed,
    }
    scipy.io.savemat(path, {"EEG": fields} if nested else fields, appendmat=False)
    return path


def write_eeglab_7_3(path, samples, channels=EPOC):
    """HDF5 behind a header of MATLAB's, with every array transposed."""
    import h5py

    def put(group, name, value):
        text = isinstance(value, str)
        array = np.array([[ord(c)] for c in value], "u2") if text else np.atleast_2d(value)
        stored = group.create_dataset(name, data=array)
        stored.attrs["MATLAB_class"] = np.bytes_("char" if text else "double")
        return stored

    with h5py.File(path, "w", userblock_size=512) as file:
        sizes = {"nbchan": len(channels), "pnts": len(samples), "trials": 1, "srate": RATE}
        for name, value in sizes.items():
            put(file, name, float(value))
        put(file, "data", samples)
        labels = [[put(file.require_group("#refs#"), name, name).ref] for name in channels]
        places = file.create_group("chanlocs")
        places.attrs["MATLAB_class"] = np.bytes_("struct")
        places.create_dataset("labels", data=labels, dtype=h5py.ref_dtype)
    with path.open("r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file".ljust(124) + b"\0\2IM")
    return path


def write_gdf(path, samples, channels=EPOC, events=(), version=2, unit="uV"):
    """Whole seconds of floats. `events` are (code, position counted from 1, duration)."""
    count, records = len(channels), len(samples) // RATE

    def each(kind, value):
        return np.full(count, value, kind).tobytes()

    fixed = bytearray((b"GDF 2.10" if version == 2 else b"GDF 1.25").ljust(184))
    fixed += struct.pack("<q", (count + 1) * (1 if version == 2 else 256)) + bytes(44)
    fixed += struct.pack("<qIII", records, 1, 1, count)
    header = b"".join(name.encode().ljust(16) for name in channels) + bytes(80 * count)
    if version == 2:
        fixed[74:184] = bytes(110)
        header += bytes(6 * count) + each("<u2", {"uV": 4275, "mV": 4274, "V": 4256}[unit])
    else:
        header += unit.encode().ljust(8) * count
    digital = "<f8" if version == 2 else "<i8"
    header += each("<f8", -1) + each("<f8", 1) + each(digital, -1) + each(digital, 1)
    header += bytes(80 * count) + each("<i4", RATE) + each("<i4", 16) + bytes(32 * count)
    data = samples.astype("<f4").reshape(records, RATE, count).transpose(0, 2, 1).tobytes()
    codes, positions, lengths = np.reshape(events, (-1, 3)).T
    if version == 2:
        table = b"\3" + len(events).to_bytes(3, "little") + struct.pack("<f", RATE)
    else:
        table = b"\3" + RATE.to_bytes(3, "little") + struct.pack("<I", len(events))
    columns = zip((positions, codes, 0 * codes, lengths), ("<u4", "<u2", "<u2", "<u4"), strict=True)
    table += b"".join(column.astype(kind).tobytes() for column, kind in columns)
    path.write_bytes(fixed + header + data + table)
    return path


def raw_of(samples, channels=EPOC, types="eeg", annotations=(), first_samp=0):
    """`annotations` are (onset, duration, description). Trigger codes are not scaled."""
    import mne

    info = mne.create_info(list(channels), RATE, types)
    per_microvolt = np.where(np.array(info.get_channel_types()) == "stim", 1, 1e-6)
    raw = mne.io.RawArray((samples * per_microvolt).T, info, first_samp, verbose="error")
    if annotations:
        raw.set_annotations(mne.Annotations(*zip(*annotations, strict=True)))
    return raw


def write_fif(path, samples, channels=EPOC, **saving):
    raw_of(samples, channels).save(path, verbose="error", **saving)
    return path


WRITERS = {
    "a.vhdr": write_brainvision,
    "a.set": write_eeglab,
    "a_raw.fif": write_fif,
    "a.gdf": write_gdf,
}
