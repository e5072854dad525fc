# Alerts for Cellwire gateways. Limits are the boards' own, so the rules suit any chemistry; the
# few thresholds here are starting points. Tests: promtool test rules cellwire.rules.test.yml
groups:
  - name: cellwire-batteries
    rules:
      - alert: CellwireProtectionTripped
        expr: cellwire_pack_alarm{severity="critical"} == 1
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.pack }} at {{ $labels.instance }} has tripped: {{ $labels.kind }}"

      - alert: CellwirePackWarning
        expr: cellwire_pack_alarm{severity="warning"} == 1
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.pack }} at {{ $labels.instance }} warns of {{ $labels.kind }}"

      - alert: CellwireChargeLow
        expr: cellwire_pack_state_of_charge_ratio < 0.15
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.pack }} at {{ $labels.instance }} is down to {{ $value | humanizePercentage }}"

      # Healthy LiFePO4 cells drift apart when nearly full or empty.
      - alert: CellwireCellsApart
        expr: >-
          cellwire_pack_cell_spread_volts > 0.1
          and cellwire_pack_state_of_charge_ratio > 0.2 < 0.9
        for: 30m
        labels: {severity: warning}
        annotations:
          summary: "The cells of {{ $labels.pack }} at {{ $labels.instance }} are {{ $value | humanize }}V apart"

      - alert: CellwirePackHot
        expr: cellwire_pack_temperature_max_celsius > 50
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.pack }} at {{ $labels.instance }} is at {{ $value }} °C"

      - alert: CellwireChargingBelowFreezing
        expr: cellwire_pack_temperature_min_celsius < 0 and cellwire_pack_current_amperes > 1
        for: 5m
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.pack }} at {{ $labels.instance }} is charging at {{ $value }} °C"

      - alert: CellwireBankIncomplete
        expr: cellwire_bank_packs_online < cellwire_bank_packs
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: "The totals of {{ $labels.bank }} at {{ $labels.instance }} lack a pack"

  - name: cellwire-monitoring
    rules:
      - alert: CellwireGatewayDown
        expr: up{job="cellwire"} == 0
        for: 5m
        labels: {severity: critical}
        annotations:
          summary: "The gateway at {{ $labels.instance }} cannot be reached"

      - alert: CellwireGatewayProblem
        expr: cellwire_gateway_problem == 1
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: "The gateway at {{ $labels.instance }} has a problem: {{ $labels.part }}"

      - alert: CellwirePackOffline
        expr: cellwire_pack_up == 0
        for: 2m
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.pack }} at {{ $labels.instance }} does not answer"

      # The wait outlasts the window, so that one outage does not count as a bad link too.
      - alert: CellwireLinkUnreliable
        expr: >-
          rate(cellwire_pack_poll_failures_total[10m]) / rate(cellwire_pack_polls_total[10m]) > 0.1
          and cellwire_pack_up == 1
        for: 15m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.pack }} at {{ $labels.instance }} misses {{ $value | humanizePercentage }} of its polls"

      - alert: CellwireValuesDoubtful
        expr: cellwire_pack_cautions > 0
        for: 15m
        labels: {severity: warning}
        annotations:
          summary: "The values of {{ $labels.pack }} at {{ $labels.instance }} are doubtful; its page says why"
