# Run by `make check-deploy`. In each case instance "bad" must alert, and the others must not.
rule_files:
  - alerts.yml

tests:
  - name: an outage alerts and a restart does not
    interval: 1m
    input_series:
      - { series: 'up{job="spikebeat", instance="bad"}', values: 1 0 0 0 0 }
      - { series: 'up{job="spikebeat", instance="restarting"}', values: 1 1 1 1 0 }
    alert_rule_test:
      - alertname: SpikebeatDown
        eval_time: 4m
        exp_alerts:
          - exp_labels: { severity: critical, job: spikebeat, instance: bad }
            exp_annotations:
              summary: bad does not answer. Its log says why start-up failed.

  - name: the first 5xx alerts, clears, and a later one alerts again
    interval: 1m
    input_series:
      - series: 'spikebeat_requests_total{instance="bad", route="/v1/classify", status="500"}'
        values: _x5 1x24 2x10
      - series: 'spikebeat_requests_total{instance="refusing", route="/v1/classify", status="422"}'
        values: 0+1x40
      - series: 'spikebeat_requests_total{instance="starting", route="/health/ready", status="503"}'
        values: 0+1x40
    alert_rule_test:
      - alertname: SpikebeatServerErrors
        eval_time: 6m
        exp_alerts: &server-errors
          - exp_labels: { severity: critical, instance: bad }
            exp_annotations:
              summary: bad answered with a 5xx. Look up the request in its log.
      - alertname: SpikebeatServerErrors
        eval_time: 25m
        exp_alerts: []
      - alertname: SpikebeatServerErrors
        eval_time: 32m
        exp_alerts: *server-errors

  - name: one slow request in two alerts and one in a hundred does not
    interval: 1m
    input_series:
      - series: 'spikebeat_request_duration_seconds_bucket{instance="bad", route="/v1/classify", le="5"}'
        values: 0+50x20
      - series: 'spikebeat_request_duration_seconds_bucket{instance="bad", route="/v1/classify", le="10"}'
        values: 0+100x20
      - series: 'spikebeat_request_duration_seconds_bucket{instance="bad", route="/v1/classify", le="+Inf"}'
        values: 0+100x20
      - series: 'spikebeat_request_duration_seconds_bucket{instance="fast", route="/v1/classify", le="5"}'
        values: 0+99x20
      - series: 'spikebeat_request_duration_seconds_bucket{instance="fast", route="/v1/classify", le="10"}'
        values: 0+100x20
      - series: 'spikebeat_request_duration_seconds_bucket{instance="fast", route="/v1/classify", le="+Inf"}'
        values: 0+100x20
    alert_rule_test:
      - alertname: SpikebeatSlow
        eval_time: 20m
        exp_alerts:
          - exp_labels: { severity: warning, instance: bad }
            exp_annotations:
              summary: bad needs over 5 s for one classification in twenty.

  - name: refusals alert only when they are many and a large share
    interval: 1m
    input_series:
      - { series: 'spikebeat_refusals_total{instance="bad", code="too_short"}', values: 0+5x30 }
      - { series: 'spikebeat_requests_total{instance="bad", route="/v1/classify"}', values: 0+10x30 }
      - { series: 'spikebeat_refusals_total{instance="busy", code="too_short"}', values: 0+5x30 }
      - { series: 'spikebeat_requests_total{instance="busy", route="/v1/classify"}', values: 0+99x30 }
      - { series: 'spikebeat_refusals_total{instance="idle", code="too_short"}', values: 0+0.2x30 }
      - { series: 'spikebeat_requests_total{instance="idle", route="/v1/classify"}', values: 0+0.2x30 }
    alert_rule_test:
      - alertname: SpikebeatRefusingInput
        eval_time: 30m
        exp_alerts:
          - exp_labels: { severity: warning, instance: bad, code: too_short }
            exp_annotations:
              summary: bad refuses over a quarter of uploads as too_short.

  - name: an unusual mix alerts only over many beats
    interval: 1m
    input_series:
      - { series: 'spikebeat_beats_total{instance="bad", label="N"}', values: 0+400x60 }
      - { series: 'spikebeat_beats_total{instance="bad", label="V"}', values: 0+600x60 }
      - { series: 'spikebeat_beats_total{instance="usual", label="N"}', values: 0+900x60 }
      - { series: 'spikebeat_beats_total{instance="usual", label="V"}', values: 0+100x60 }
      - { series: 'spikebeat_beats_total{instance="one-patient", label="Q"}', values: 0+70x60 }
    alert_rule_test:
      - alertname: SpikebeatUnusualBeatMix
        eval_time: 60m
        exp_alerts:
          - exp_labels: { severity: warning, instance: bad }
            exp_annotations:
              summary: bad labels most beats as other than N. Check its input.
