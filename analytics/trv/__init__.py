"""Transient recovery voltage: ratings, envelopes and verdicts."""
