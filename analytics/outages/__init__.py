"""Whether supply is off: outages, and what became of a fault."""
