"""How far the analysis of a network is behind its journal."""

from service.pipeline.ledger import Ledger, journal_cursor

JOURNAL_READERS = ("scoring", "incidents")


def oldest_unanalysed_us(ledger: Ledger, network: str, upto_seq: int = 2**62) -> int | None:
    """When the oldest message arrived whose results are not all stored yet."""
    read_seq = min(ledger.cursor(journal_cursor(stage, network)) for stage in JOURNAL_READERS)
    unread = ledger.journal.execute(
        "SELECT received_us FROM message NOT INDEXED WHERE seq > ? AND seq <= ? AND network = ? LIMIT 1",
        (read_seq, upto_seq, network),
    ).fetchone() or (None,)
    unlocated = ledger.results.execute(
        "SELECT min(received_us) FROM stale_span WHERE network = ?", (network,)
    )
    return min((time_us for (time_us,) in (unread, *unlocated) if time_us is not None), default=None)


def is_analysed(ledger: Ledger, network: str, upto_seq: int, since_us: int) -> bool:
    """Whether the messages up to `upto_seq`, which were all there at `since_us`, have their results."""
    oldest_us = oldest_unanalysed_us(ledger, network, upto_seq)
    stale = ledger.results.execute("SELECT 1 FROM stale_days WHERE network = ? AND NOT live", (network,))
    return (oldest_us is None or oldest_us > since_us) and stale.fetchone() is None
