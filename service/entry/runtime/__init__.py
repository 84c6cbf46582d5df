"""The running service: its threads, its health and its metrics."""
