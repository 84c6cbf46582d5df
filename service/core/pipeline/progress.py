"""How far the analysis of a network is behind its journal."""

from service.core.pipeline.ledger import Ledger, journal_cursor

JOURNAL_READERS = ("scoring", "incidents", "supply")


def oldest_unanalysed_us(ledger: Ledger, network: str, upto_seq: int = 2**62) -> int | None:
    """When the oldest message up to `upto_seq` arrived whose results are not all stored yet.

    Work passes from the cursors to the stale spans and days, so they are read in that order.
    """
    read_seq = min(ledger.cursor(journal_cursor(stage, network)) for stage in JOURNAL_READERS)
    query = "SELECT received_us FROM message NOT INDEXED WHERE seq > ? AND seq <= ? AND network = ?"
    arrivals = ledger.journal.execute(f"{query} LIMIT 1", (read_seq, upto_seq, network)).fetchall()
    arrivals += ledger.results.execute(
        "SELECT min(received_us) FROM stale_span WHERE network = ?", (network,)
    )
    if ledger.results.execute("SELECT 1 FROM stale_days WHERE network = ?", (network,)).fetchone():
        # What made those days stale is at least as old as the last message.
        arrivals += ledger.journal.execute(f"{query} ORDER BY seq DESC LIMIT 1", (0, upto_seq, network))
    return min((time_us for (time_us,) in arrivals if time_us is not None), default=None)
