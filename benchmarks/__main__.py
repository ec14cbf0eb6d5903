"""`python -m benchmarks [NAME...]` prints the tables of the docs as Markdown."""

import argparse
import inspect
import os
import platform
import sys
from importlib import import_module

from benchmarks.isolation import isolate

NAMES = (
    "kernels",
    "steps",
    "latency",
    "lsl",
    "pushing",
    "capacity",
    "scaling",
    "endurance",
    "footprint",
    "first_start",
    "traffic",
    "soak",
    "personal",
    "fitting",
    "baseline",
    "differences",
    "long_session",
    "bids",
    "epoch",
)


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
    parser.add_argument("names", nargs="*", metavar="NAME", help=f"default: {' '.join(NAMES)}")
    parser.add_argument("--device", choices=("cpu", "cuda"), default="cpu")
    parser.add_argument("--minutes", type=float, default=20, help="how long `soak` runs")
    arguments = parser.parse_args()
    if unknown := set(arguments.names) - set(NAMES):
        parser.error(f"no such benchmark: {', '.join(unknown)}")
    isolate()

    from benchmarks.harness import DATA_VARIABLE
    from eegaffect.errors import UserError
    from eegaffect.inference.backend import choose_device

    try:
        device = choose_device(arguments.device)
    except UserError as error:
        parser.error(str(error))
    signal = "real EEG" if os.environ.get(DATA_VARIABLE) else f"SIMULATED EEG (set {DATA_VARIABLE})"
    print(f"{platform.platform()}, {os.cpu_count()} cores, Python {platform.python_version()}")
    print(f"Models on the {device.upper()}; {signal}")
    settings = {"device": device, "minutes": arguments.minutes}
    for name in arguments.names or NAMES:
        run = import_module(f"benchmarks.{name}").run
        rows = run(**{key: settings[key] for key in inspect.signature(run).parameters})
        heading = next(rows)
        print(f"\n| {' | '.join(heading)} |\n|{'---|' * len(heading)}")
        for row in rows:
            print(f"| {' | '.join(row)} |")
            sys.stdout.flush()


if __name__ == "__main__":
    main()
