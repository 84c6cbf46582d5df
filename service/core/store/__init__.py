"""What the analysis has found, and the way to read it."""
