"""Wiring and outputs: site file, commands, pipeline, store, alerts and console."""
