# Two servers on one NATS broker:
#   EEGAFFECT_TOKEN=... docker compose -f docker/compose.cluster.yaml up --build
#   EEGAFFECT_TOKEN=... eegaffect push sim --to ws://127.0.0.1:8765 --to ws://127.0.0.1:8766
# The ports are published on loopback. To go further, put TLS in front of them.
x-server: &server
  build: { context: .., target: cpu }
  environment:
    EEGAFFECT_TOKEN: ${EEGAFFECT_TOKEN:?set it to a long random secret}
    EEGAFFECT_BUS: nats://nats:4222
  depends_on: [nats]
  restart: unless-stopped

services:
  # Not published: whoever reaches the broker can read and control every stream.
  nats:
    image: nats:2
    restart: unless-stopped
  a:
    <<: *server
    hostname: a
    ports: ["127.0.0.1:8765:8765"]
    volumes: ["a:/data"]
  b:
    <<: *server
    hostname: b
    ports: ["127.0.0.1:8766:8765"]
    volumes: ["b:/data"]

volumes:
  a:
  b:
