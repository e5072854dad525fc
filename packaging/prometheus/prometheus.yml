# One Prometheus for a fleet. The rules and the dashboard know a site by its `instance` label.
global:
  scrape_interval: 15s
  evaluation_interval: 15s

rule_files:
  - cellwire.rules.yml

scrape_configs:
  - job_name: cellwire
    # A gateway that listens beyond loopback wants its token, unless it has public_read.
    # authorization:
    #   credentials_file: /etc/prometheus/cellwire.token
    static_configs:
      - targets: ["127.0.0.1:7420"]
        labels: {instance: home}
      # - targets: ["10.8.0.2:7420"]
      #   labels: {instance: cabin}
