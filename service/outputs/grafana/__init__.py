"""Grafana's dashboards, alert rules and data source, and the two ways to install them."""
