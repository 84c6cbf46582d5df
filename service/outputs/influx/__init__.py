"""InfluxDB as a projection of the journal and its results."""
