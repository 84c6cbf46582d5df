"""What the studies that count a load's trips all start from."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

from analytics.errors import InputError
from analytics.meter import Meter
from precompute.faults.factored import FactoredNetwork
from precompute.studies.exposure import Conditions, Exposure, find_exposures
from precompute.studies.sample import FaultSample, fed_buses, find_bus, probe
from service.outputs.wording.sentences import ENGLISH
from service.site.schema import Site
from service.tools.studies.curves import load_curve
from service.tools.studies.outcome import significant, with_error

_MOST_SAMPLES, _FEWEST_SAMPLES = 200_000, 20_000
_FAULTS_TIMES_BUSES = 40_000_000


@dataclass(frozen=True, slots=True)
class Choices:
    curve: str
    clearing_ms: float
    samples: int | None
    seed: int
    delta: bool = False
    """Loads are connected between phases."""
    progress: Callable[[float], None] = lambda share: None


def factor(site: Site) -> FactoredNetwork:
    if site.network.model is None:
        raise InputError(
            f'network "{site.network.id}" has no model to study: add model = "FILE.dss" under [network]'
        )
    return FactoredNetwork(site.network.model, site.faults)


class Setting:
    def __init__(self, site: Site, choices: Choices, *, all_buses: bool = False) -> None:
        if not 0 < choices.clearing_ms <= 60_000:
            raise InputError("--clearing-ms must be over 0 and at most 60000")
        self.site, self.choices = site, choices
        self.conditions = Conditions(
            site.protection,
            load_curve(choices.curve),
            choices.clearing_ms,
            site.prodist,
            site.network.frequency_hz,
        )
        factored = factor(site)
        self.network = factored.network
        affordable = _FAULTS_TIMES_BUSES // (len(self.network.buses) if all_buses else 1)
        samples = choices.samples or max(_FEWEST_SAMPLES, min(_MOST_SAMPLES, affordable))
        self.sample = FaultSample(factored, samples, choices.seed)

    def loads(self, names: Sequence[str]) -> list[Meter]:
        """On the named buses, or on all."""
        buses = [find_bus(self.network, name) for name in names] if names else fed_buses(self.network)
        return [probe(bus, self.choices.delta) for bus in dict.fromkeys(buses)]

    def exposures(self, meters: Sequence[Meter]) -> list[Exposure]:
        return find_exposures(self.sample, meters, self.conditions, self.choices.progress)

    def heading(self) -> dict[str, object]:
        """The keys with which each of these studies' JSON starts."""
        return {
            "network": self.site.network.id,
            "faults_per_year": significant(self.sample.faults_per_year),
            "samples": self.sample.size,
            "seed": self.choices.seed,
        }

    def notes(self, exposures: Sequence[Exposure] = ()) -> list[str]:
        notes = [
            f"{self.sample.size:,} simulated faults stand for {self.sample.faults_per_year:.4g} a year. "
            "Each ± is the sampling error at 95% confidence.",
            *rate_notes(self.site),
            *map(ENGLISH.say, self.network.assumptions),
        ]
        worst = max(exposures, key=lambda exposure: exposure.untimed.value, default=None)
        if worst is not None and worst.untimed.value > 0:
            notes.append(
                f"No listed device clears {with_error(worst.untimed)} of the sags and swells a year at bus "
                f'"{worst.meter.bus}". Such faults are assumed to last {self.choices.clearing_ms:g} ms '
                "(--clearing-ms), and to interrupt no bus."
            )
        return notes


def rate_notes(site: Site) -> list[str]:
    if site.faults.model_fields_set & {"per_km_year", "levels"}:
        return []
    return [
        f"The fault rate is assumed: {site.faults.per_km_year:g} per km a year. "
        "Set per_km_year under [faults] from your own records."
    ]
