global:
  scrape_interval: 15s
  evaluation_interval: 15s

rule_files:
  - rules.yml

scrape_configs:
  - job_name: sagwatch
    authorization:
      credentials_file: /run/secrets/console_token
    static_configs:
      - targets: ["sagwatch:8080"]
