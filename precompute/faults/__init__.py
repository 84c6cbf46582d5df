"""Monte Carlo fault tables, solved by compensation."""
