"""How well the locator does with a set of meters, on faults that OpenDSS solves."""

from collections import Counter
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from math import sqrt
from statistics import fmean, pstdev

from analytics.faults.tables import FaultTables
from analytics.location.incidents import find_incidents
from analytics.location.locator import locate
from analytics.location.model_learning import CONFIRMED
from analytics.location.results import Location
from precompute.simulation.simulator import SimulatedFault
from precompute.studies.sample import NEVER_SEEN, Z_95, Estimate


@dataclass(frozen=True, slots=True)
class Trial:
    line: str
    seen: bool
    """By any meter."""
    named: str | None = None
    zone: tuple[str, ...] = ()

    @property
    def hit(self) -> bool:
        return self.named == self.line


@dataclass(frozen=True, slots=True)
class Score:
    """Shares of all faults, those that no meter sees included."""

    meters: tuple[str, ...]
    faults: int
    first: Estimate
    """The true line comes first."""
    in_zone: Estimate
    unseen: Estimate
    zone_lines: Estimate | None
    """The mean size of a zone; None where nothing was located."""


@dataclass(frozen=True, slots=True)
class BlindSpot:
    line: str
    faults: int
    missed: int
    unseen: int
    mistaken_for: str | None
    missed_share: Estimate
    """Of all the network's faults."""


def try_meters(tables: FaultTables, faults: Sequence[SimulatedFault], meters: Collection[str]) -> list[Trial]:
    """The other meters of the tables send nothing and are not known to be alive, so they are no evidence."""
    alive, trials = frozenset(meters), []
    for simulated in faults:
        incidents = find_incidents("study", [event for event in simulated.events if event.meter in alive])
        location = locate(tables, incidents[0], alive, belief=CONFIRMED) if incidents else None
        if isinstance(location, Location):
            trials.append(Trial(simulated.fault.line, True, location.candidates[0].line, location.zone))
        else:
            trials.append(Trial(simulated.fault.line, bool(incidents)))
    return trials


def score_of(meters: Sequence[str], trials: Sequence[Trial]) -> Score:
    sizes = [len(trial.zone) for trial in trials if trial.zone]
    return Score(
        tuple(meters),
        len(trials),
        first=_mean([trial.hit for trial in trials]),
        in_zone=_mean([trial.line in trial.zone for trial in trials]),
        unseen=_mean([not trial.seen for trial in trials]),
        zone_lines=_mean(sizes) if sizes else None,
    )


def gain(before: Sequence[Trial], after: Sequence[Trial]) -> Estimate:
    """The gain in the share of faults that are located, measured on the same faults."""
    return _mean([then.hit - now.hit for now, then in zip(before, after, strict=True)])


def blind_spots(trials: Sequence[Trial]) -> list[BlindSpot]:
    """The lines whose faults are not named first, most misses first."""
    spots = []
    for line, missed in Counter(trial.line for trial in trials if not trial.hit).most_common():
        own = [trial for trial in trials if trial.line == line]
        named = Counter(trial.named for trial in own if trial.named and not trial.hit)
        share = _mean([1] * missed + [0] * (len(trials) - missed))
        unseen = sum(not trial.seen for trial in own)
        spots.append(
            BlindSpot(line, len(own), missed, unseen, max(named, key=named.__getitem__, default=None), share)
        )
    return spots


def _mean(values: Sequence[int]) -> Estimate:
    error = Z_95 * pstdev(map(float, values)) / sqrt(len(values))
    return Estimate(fmean(values), max(error, NEVER_SEEN / len(values)))
