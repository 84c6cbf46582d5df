"""The planning studies as tables, JSON and plots."""
