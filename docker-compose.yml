# Neither service has authentication, so both are published on 127.0.0.1 only.
name: spikebeat

x-confined: &confined
  restart: unless-stopped
  read_only: true
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]

services:
  spikebeat:
    <<: *confined
    build: .
    environment:
      SPIKEBEAT_WORKERS: ${SPIKEBEAT_WORKERS:-2}
    ports:
      - 127.0.0.1:${SPIKEBEAT_PORT:-8000}:8000
    tmpfs:
      - /tmp

  prometheus:
    <<: *confined
    image: prom/prometheus:v3.5.0
    ports:
      - 127.0.0.1:${PROMETHEUS_PORT:-9090}:9090
    volumes:
      - ./deploy/prometheus.yml:/etc/prometheus/prometheus.yml:ro
      - ./deploy/alerts.yml:/etc/prometheus/alerts.yml:ro
      - prometheus-data:/prometheus

volumes:
  prometheus-data:
