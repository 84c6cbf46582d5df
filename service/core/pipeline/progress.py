"""How far the analysis of a network is behind its journal."""

from ingest.journal.history import History
from service.core.pipeline.data_folder import DataFolder, journal_cursor

JOURNAL_READERS = ("scoring", "incidents", "supply")


def analysed_seq(data_folder: DataFolder, network: str) -> int:
    """Every stage has read the journal up to here."""
    return min(data_folder.cursor(journal_cursor(stage, network)) for stage in JOURNAL_READERS)


def oldest_unanalysed_us(data_folder: DataFolder, network: str, upto_seq: int = 2**62) -> int | None:
    """When the oldest message up to `upto_seq` arrived whose results are not all stored yet.

    Work passes from the cursors to the stale spans and days, so they are read in that order.
    """
    read_seq = analysed_seq(data_folder, network)
    arrivals = [(History(data_folder.journal, network).first_arrival_us(read_seq, upto_seq),)]
    arrivals += data_folder.results.execute(
        "SELECT min(received_us) FROM stale_span WHERE network = ?", (network,)
    )
    if data_folder.results.execute("SELECT 1 FROM stale_days WHERE network = ?", (network,)).fetchone():
        # What made those days stale is at least as old as the last message.
        query = "SELECT received_us FROM message NOT INDEXED WHERE seq <= ? AND network = ? ORDER BY seq DESC"
        arrivals += data_folder.journal.execute(f"{query} LIMIT 1", (upto_seq, network))
    return min((time_us for (time_us,) in arrivals if time_us is not None), default=None)
