# For `promtool test rules`. In each case one series is in trouble, and a second has a blip that passes.
rule_files: [../../deploy/prometheus/rules.yml]
tests:
  - name: only lasting trouble fires
    interval: 1m
    input_series:
      - { series: 'up{job="sagwatch",instance="bad"}', values: 0x30 }
      - { series: 'up{job="sagwatch",instance="blip"}', values: 1x18 0 1x10 }
      - { series: 'up{job="other",instance="bad"}', values: 0x30 }
      - { series: 'sagwatch_mqtt_connected{instance="bad"}', values: 0x30 }
      - { series: 'sagwatch_mqtt_connected{instance="blip"}', values: 1x19 0 1x10 }
      - { series: 'sagwatch_journal_writable{instance="bad"}', values: 0x30 }
      - { series: 'sagwatch_journal_writable{instance="blip"}', values: 1x19 0 1x10 }
      - { series: 'sagwatch_gaps{instance="bad"}', values: 1x30 }
      - { series: 'sagwatch_gaps{instance="blip"}', values: 0x30 }
      - { series: 'sagwatch_lag_seconds{instance="bad"}', values: 0+60x30 }
      - { series: 'sagwatch_lag_seconds{instance="blip"}', values: 0x17 90x3 0x10 }
      - { series: 'sagwatch_outbox_depth{instance="bad",sink="influx"}', values: 20000x30 }
      - { series: 'sagwatch_delivery_failures_total{instance="bad",sink="influx"}', values: 0+2x30 }
      - { series: 'sagwatch_outbox_depth{instance="blip",sink="influx"}', values: 3x15 50000-5000x9 }
      - { series: 'sagwatch_delivery_failures_total{instance="blip",sink="influx"}', values: 0x17 4x12 }
      - { series: 'sagwatch_notifications_waiting{instance="bad",receiver="crew"}', values: 1x30 }
      - { series: 'sagwatch_notifications_waiting{instance="blip",receiver="crew"}', values: 0x17 40x3 0x9 }
      - { series: 'sagwatch_rejected_total{instance="bad",network="demo"}', values: 0x15 1x15 }
      - { series: 'sagwatch_rejected_total{instance="blip",network="demo"}', values: 0 9x30 }
      - { series: 'sagwatch_influx_refused_total{instance="bad"}', values: 0x15 1x15 }
      - { series: 'sagwatch_influx_refused_total{instance="blip"}', values: 0 9x30 }
    promql_expr_test:
      - expr: count by (alertname, instance) (ALERTS{alertstate="firing"})
        eval_time: 20m
        exp_samples:
          - { labels: '{alertname="SagwatchDown",instance="bad"}', value: 1 }
          - { labels: '{alertname="SagwatchBrokerLost",instance="bad"}', value: 1 }
          - { labels: '{alertname="SagwatchJournalUnwritable",instance="bad"}', value: 1 }
          - { labels: '{alertname="SagwatchMessagesMissing",instance="bad"}', value: 1 }
          - { labels: '{alertname="SagwatchLagging",instance="bad"}', value: 1 }
          - { labels: '{alertname="SagwatchOutboxStuck",instance="bad"}', value: 1 }
          - { labels: '{alertname="SagwatchOutboxDeep",instance="bad"}', value: 1 }
          - { labels: '{alertname="SagwatchNotificationsWaiting",instance="bad"}', value: 1 }
          - { labels: '{alertname="SagwatchRejectingMessages",instance="bad"}', value: 1 }
          - { labels: '{alertname="SagwatchInfluxRefusing",instance="bad"}', value: 1 }
    alert_rule_test:
      - alertname: SagwatchOutboxStuck
        eval_time: 20m
        exp_alerts:
          - exp_labels: { instance: bad, sink: influx, severity: warning }
            exp_annotations: { summary: Results do not reach influx. They are kept until it is back. }
