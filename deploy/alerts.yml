# The thresholds are starting points: tune them to your recordings and your traffic.
groups:
  - name: spikebeat
    rules:
      - alert: SpikebeatDown
        expr: up{job="spikebeat"} == 0
        for: 2m
        labels:
          severity: critical
        annotations:
          summary: "{{ $labels.instance }} does not answer. Its log says why start-up failed."

      # Bad input is a 4xx, so even one 5xx is a fault. A counter first appears at 1, which
      # increase() cannot see; the second clause catches that first error.
      - alert: SpikebeatServerErrors
        expr: |
          sum by (instance) (
            increase(spikebeat_requests_total{route=~"/v1/.*", status=~"5.."}[10m]) > 0
            or (
              spikebeat_requests_total{route=~"/v1/.*", status=~"5.."}
              unless spikebeat_requests_total offset 10m
            )
          ) > 0
        labels:
          severity: critical
        annotations:
          summary: "{{ $labels.instance }} answered with a 5xx. Look up the request in its log."

      - alert: SpikebeatSlow
        expr: |
          histogram_quantile(0.95, sum by (instance, le) (
            rate(spikebeat_request_duration_seconds_bucket{route="/v1/classify"}[10m])
          )) > 5
        for: 10m
        labels:
          severity: warning
        annotations:
          summary: "{{ $labels.instance }} needs over 5 s for one classification in twenty."

      - alert: SpikebeatRefusingInput
        expr: |
          sum by (instance, code) (increase(spikebeat_refusals_total[15m])) > 10
          and
          sum by (instance, code) (rate(spikebeat_refusals_total[15m]))
            / on (instance) group_left
          sum by (instance) (rate(spikebeat_requests_total{route="/v1/classify"}[15m])) > 0.25
        for: 15m
        labels:
          severity: warning
        annotations:
          summary: "{{ $labels.instance }} refuses over a quarter of uploads as {{ $labels.code }}."

      # A new device or a wrong sampling rate raises no error, but it shifts the mix of classes.
      - alert: SpikebeatUnusualBeatMix
        expr: |
          sum by (instance) (rate(spikebeat_beats_total{label!="N"}[1h]))
            / sum by (instance) (rate(spikebeat_beats_total[1h])) > 0.5
          and
          sum by (instance) (increase(spikebeat_beats_total[1h])) > 10000
        for: 30m
        labels:
          severity: warning
        annotations:
          summary: "{{ $labels.instance }} labels most beats as other than N. Check its input."
