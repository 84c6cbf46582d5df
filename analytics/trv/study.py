"""The results of a site's TRV study."""

from bisect import bisect_right
from dataclasses import dataclass

from analytics.fault_statistics import FaultType
from analytics.notes import Note
from analytics.trv.impedance import Impedance
from analytics.trv.rating import Rating
from analytics.trv.sensitivity import needs_study
from analytics.trv.verdict import Verdict
from analytics.trv.waveform import Stress, Waveform

MOST_CELLS = 6
"""As many as Oliveira (2022) tries, in table 4.5."""


@dataclass(frozen=True, slots=True)
class Duty:
    """One device under one of the two standard faults."""

    verdict: Verdict
    waveform: Waveform
    assumed: tuple[str, ...]
    """The defaults on which the verdict rests, each as `key = value`."""
    line: str | None = None
    distance_km: float | None = None
    """The place of the short-line fault that `waveform` shows, from the device."""

    def fields(self) -> dict[str, float | str]:
        """Its row of the `trv_study` measurement."""
        return self.verdict.fields() | {"assumed": ", ".join(self.assumed)}


@dataclass(frozen=True, slots=True)
class Remedy:
    """A device that passes both faults: its rated voltage, the cells added on each phase, and its margins."""

    voltage_kv: float | None
    source_cells: int
    line_cells: int
    peak_margin_pct: float
    rrrv_margin_pct: float

    @property
    def margin_pct(self) -> float:
        return min(self.peak_margin_pct, self.rrrv_margin_pct)


@dataclass(frozen=True, slots=True)
class Remedies:
    """A remedy is None where nothing of its kind passes."""

    interrupting_ka: float | None = None
    """The rated current that the device needs, where its own is too low. Every remedy then includes it."""
    current_alone: Remedy | None = None
    """Set where that is enough, and then the others are not looked for."""
    voltage_class: Remedy | None = None
    """The lowest rated voltage that passes."""
    capacitors: Remedy | None = None
    """The fewest cells that pass."""
    combined: Remedy | None = None
    """Both at once; only looked for where neither passes alone."""


@dataclass(frozen=True, slots=True)
class Response:
    """The stress of 1 kA, against the reactance between the device and the fault."""

    reactance_ohm: tuple[float, ...]
    stresses: tuple[Stress, ...]

    def stress(self, reactance_ohm: float, fault_ka: float) -> Stress:
        """Interpolated, and level past either end."""
        at = min(max(bisect_right(self.reactance_ohm, reactance_ohm), 1), len(self.stresses) - 1)
        below_ohm, above_ohm = self.reactance_ohm[at - 1 : at + 1]
        share = min(max((reactance_ohm - below_ohm) / (above_ohm - below_ohm), 0), 1)
        return self.stresses[at - 1].mixed(fault_ka * (1 - share), self.stresses[at], fault_ka * share)


@dataclass(frozen=True, slots=True)
class DutyTable:
    """What is needed to judge a real fault without solving a circuit."""

    phase_kv: float
    frequency_hz: float
    source: Impedance
    per_km: dict[str, Impedance]
    """For each line that the device feeds at its own voltage, the mean over the path to that line."""
    responses: dict[FaultType, dict[float, Response]]
    """By amplitude factor: the rating's own, and both ends of its range."""
    assumed: tuple[str, ...]


@dataclass(frozen=True, slots=True)
class DeviceStudy:
    device: str
    rating: Rating
    duties: tuple[Duty, ...]
    remedies: Remedies | None
    """None unless it is superseded."""
    table: DutyTable
    notes: tuple[Note, ...] = ()
    """Why a fault does not apply to it, or what in the model is doubtful."""

    @property
    def superseded(self) -> bool:
        return any(duty.verdict.superseded for duty in self.duties)

    @property
    def margin_pct(self) -> float:
        return min(duty.verdict.margin_pct for duty in self.duties)

    @property
    def flips_at_factor(self) -> float | None:
        """Where the device's verdict changes: its first fault fails, or its last failing one passes."""
        factors = [
            duty.verdict.flips_at_factor for duty in self.duties if duty.verdict.superseded == self.superseded
        ]
        found = [factor for factor in factors if factor is not None]
        return None if self.superseded and None in factors else min(found, default=None)

    @property
    def needs_study(self) -> bool:
        return needs_study(self.rating, self.flips_at_factor)

    @property
    def assumed(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys(default for duty in self.duties for default in duty.assumed))


@dataclass(frozen=True, slots=True)
class NotAssessed:
    device: str
    reason: Note


@dataclass(frozen=True, slots=True)
class Study:
    """Every protective device of a site is in one of the two lists, in the site file's order."""

    network: str
    devices: tuple[DeviceStudy, ...]
    not_assessed: tuple[NotAssessed, ...]
