"""The sensitivity regions of PRODIST module 8 and their weights: section 8.1, tables 10 and 11."""

from typing import Literal, TypeAlias

Band: TypeAlias = Literal["swell", "0.85-0.90", "0.80-0.85", "0.70-0.80", "0.60-0.70", "0.40-0.60", "0-0.40"]

REGIONS = "ABCDEFGHI"
WEIGHTS = dict(zip(REGIONS, (0.0, 0.04, 0.07, 0.15, 0.25, 0.36, 0.07, 0.02, 0.04), strict=True))

DURATION_EDGES_MS = (100.0, 300.0, 600.0, 1_000.0, 3_000.0, 60_000.0, 180_000.0)
SAG_EDGES_PU = (0.40, 0.60, 0.70, 0.80, 0.85, 0.90)
"""Each edge belongs to the cell below it."""

GRID: dict[Band, str] = {
    "0-0.40": "EEEFFFF",
    "0.40-0.60": "CDDFFFF",
    "0.60-0.70": "BDDFFFF",
    "0.70-0.80": "BDDGGGG",
    "0.80-0.85": "AAAGGGG",
    "0.85-0.90": "AAAAAAA",
    "swell": "HHHIIII",
}
"""One letter for each duration, with the bands from the deepest sag up."""

BANDS = tuple(GRID)
