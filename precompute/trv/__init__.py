"""The prospective transient recovery voltage of each rated device, from the network model."""
