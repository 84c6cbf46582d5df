"""COMTRADE recordings, and what the ends of a transmission line send."""
