"""The results of a site's TRV study."""

from dataclasses import dataclass

from analytics.fault_statistics import FaultType
from analytics.trv.impedance import Impedance
from analytics.trv.rating import Rating
from analytics.trv.verdict import Verdict
from analytics.trv.waveform import Waveform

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
    """The stress of 1 kA, against the reactance between the device and the fault. All have one length."""

    reactance_ohm: tuple[float, ...]
    peak_kv: tuple[float, ...]
    rrrv_kv_per_us: tuple[float, ...]
    scaled_peak_kv: tuple[float, ...]


@dataclass(frozen=True, slots=True)
class DutyTable:
    """What is needed to judge a real fault without solving a circuit."""

    phase_kv: float
    source: Impedance
    per_km: dict[str, Impedance]
    """For each line that the device feeds at its own voltage, the mean over the path to that line."""
    responses: dict[FaultType, Response]
    assumed: tuple[str, ...]


@dataclass(frozen=True, slots=True)
class DeviceStudy:
    device: str
    rating: Rating
    duties: tuple[Duty, ...]
    remedies: Remedies | None
    """None unless it is superseded."""
    table: DutyTable
    notes: tuple[str, ...] = ()
    """Why a fault does not apply to it, or what in the model is doubtful."""

    @property
    def superseded(self) -> bool:
        return any(duty.verdict.superseded for duty in self.duties)

    @property
    def margin_pct(self) -> float:
        return min(duty.verdict.margin_pct for duty in self.duties)

    @property
    def assumed(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys(default for duty in self.duties for default in duty.assumed))


@dataclass(frozen=True, slots=True)
class NotAssessed:
    device: str
    reason: str


@dataclass(frozen=True, slots=True)
class Study:
    """Every protective device of a site is in one of the two lists, in the site file's order."""

    network: str
    devices: tuple[DeviceStudy, ...]
    not_assessed: tuple[NotAssessed, ...]
