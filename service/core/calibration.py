"""All that a network's faults have taught so far."""

from contextlib import closing
from dataclasses import dataclass
from pathlib import Path

from analytics.errors import InputError
from analytics.location.clocks import Clock
from analytics.location.model_learning import Summary, summary
from analytics.spans import ALL_TIME
from ingest.journal.database import open_database
from ingest.journal.revisions import revised_networks
from ingest.journal.schema import JOURNAL
from service.core.pipeline.knowledge import Knowledge
from service.core.store.connections import require_journal
from service.site.schema import Site
from service.site.timeline import Timeline


@dataclass(frozen=True, slots=True)
class Calibration:
    site: Site
    """Its latest revision, which all else is relative to."""
    clocks: dict[str, Clock]
    model: Summary | None
    """None on a site that locates nothing."""
    model_since_us: int | None
    """When the last lesson about the model took effect."""


def read_calibration(data_dir: Path, site: Site) -> Calibration:
    """The site file only names the network: its revisions in the journal are what was learned on."""
    network = site.network.id
    require_journal(data_dir)
    with closing(open_database(data_dir, JOURNAL)) as journal:
        if network not in revised_networks(journal):
            raise InputError(
                f'{data_dir} has learned nothing of "{network}": give the --data-dir that serves it, '
                "or import its events first"
            )
        timeline = Timeline(journal, data_dir, network)
        knowledge, latest = Knowledge(journal, timeline), timeline.latest
        return Calibration(
            latest.site,
            knowledge.clocks_at(ALL_TIME[1]),
            summary(knowledge.belief_at(latest, ALL_TIME[1])) if latest.locates else None,
            knowledge.model.last_us if knowledge.model.latest else None,
        )
