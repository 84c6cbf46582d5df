groups:
  - name: sagwatch
    rules:
      - alert: SagwatchDown
        expr: up{job="sagwatch"} == 0
        for: 2m
        labels:
          severity: critical
        annotations:
          summary: Sagwatch does not answer. Events wait at the broker, and no fault is located.

      - alert: SagwatchBrokerLost
        expr: sagwatch_mqtt_connected == 0
        for: 2m
        labels:
          severity: critical
        annotations:
          summary: Sagwatch is not connected to the broker. Check the broker and the credentials.

      - alert: SagwatchJournalUnwritable
        expr: sagwatch_journal_writable == 0
        for: 1m
        labels:
          severity: critical
        annotations:
          summary: The journal cannot be written, and events wait at the broker. Make room on its disk.

      - alert: SagwatchMessagesMissing
        expr: sagwatch_gaps > 0
        labels:
          severity: critical
        annotations:
          summary: The broker may have lost messages. Import the times that /healthz gives from the meters' logs.

      - alert: SagwatchLagging
        expr: sagwatch_lag_seconds > 60
        for: 5m
        labels:
          severity: warning
        annotations:
          summary: Analysis is over a minute behind, so alerts are late.

      - alert: SagwatchOutboxStuck
        expr: sagwatch_outbox_depth > 0 and increase(sagwatch_delivery_failures_total[2m]) > 0
        for: 5m
        labels:
          severity: warning
        annotations:
          summary: "Results do not reach {{ $labels.sink }}. They are kept until it is back."

      - alert: SagwatchOutboxDeep
        expr: sagwatch_outbox_depth > 10000
        for: 15m
        labels:
          severity: warning
        annotations:
          summary: "Over 10,000 results have been waiting for {{ $labels.sink }} for 15 minutes."

      - alert: SagwatchNotificationsWaiting
        expr: sagwatch_notifications_waiting > 0
        for: 15m
        labels:
          severity: critical
        annotations:
          summary: "Alerts for {{ $labels.receiver }} have been waiting for 15 minutes. The log says why."

      - alert: SagwatchRejectingMessages
        expr: increase(sagwatch_rejected_total[15m]) > 0
        labels:
          severity: warning
        annotations:
          summary: "Messages for {{ $labels.network }} are set aside. List them with `sagwatch rejected`."

      - alert: SagwatchInfluxRefusing
        expr: increase(sagwatch_influx_refused_total[15m]) > 0
        labels:
          severity: warning
        annotations:
          summary: InfluxDB refuses some rows. Remove the cause that the log names, then run `sagwatch rebuild`.
