"""The top layer: the commands and all terminal printing, the demo, and the running service."""
