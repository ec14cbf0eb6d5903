# docker build --target cpu -t eegaffect .
# docker build --target gpu -t eegaffect:gpu .

# Compiled kernels are cached for one kind of processor, so name one that most hosts are.
FROM python:3.11-slim-bookworm AS for-amd64
ENV NUMBA_CPU_NAME=x86-64-v3
FROM python:3.11-slim-bookworm AS for-arm64
ENV NUMBA_CPU_NAME=generic

FROM for-${TARGETARCH} AS base
ENV PATH=/opt/eegaffect/bin:$PATH \
    NUMBA_CACHE_DIR=/opt/eegaffect/kernels \
    NUMBA_CPU_FEATURES="" \
    EEGAFFECT_HOME=/data \
    EEGAFFECT_CACHE=/data/cache

FROM base AS build-cpu
COPY . /source
RUN sh /source/docker/install.sh /source /opt/eegaffect cluster

# The `cuda` extra installs the CUDA and cuDNN that this ONNX Runtime release asks for, so they
# cannot disagree. The host needs only the driver and NVIDIA's container toolkit.
FROM base AS build-gpu
COPY . /source
RUN sh /source/docker/install.sh /source /opt/eegaffect cluster,cuda

FROM base AS runtime
# BrainFlow loads these on demand: D-Bus for Bluetooth LE, and BlueZ's library for the Unicorn.
RUN apt-get update \
    && apt-get install --yes --no-install-recommends libbluetooth3 libdbus-1-3 \
    && rm -rf /var/lib/apt/lists/*
RUN useradd --uid 10001 --groups dialout eegaffect && install -d -o eegaffect /data
USER 10001
WORKDIR /data
EXPOSE 8765
HEALTHCHECK --start-period=30s CMD ["python", "-c", "import urllib.request as r; r.build_opener(r.ProxyHandler({})).open('http://127.0.0.1:8765/healthz', timeout=4)"]
STOPSIGNAL SIGINT
ENTRYPOINT ["eegaffect"]
# Off loopback it starts only with EEGAFFECT_TOKEN set.
CMD ["serve", "--host", "0.0.0.0", "--port", "8765"]

FROM runtime AS gpu
ENV NVIDIA_VISIBLE_DEVICES=all NVIDIA_DRIVER_CAPABILITIES=compute,utility
COPY --from=build-gpu /opt/eegaffect /opt/eegaffect

FROM runtime AS cpu
COPY --from=build-cpu /opt/eegaffect /opt/eegaffect
