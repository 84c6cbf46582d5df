"""How far the analysis of a network is behind its journal."""

from ingest.journal.history import History
from service.core.pipeline.ledger import Ledger, journal_cursor

JOURNAL_READERS = ("scoring", "incidents", "supply")


def analysed_seq(ledger: Ledger, network: str) -> int:
    """Every stage has read the journal up to here."""
    return min(ledger.cursor(journal_cursor(stage, network)) for stage in JOURNAL_READERS)


def oldest_unanalysed_us(ledger: Ledger, network: str, upto_seq: int = 2**62) -> int | None:
    """When the oldest message up to `upto_seq` arrived whose results are not all stored yet.

    Work passes from the cursors to the stale spans and days, so they are read in that order.
    """
    read_seq = analysed_seq(ledger, network)
    arrivals = [(History(ledger.journal, network).first_arrival_us(read_seq, upto_seq),)]
    arrivals += ledger.results.execute(
        "SELECT min(received_us) FROM stale_span WHERE network = ?", (network,)
    )
    if ledger.results.execute("SELECT 1 FROM stale_days WHERE network = ?", (network,)).fetchone():
        # What made those days stale is at least as old as the last message.
        query = "SELECT received_us FROM message NOT INDEXED WHERE seq <= ? AND network = ? ORDER BY seq DESC"
        arrivals += ledger.journal.execute(f"{query} LIMIT 1", (upto_seq, network))
    return min((time_us for (time_us,) in arrivals if time_us is not None), default=None)
