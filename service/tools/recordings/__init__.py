"""What `record` and `two-ended` read, print and plot."""
