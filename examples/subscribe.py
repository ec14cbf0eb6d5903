"""Print the first predictions of a running server: python subscribe.py [ADDRESS]."""

import sys
from itertools import islice

import eegaffect

server = sys.argv[1] if len(sys.argv) > 1 else "ws://127.0.0.1:8765"

for event in islice(eegaffect.subscribe(server, types=["prediction"]), 20):
    if event.type == "prediction" and event.arousal:
        grounds = f"{event.model} ({event.evidence})"
        print(f"{event.t:7.2f} s  arousal {event.arousal.smoothed:.2f}  {grounds}")
