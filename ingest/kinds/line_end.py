"""What one end of a transmission line saw. `ingest.recordings.line_ends` reads its two topics."""

from analytics.two_ended.reports import LineEndReport, from_stored, to_stored
from ingest.kinds.kind import Kind

LINE_END = Kind(
    "line_end",
    LineEndReport,
    sender="meter",
    bearing="line fault",
    pack=lambda report: (report.line, report.start_us, report.start_us, to_stored(report)),
    unpack=lambda _line, _start_us, body: from_stored(body),
)
