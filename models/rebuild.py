"""Rebuild the shipped bundles: `python models/rebuild.py [NAME...]`."""

import argparse
import shlex
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

from eegaffect_train.band_index import write_band_index

HERE = Path(__file__).resolve().parent

SIMULATE = "simulate simulated --subjects 30 --trials 8 --seconds 30"
DEMO = "Trained on the simulator, for the demo. It says nothing about real people."
TRAIN = {
    "sim-fc-tfs-cgru": f"simulated --arch fc-tfs-cgru --epochs 15 --description '{DEMO}'",
}


def eegaffect(arguments: str, work: Path) -> None:
    command = [sys.executable, "-m", "eegaffect", *shlex.split(arguments)]
    subprocess.run(command, cwd=work, check=True)


def rebuild(name: str, work: Path) -> None:
    """Commands run in a scratch folder, so that a card names no path of this computer."""
    if name == "band-index":
        write_band_index(HERE / name, "python models/rebuild.py band-index")
        return
    if not (work / "simulated").exists():
        eegaffect(SIMULATE, work)
    eegaffect(f"train {TRAIN[name]} --name {name} --out {name}", work)
    shutil.rmtree(HERE / name, ignore_errors=True)
    shutil.move(work / name, HERE / name)


def main() -> None:
    everything = ["band-index", *TRAIN]
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", metavar="NAME", help=f"any of {everything}")
    names = parser.parse_args().names or everything
    if unknown := set(names) - set(everything):
        parser.error(f"no such bundle: {', '.join(unknown)}")
    with tempfile.TemporaryDirectory() as work:
        for name in names:
            rebuild(name, Path(work))


if __name__ == "__main__":
    main()
