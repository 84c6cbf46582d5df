"""What the journal has measured, to stand beside a study's prediction."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from math import sqrt
from pathlib import Path

from analytics.disturbances import count_disturbances
from analytics.instants import local_day
from analytics.location.results import Location
from analytics.meter import Meter
from analytics.prodist.impact_factor import WINDOW_DAYS, impact_factor
from analytics.tolerance_curves import ToleranceCurve
from ingest.journal.schema import JOURNAL
from precompute.studies.exposure import YEAR_DAYS
from precompute.studies.sample import NEVER_SEEN, Z_95, Estimate
from service.core.store.reading import Store
from service.core.store.records import Selection
from service.site.schema import Site
from service.tools.studies.outcome import fields


@dataclass(frozen=True, slots=True)
class Measured:
    """Rates are a year's, and their errors those of a Poisson count."""

    meter: Meter
    days: int
    sags: Estimate
    interruptions: Estimate
    trips: Estimate
    impact_factor: float | None
    """The mean for 30 days."""

    def document(self) -> dict[str, object]:
        return {
            "meter": self.meter.id,
            "days": self.days,
            **fields("sags_per_year", self.sags),
            **fields("interruptions_per_year", self.interruptions),
            **fields("trips_per_year", self.trips),
            "impact_factor": self.impact_factor,
        }


@contextmanager
def _store(data_dir: Path) -> Iterator[Store | None]:
    if not (data_dir / JOURNAL.file_name).is_file():
        yield None
        return
    with Store(data_dir) as store:
        yield store


def measured_at(site: Site, data_dir: Path, meters: Sequence[Meter], curve: ToleranceCurve) -> list[Measured]:
    """For those of the meters that have ever sent a message, over the days that the site's journal spans."""
    network = site.network.id
    with _store(data_dir) as store:
        spans = [store.span_us(network, "events"), store.span_us(network, "readings")] if store else []
        days = [local_day(instant_us, site.zone) for span in spans if span for instant_us in span]
        if store is None or not days:
            return []
        count, found = (max(days) - min(days)).days + 1, []
        for meter in meters:
            if store.last_heard(network, meter.id) is None:
                continue
            selection = Selection(network, meter.id)
            rates = count_disturbances([stored.item for stored in store.events(selection)], curve)
            regions = (stored.item.region for stored in store.aggregates(selection))
            total = impact_factor(meter, max(days), regions, site.prodist).value
            sags, interruptions, trips = (_per_year(events, count) for events in rates)
            mean = None if total is None else round(total * WINDOW_DAYS / count, 3)
            found.append(Measured(meter, count, sags, interruptions, trips, mean))
        return found


def _per_year(count: int, days: int) -> Estimate:
    years = days / YEAR_DAYS
    return Estimate(count / years, max(Z_95 * sqrt(count), NEVER_SEEN) / years)


def located_faults(site: Site, data_dir: Path) -> list[tuple[Location, str | None]]:
    """Each location in the journal, with the line on which a crew found that fault, if one said."""
    with _store(data_dir) as store:
        if store is None:
            return []
        found = {finding.incident: finding.line for finding in store.findings(site.network.id)}
        incidents = store.incidents(Selection(site.network.id))
        return [(one.location, found.get(one.id) or None) for one in incidents if one.location]
