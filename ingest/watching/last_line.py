"""A log's last line, when no line end follows it, may be a whole row or the first part of one."""

import re

LIKELY_WHOLE_S = 10.0
LIKELY_CUT_S = 3600.0
"""A logger that writes in blocks leaves half a row at the end until its next block is full."""

_ROWS_COMPARED = 20
_TAIL_CHARS = 100_000


def wait_for_last_line_s(text: str) -> float:
    """How long the file must have stayed unchanged before its last line is read."""
    *earlier, last = text[-_TAIL_CHARS:].split("\n")
    if not last.strip() or last.rstrip().endswith(("}", "]")):
        return 0
    earlier = [line for line in earlier if line.strip()][-_ROWS_COMPARED:]
    if not earlier:
        return LIKELY_WHOLE_S
    delimiter = next((sign for sign in ";\t|" if sign in earlier[-1]), ",")
    if last.count(delimiter) < earlier[-1].count(delimiter) or last.lstrip().startswith("{"):
        return LIKELY_CUT_S
    # "22" may be what has been written of "221,5", if no row before it ends in so short a cell.
    rows = [line for line in earlier if re.search(r"\d:\d\d|\d{6}", line)]
    shortest = min((len(row.rpartition(delimiter)[2]) for row in rows), default=1)
    return LIKELY_CUT_S if len(last.rpartition(delimiter)[2]) < shortest else LIKELY_WHOLE_S
