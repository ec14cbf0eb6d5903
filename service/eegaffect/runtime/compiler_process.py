"""The child process that compiles kernels into the cache on a server's first start.

It compiles cleaning and quality, prints a line, and goes on to the kinds of frame in its arguments.
"""

import gc
import os
import sys
import threading


def _end_with_parent() -> None:
    os.read(sys.stdin.fileno(), 1)
    os._exit(1)


def _preprocess() -> None:
    import numpy as np

    from eegaffect.dsp.preprocessing import Preprocessor
    from eegaffect.montage.layout import Layout
    from eegaffect.montage.presets import HEADSETS

    layout = Layout(HEADSETS["epoc"], 128)
    Preprocessor(layout).take(np.zeros((32, len(layout.channels))))


def main() -> None:
    threading.Thread(target=_end_with_parent, daemon=True).start()
    gc.disable()  # collecting takes a tenth of the time, and this process is short-lived
    _preprocess()
    print(flush=True)

    from eegaffect.runtime.warm_up import sample_models, warm_up_models

    warm_up_models(sample_models(sys.argv[1:]))


if __name__ == "__main__":
    main()
