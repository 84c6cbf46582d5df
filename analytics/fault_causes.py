"""What a crew may give as a fault's cause.

They follow the unplanned causes of PRODIST module 8, section 8.2, annex II, as far as those cause faults.
"""

from typing import Literal, TypeAlias, get_args

Cause: TypeAlias = Literal[
    "vegetation",
    "lightning",
    "wind",
    "animal",
    "object",
    "vehicle",
    "equipment",
    "overload",
    "fire",
    "flood",
    "erosion",
    "pollution",
    "corrosion",
    "vandalism",
    "theft",
    "customer",
    "third_party",
    "operating_error",
    "other",
    "unknown",
]

CAUSES: tuple[Cause, ...] = get_args(Cause)
"""The catalogues word each as `cause_` and its name."""
