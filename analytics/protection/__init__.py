"""Relays, reclosers and fuses: their settings and their curves."""
