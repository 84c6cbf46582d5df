"""The constants of the standard time-current curves. M is the current over the pickup."""

from typing import Literal, TypeAlias

CurveName: TypeAlias = Literal[
    "IEC-NI", "IEC-VI", "IEC-EI", "IEC-LT", "IEEE-MI", "IEEE-VI", "IEEE-EI", "U1", "U2", "U3", "U4", "U5",
    "ANSI-MI", "ANSI-NI", "ANSI-VI", "ANSI-EI",
]  # fmt: skip

MAX_MULTIPLE = 30.0
"""Past this multiple of its pickup, a relay gets no faster."""

INVERSE_CURVES: dict[CurveName, tuple[float, float, float]] = {
    "IEC-NI": (0.14, 0.0, 0.02),
    "IEC-VI": (13.5, 0.0, 1.0),
    "IEC-EI": (80.0, 0.0, 2.0),
    "IEC-LT": (120.0, 0.0, 1.0),
    "IEEE-MI": (0.0515, 0.114, 0.02),
    "IEEE-VI": (19.61, 0.491, 2.0),
    "IEEE-EI": (28.2, 0.1217, 2.0),
    "U1": (0.0104, 0.0226, 0.02),
    "U2": (5.95, 0.18, 2.0),
    "U3": (3.88, 0.0963, 2.0),
    "U4": (5.67, 0.0352, 2.0),
    "U5": (0.00342, 0.00262, 0.02),
}
"""A, B and p of t = tms · (A / (M^p − 1) + B)."""

ANSI_CURVES: dict[CurveName, tuple[float, float, float, float, float]] = {
    "ANSI-EI": (0.04, 0.2294, 0.5, 3.0094, 0.7222),
    "ANSI-NI": (0.0274, 2.2614, 0.3, -4.189, 9.1272),
    "ANSI-MI": (0.1735, 0.6791, 0.8, -0.08, 0.1271),
    "ANSI-VI": (0.0615, 0.79889, 0.34, -0.284, 4.0505),
}
"""k1 to k5 of t = tms · (k1 + k2/x + k4/x² + k5/x³), with x = M − k3: Andrade (2011), table 4.3."""
