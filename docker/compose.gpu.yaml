# One GPU server beside the headsets, on Linux:
#   docker compose -f docker/compose.gpu.yaml up --build
# Without an OpenBCI dongle, remove `devices` and the BrainFlow source.
services:
  eegaffect:
    build: { context: .., target: gpu }
    # LSL discovery does not cross a container's network. The server listens on the host's loopback.
    network_mode: host
    command: [serve, lsl, "brainflow:cyton", --serial-port, /dev/ttyUSB0, --device, cuda]
    devices: ["${DONGLE:-/dev/ttyUSB0}:/dev/ttyUSB0"]
    # The group that owns the dongle on the host: `stat -c %g /dev/ttyUSB0`.
    group_add: ["${DONGLE_GROUP:-20}"]
    volumes: ["data:/data"]
    restart: unless-stopped
    deploy:
      resources:
        reservations:
          devices: [{ driver: nvidia, count: 1, capabilities: [gpu] }]

volumes:
  data:
