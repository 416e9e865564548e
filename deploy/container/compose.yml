# Untried: no container engine has run this file.
# A station on the simulated PLC, watched by Prometheus and Grafana. All four share the host's
# network and bind its loopback, so nothing is offered beyond the host.
name: shedctl

x-confined: &confined
  network_mode: host
  restart: unless-stopped
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]

x-shedctl: &shedctl
  <<: *confined
  build: {context: ../.., dockerfile: deploy/container/Dockerfile}
  init: true
  read_only: true
  tmpfs: [/tmp]

services:
  simulator:
    <<: *shedctl
    command: [sim, --map, /etc/shedctl/map.toml, --modbus, "127.0.0.1:5020"]

  station:
    <<: *shedctl
    command: [serve, --station, /etc/shedctl/station.toml, --data, /data]
    depends_on: [simulator]
    stop_grace_period: 2m
    volumes: ["records:/data"]
    healthcheck:
      test: [CMD, python, -c, "import urllib.request as r; r.urlopen('http://127.0.0.1:8080/healthz')"]
      start_period: 30s

  prometheus:
    <<: *confined
    image: prom/prometheus:v2.42.0
    command:
      - --config.file=/etc/prometheus/prometheus.yml
      - --storage.tsdb.path=/prometheus
      - --web.listen-address=127.0.0.1:9090
    volumes:
      - ./prometheus.yml:/etc/prometheus/prometheus.yml:ro
      - ../prometheus/alerts.yml:/etc/prometheus/alerts.yml:ro
      - metrics:/prometheus

  grafana:
    <<: *confined
    image: grafana/grafana:11.3.0
    environment:
      GF_SERVER_HTTP_ADDR: 127.0.0.1
      GF_SECURITY_ADMIN_PASSWORD: ${GRAFANA_PASSWORD:?set GRAFANA_PASSWORD}
    volumes:
      - ../grafana/datasource.yml:/etc/grafana/provisioning/datasources/shedctl.yml:ro
      - ../grafana/provider.yml:/etc/grafana/provisioning/dashboards/shedctl.yml:ro
      - ../grafana/dashboard.json:/etc/grafana/shedctl/dashboard.json:ro

volumes:
  records:
  metrics:
