"""From the events of several meters to a ranked list of faulted lines."""
