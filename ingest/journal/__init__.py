"""The journal: every message, committed before it is acknowledged."""
