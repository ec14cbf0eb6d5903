"""The least that receiving can cost: one thread polls every inlet four times a second.

Usage: python -m benchmarks.lsl.polling COUNT
"""

import sys
import time

import pylsl


def main(headsets: int) -> None:
    while len(found := pylsl.resolve_streams(1.0)) < headsets:
        pass
    inlets = [pylsl.StreamInlet(handle, recover=False) for handle in found]
    for inlet in inlets:
        inlet.open_stream()
    while True:
        time.sleep(0.25)
        for inlet in inlets:
            inlet.pull_chunk(as_numpy=True)


if __name__ == "__main__":
    main(int(sys.argv[1]))
