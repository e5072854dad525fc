# Each alert stays quiet until its time, and then fires for the right series alone.
rule_files: [cellwire.rules.yml]
evaluation_interval: 1m

tests:
  - name: a trip alerts at once, and a warning is no trip
    interval: 1m
    input_series:
      - series: 'cellwire_pack_alarm{instance="home", pack="a", kind="short_circuit", severity="critical"}'
        values: _ _ 1x5
      - series: 'cellwire_pack_alarm{instance="home", pack="b", kind="low_soc", severity="warning"}'
        values: 1x9
    alert_rule_test:
      - {alertname: CellwireProtectionTripped, eval_time: 1m, exp_alerts: []}
      - alertname: CellwireProtectionTripped
        eval_time: 2m
        exp_alerts:
          - exp_labels: {instance: home, pack: a, kind: short_circuit, severity: critical}
            exp_annotations: {summary: "a at home has tripped: short_circuit"}

  - name: a lasting warning alerts, and a notice does not
    interval: 1m
    input_series:
      - series: 'cellwire_pack_alarm{instance="home", pack="a", kind="low_soc", severity="warning"}'
        values: 1x9
      - series: 'cellwire_pack_alarm{instance="home", pack="b", kind="fet_held_off", severity="notice"}'
        values: 1x9
    alert_rule_test:
      - {alertname: CellwirePackWarning, eval_time: 4m, exp_alerts: []}
      - alertname: CellwirePackWarning
        eval_time: 5m
        exp_alerts:
          - exp_labels: {instance: home, pack: a, kind: low_soc, severity: warning}
            exp_annotations: {summary: "a at home warns of low_soc"}

  - name: a low charge
    interval: 1m
    input_series:
      - series: 'cellwire_pack_state_of_charge_ratio{instance="home", pack="a"}'
        values: 0.12x9
      - series: 'cellwire_pack_state_of_charge_ratio{instance="home", pack="b"}'
        values: 0.15x9
    alert_rule_test:
      - {alertname: CellwireChargeLow, eval_time: 4m, exp_alerts: []}
      - alertname: CellwireChargeLow
        eval_time: 5m
        exp_alerts:
          - exp_labels: {instance: home, pack: a, severity: warning}
            exp_annotations: {summary: "a at home is down to 12%"}

  - name: cells apart count only at a middling charge
    interval: 1m
    input_series:
      - series: 'cellwire_pack_cell_spread_volts{instance="home", pack="a"}'
        values: 0.12x40
      - series: 'cellwire_pack_state_of_charge_ratio{instance="home", pack="a"}'
        values: 0.5x40
      - series: 'cellwire_pack_cell_spread_volts{instance="home", pack="full"}'
        values: 0.12x40
      - series: 'cellwire_pack_state_of_charge_ratio{instance="home", pack="full"}'
        values: 0.99x40
      - series: 'cellwire_pack_cell_spread_volts{instance="home", pack="empty"}'
        values: 0.12x40
      - series: 'cellwire_pack_state_of_charge_ratio{instance="home", pack="empty"}'
        values: 0.1x40
      - series: 'cellwire_pack_cell_spread_volts{instance="home", pack="even"}'
        values: 0.01x40
      - series: 'cellwire_pack_state_of_charge_ratio{instance="home", pack="even"}'
        values: 0.5x40
    alert_rule_test:
      - {alertname: CellwireCellsApart, eval_time: 29m, exp_alerts: []}
      - alertname: CellwireCellsApart
        eval_time: 30m
        exp_alerts:
          - exp_labels: {instance: home, pack: a, severity: warning}
            exp_annotations: {summary: "The cells of a at home are 120mV apart"}

  - name: heat
    interval: 1m
    input_series:
      - series: 'cellwire_pack_temperature_max_celsius{instance="home", pack="a"}'
        values: 55x9
      - series: 'cellwire_pack_temperature_max_celsius{instance="home", pack="b"}'
        values: 45x9
    alert_rule_test:
      - {alertname: CellwirePackHot, eval_time: 4m, exp_alerts: []}
      - alertname: CellwirePackHot
        eval_time: 5m
        exp_alerts:
          - exp_labels: {instance: home, pack: a, severity: warning}
            exp_annotations: {summary: "a at home is at 55 °C"}

  - name: frost counts only while charging
    interval: 1m
    input_series:
      - series: 'cellwire_pack_temperature_min_celsius{instance="home", pack="a"}'
        values: -3x9
      - series: 'cellwire_pack_current_amperes{instance="home", pack="a"}'
        values: 10x9
      - series: 'cellwire_pack_temperature_min_celsius{instance="home", pack="discharging"}'
        values: -3x9
      - series: 'cellwire_pack_current_amperes{instance="home", pack="discharging"}'
        values: -10x9
      - series: 'cellwire_pack_temperature_min_celsius{instance="home", pack="warm"}'
        values: 3x9
      - series: 'cellwire_pack_current_amperes{instance="home", pack="warm"}'
        values: 10x9
    alert_rule_test:
      - {alertname: CellwireChargingBelowFreezing, eval_time: 4m, exp_alerts: []}
      - alertname: CellwireChargingBelowFreezing
        eval_time: 5m
        exp_alerts:
          - exp_labels: {instance: home, pack: a, severity: critical}
            exp_annotations: {summary: "a at home is charging at -3 °C"}

  - name: a bank that loses a pack
    interval: 1m
    input_series:
      - series: 'cellwire_bank_packs{instance="home", bank="all"}'
        values: 2x20
      - series: 'cellwire_bank_packs_online{instance="home", bank="all"}'
        values: 2x9 1x10
    alert_rule_test:
      - {alertname: CellwireBankIncomplete, eval_time: 14m, exp_alerts: []}
      - alertname: CellwireBankIncomplete
        eval_time: 15m
        exp_alerts:
          - exp_labels: {instance: home, bank: all, severity: warning}
            exp_annotations: {summary: "The totals of all at home lack a pack"}

  - name: a gateway that is down, but no other job
    interval: 1m
    input_series:
      - series: 'up{instance="home", job="cellwire"}'
        values: 0x9
      - series: 'up{instance="home", job="node"}'
        values: 0x9
    alert_rule_test:
      - {alertname: CellwireGatewayDown, eval_time: 4m, exp_alerts: []}
      - alertname: CellwireGatewayDown
        eval_time: 5m
        exp_alerts:
          - exp_labels: {instance: home, job: cellwire, severity: critical}
            exp_annotations: {summary: "The gateway at home cannot be reached"}

  - name: a gateway's own problem
    interval: 1m
    input_series:
      - series: 'cellwire_gateway_problem{instance="home", part="history"}'
        values: 1x9
      - series: 'cellwire_gateway_problem{instance="home", part="mqtt"}'
        values: 0x9
    alert_rule_test:
      - {alertname: CellwireGatewayProblem, eval_time: 4m, exp_alerts: []}
      - alertname: CellwireGatewayProblem
        eval_time: 5m
        exp_alerts:
          - exp_labels: {instance: home, part: history, severity: warning}
            exp_annotations: {summary: "The gateway at home has a problem: history"}

  - name: a pack that stays offline, but not one that returns
    interval: 1m
    input_series:
      - series: 'cellwire_pack_up{instance="home", pack="a"}'
        values: 1 0x5
      - series: 'cellwire_pack_up{instance="home", pack="b"}'
        values: 1 0 1 0 1
    alert_rule_test:
      - {alertname: CellwirePackOffline, eval_time: 2m, exp_alerts: []}
      - alertname: CellwirePackOffline
        eval_time: 3m
        exp_alerts:
          - exp_labels: {instance: home, pack: a, severity: critical}
            exp_annotations: {summary: "a at home does not answer"}

  - name: a lossy link, but not a dead one or a single outage
    interval: 1m
    input_series:
      - series: 'cellwire_pack_polls_total{instance="home", pack="a"}'
        values: 0+60x30
      - series: 'cellwire_pack_poll_failures_total{instance="home", pack="a"}'
        values: 0+15x30
      - series: 'cellwire_pack_up{instance="home", pack="a"}'
        values: 1x30
      - series: 'cellwire_pack_polls_total{instance="home", pack="dead"}'
        values: 0+60x30
      - series: 'cellwire_pack_poll_failures_total{instance="home", pack="dead"}'
        values: 0+60x30
      - series: 'cellwire_pack_up{instance="home", pack="dead"}'
        values: 0x30
      - series: 'cellwire_pack_polls_total{instance="home", pack="outage"}'
        values: 0+60x30
      - series: 'cellwire_pack_poll_failures_total{instance="home", pack="outage"}'
        values: 0+60x3 180x27
      - series: 'cellwire_pack_up{instance="home", pack="outage"}'
        values: 0x3 1x27
    alert_rule_test:
      - {alertname: CellwireLinkUnreliable, eval_time: 15m, exp_alerts: []}
      - alertname: CellwireLinkUnreliable
        eval_time: 20m
        exp_alerts:
          - exp_labels: {instance: home, pack: a, severity: warning}
            exp_annotations: {summary: "a at home misses 25% of its polls"}

  - name: doubtful values
    interval: 1m
    input_series:
      - series: 'cellwire_pack_cautions{instance="home", pack="a"}'
        values: 1x20
      - series: 'cellwire_pack_cautions{instance="home", pack="b"}'
        values: 0x20
    alert_rule_test:
      - {alertname: CellwireValuesDoubtful, eval_time: 14m, exp_alerts: []}
      - alertname: CellwireValuesDoubtful
        eval_time: 15m
        exp_alerts:
          - exp_labels: {instance: home, pack: a, severity: warning}
            exp_annotations: {summary: "The values of a at home are doubtful; its page says why"}
