"""The monthly PRODIST report."""
