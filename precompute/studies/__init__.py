"""Planning studies: trips a year, critical lines, relay settings and meter placement."""
