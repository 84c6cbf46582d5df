"""Faults solved one by one by OpenDSS, and what meters would report of them. Independent of the tables."""
