# Three cells. The alerts and the dashboard need the job's name, and a `cell` label on each target.
global:
  scrape_interval: 5s
  evaluation_interval: 5s

rule_files: [alerts.yml]

alerting:
  alertmanagers:
    - static_configs:
        - targets: ["127.0.0.1:9093"]

scrape_configs:
  # Each station runs with --metrics-listen 0.0.0.0:9464.
  - job_name: shed
    # To scrape the console's own port instead, use a token from `operator add --read-only`:
    # scheme: https
    # authorization: {credentials_file: /etc/prometheus/shed.token}
    static_configs:
      - {targets: ["cell-1.lab.example:9464"], labels: {cell: cell-1}}
      - {targets: ["cell-2.lab.example:9464"], labels: {cell: cell-2}}
      - {targets: ["cell-3.lab.example:9464"], labels: {cell: cell-3}}
