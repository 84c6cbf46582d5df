"""Fault location on a transmission line from both of its ends."""
