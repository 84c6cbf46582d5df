"""Where results go: InfluxDB, Grafana, receivers, the console and the report."""
