# For compose.yml, which puts alerts.yml beside it.
global:
  scrape_interval: 5s
  evaluation_interval: 5s

rule_files: [alerts.yml]

scrape_configs:
  - job_name: shed
    static_configs:
      - {targets: ["127.0.0.1:8080"], labels: {cell: simulated-plc}}
