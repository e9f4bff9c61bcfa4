global:
  scrape_interval: 15s
  evaluation_interval: 15s

rule_files:
  - alerts.yml

scrape_configs:
  - job_name: spikebeat
    static_configs:
      - targets: ["spikebeat:8000"]

  # Finds every worker of the Compose profile `scale`, and none without it.
  - job_name: spikebeat-worker
    dns_sd_configs:
      - names: [worker]
        type: A
        port: 8000
