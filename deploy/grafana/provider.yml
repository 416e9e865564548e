# For /etc/grafana/provisioning/dashboards/, with dashboard.json in the folder below.
apiVersion: 1
providers:
  - name: shedctl
    options: {path: /etc/grafana/shedctl}
