"""PQDIF (IEEE 1159.3), the format in which power-quality instruments exchange their data."""
