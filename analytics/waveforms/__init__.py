"""Sampled voltages and currents: RMS, events and phasors."""
