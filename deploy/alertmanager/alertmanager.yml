# One message for each cell. What is critical goes to the facility team at once; the rest goes to
# the engineers of that cell. Put in your own mail server and addresses.
global:
  smtp_smarthost: mail.lab.example:587
  smtp_from: shed-alerts@lab.example

route:
  receiver: test-engineers
  group_by: [cell]
  repeat_interval: 12h
  routes:
    - matchers: [severity = critical]
      receiver: facility
      group_wait: 0s
      group_interval: 1m
      repeat_interval: 30m
    - matchers: [cell = cell-3]
      receiver: audit-engineers

# Tell the cause, and not all that follows from it.
inhibit_rules:
  - source_matchers: [alertname =~ "ShedStationDown|ShedScanStopped"]
    target_matchers: [alertname =~ "ShedReadingBad|ShedScanLate|ShedScansMissed"]
    equal: [cell]
  - source_matchers: [alertname = ShedEmergencyPurge]
    target_matchers: [alertname =~ "ShedTripped|ShedGasRising"]
    equal: [cell]

receivers:
  - name: facility
    email_configs: [{to: facility@lab.example, send_resolved: true}]
  - name: test-engineers
    email_configs: [{to: shed@lab.example}]
  - name: audit-engineers
    email_configs: [{to: audit@lab.example}]
