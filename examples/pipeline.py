"""Feed arrays to a Pipeline: 30 s of noise as the baseline, then a beta rhythm on top."""

import numpy as np

from eegaffect import Pipeline

RATE = 256
pipeline = Pipeline(["TP9", "AF7", "AF8", "TP10"], RATE, models=["band-index"])
random = np.random.default_rng(0)
beta = 10 * np.sin(2 * np.pi * 20 * np.arange(RATE) / RATE)

for second in range(36):
    microvolts = random.normal(0, 10, (RATE, 4)) + (second > 30) * beta[:, None]
    for event in pipeline.feed(microvolts):
        if event.type == "prediction" and event.arousal and event.t % 5 == 0:
            print(f"{event.t:4.0f} s  arousal {event.arousal.value:.2f} ({event.arousal.label})")
