"""Reading an OpenDSS model: its script, its map, its topology and its admittances."""
