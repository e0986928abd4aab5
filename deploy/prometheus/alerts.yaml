# Add this file to rule_files, and name the scrape job coretap. The thresholds are places to start.
groups:
  - name: coretap-agent
    rules:
      - alert: CoretapDown
        expr: up{job="coretap"} == 0
        for: 2m
        labels: {severity: critical}
        annotations:
          summary: "coretap on {{ $labels.instance }} does not answer."
      - alert: CoretapSeesNoSignalling
        expr: sum by (job, instance) (rate(coretap_messages_total[10m])) == 0
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: "coretap on {{ $labels.instance }} decodes nothing. Check its interfaces and ports."
      - alert: CoretapDropsFrames
        expr: increase(coretap_frames_dropped_total[5m]) > 0
        labels: {severity: warning}
        annotations:
          summary: "The ring on {{ $labels.instance }} overflowed. Raise --ring-size, or watch less."
      - alert: CoretapTapLosesPackets
        expr: rate(coretap_gaps_total[10m]) / rate(coretap_frames_total[10m]) > 0.001
        for: 10m
        labels: {severity: warning}
        annotations:
          summary: "Packets are lost before they reach coretap on {{ $labels.instance }}."
      - alert: CoretapTableFull
        # A series that appears with its first event has no increase yet.
        expr: increase(coretap_shed_total[10m]) > 0 or (coretap_shed_total unless coretap_shed_total offset 10m) > 0
        labels: {severity: warning}
        annotations:
          summary: "The table of {{ $labels.table }} on {{ $labels.instance }} is full, so findings are withheld."
      - alert: CoretapLosesRecords
        expr: increase(coretap_delivery_dropped_total[10m]) > 0
        labels: {severity: critical}
        annotations:
          summary: "Records from {{ $labels.instance }} will never reach the {{ $labels.sink }} sink."
      - alert: CoretapDeliveryStalled
        expr: coretap_delivery_pending > 0 and rate(coretap_delivery_delivered_total[5m]) == 0
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: "The {{ $labels.sink }} sink of {{ $labels.instance }} takes no records."
  - name: coretap-network
    rules:
      - alert: CoreCriticalFinding
        expr: increase(coretap_findings_total{severity="critical"}[5m]) > 0
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.rule }} on {{ $labels.instance }}. /v1/findings says who and why."
      - alert: CoreProcedureFailing
        # More than one in twenty, and more than ten in all.
        expr: |
          sum without (outcome) (increase(coretap_procedure_outcomes_total{outcome=~"failed|unanswered"}[5m])) > 10
            > 0.05 * increase(coretap_procedure_attempts_total[5m])
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.protocol }} {{ $labels.procedure }} often fails or gets no answer at {{ $labels.instance }}."
      - alert: CoreVoiceFallsBack
        expr: increase(coretap_actions_total{action="voice-fallback/redirect"}[10m]) > 20
        labels: {severity: warning}
        annotations:
          summary: "Many VoLTE calls at {{ $labels.instance }} have to fall back to CS."
