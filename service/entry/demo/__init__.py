"""Simulated meters on a site, and the demonstration that runs them against the service."""
