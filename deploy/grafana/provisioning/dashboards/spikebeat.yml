apiVersion: 1
providers:
  - name: spikebeat
    type: file
    options:
      path: /etc/grafana/dashboards
