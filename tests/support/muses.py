"""Muses for BrainFlow's own driver, through a stand-in for its Bluetooth library."""

import shutil
import subprocess
from pathlib import Path

import brainflow


def build_brainflow(folder):
    """Put a copy of BrainFlow there. It loads the Bluetooth library that lies beside it."""
    installed, copy = Path(brainflow.__file__).parent, folder / "brainflow"
    shutil.copytree(installed, copy, ignore=shutil.ignore_patterns("lib"))
    (copy / "lib").mkdir()
    shutil.copy(installed / "lib/libBoardController.so", copy / "lib")
    source, library = Path(__file__).with_name("simpleble.c"), copy / "lib/libsimpleble-c.so"
    subprocess.run(["cc", "-shared", "-fPIC", "-pthread", source, "-o", library], check=True)


class Radio:
    """Speaks with simpleble.c through the files in `folder`."""

    def __init__(self, folder):
        self._folder = folder
        (folder / "heard").touch()
        self.send({number: [2048] * 12 for number in range(10)})

    def bring_in_range(self, *names):
        lines = [f"00:55:DA:B0:{name[-4:-2]}:{name[-2:]} {name}\n" for name in names]
        (self._folder / "in-range").write_text("".join(lines))

    def send(self, packets):
        """Each packet's twelve 12-bit counts, by its number."""
        text = "".join(f"{n:04x}" + "".join(f"{c:03x}" for c in packets[n]) for n in packets)
        (self._folder / "packets").write_bytes(bytes.fromhex(text))

    @property
    def heard(self):
        return (self._folder / "heard").read_text().splitlines()
