# For /etc/grafana/provisioning/datasources/
apiVersion: 1
datasources:
  - {name: Prometheus, type: prometheus, url: "http://127.0.0.1:9090", isDefault: true}
