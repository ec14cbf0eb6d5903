#!/bin/sh
# Usage: install.sh SOURCE PREFIX EXTRAS
# Installs eegaffect without PyTorch into a new virtual environment, and compiles its kernels.
set -eu
source=$1 prefix=$2 extras=$3

python -m venv "$prefix"
"$prefix/bin/pip" install --quiet --no-cache-dir --constraint "$source/constraints.txt" "${source}[$extras]"

# Numba checks each source file's time, and an image layer keeps only whole seconds.
find "$prefix"/lib/python*/site-packages/eegaffect -name '*.py' -exec touch -t 202001010000 {} +
"$prefix/bin/python" -m compileall -q "$prefix"/lib/python*/site-packages/eegaffect
"$prefix/bin/python" -m eegaffect.runtime.warm_up

# Numba uses only a cache that it may write to, whoever runs the container.
chmod -R a+rwX "$NUMBA_CACHE_DIR"
