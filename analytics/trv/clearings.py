"""What a located fault asked of the device that cleared it."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import accumulate
from math import sqrt

from analytics.fault_statistics import FaultType
from analytics.location.results import ZONE_PROBABILITY, Clearing
from analytics.trv.envelope import standard_fault
from analytics.trv.impedance import Impedance
from analytics.trv.rating import FACTOR_RANGE
from analytics.trv.sensitivity import with_flip
from analytics.trv.study import DeviceStudy, DutyTable, Study
from analytics.trv.verdict import Verdict, judge
from analytics.trv.waveform import Stress

NOTEWORTHY_PROBABILITY = round(1 - ZONE_PROBABILITY, 6)
"""Silence about a device is as sure as a location's zone is."""


@dataclass(frozen=True, slots=True)
class ClearingDuty:
    """One device in one incident, over all the places where the fault may have been."""

    incident: str
    start_us: int
    device: str
    fault_type: FaultType
    fault_ka: float
    clearing_probability: float
    probability: float = 0.0
    """That it cleared the fault and was past its rating."""
    verdict: Verdict | None = None
    """The median by margin, over the places. None where the device is not assessed."""
    exceeding: Verdict | None = None
    """The median of the places that are past the rating, if any is."""
    assumed: tuple[str, ...] = ()

    def fields(self) -> dict[str, float | str]:
        """Its row of the `trv_duty` measurement."""
        row: dict[str, float | str] = {
            "incident": self.incident,
            "fault_type": self.fault_type,
            "fault_ka": self.fault_ka,
            "clearing_probability": self.clearing_probability,
            "assessed": float(self.verdict is not None),
        }
        if self.verdict is not None:
            row |= self.verdict.fields() | {
                "probability": self.probability,
                "assumed": ", ".join(self.assumed),
            }
        return row


def assess_clearings(
    study: Study, incident: str, start_us: int, clearings: Iterable[Clearing]
) -> list[ClearingDuty]:
    """The likeliest device to have cleared the fault, and any other that well may have, likeliest first."""
    by_device = defaultdict(list)
    for clearing in clearings:
        by_device[clearing.device].append(clearing)
    odds = {device: min(1.0, sum(c.probability for c in ways)) for device, ways in by_device.items()}
    studied = {device.device: device for device in study.devices}
    return [
        _duty(incident, start_us, by_device[device], odds[device], studied.get(device))
        for rank, device in enumerate(sorted(odds, key=lambda device: (-odds[device], device)))
        if rank == 0 or odds[device] >= NOTEWORTHY_PROBABILITY
    ]


def judge_clearing(study: DeviceStudy, clearing: Clearing, factor: float | None = None) -> Verdict:
    """At another amplitude factor, the stress lies between the rating's own and that at the range's end."""
    table, own = study.table, study.rating.amplitude_factor
    stress = _stress(table, clearing, own)
    if factor is not None and factor != own:
        end = FACTOR_RANGE[factor > own]
        share = (factor - own) / (end - own)
        stress = stress.mixed(1 - share, _stress(table, clearing, end), share)
    loop = _loop(table, clearing)
    stress = stress.reaching(sqrt(2) * loop.pole_factor(clearing.fault_type) * table.phase_kv)
    fault = standard_fault(clearing.fault_type)
    return judge(study.rating, fault, clearing.current_a / 1000, stress, table.frequency_hz)


def _duty(
    incident: str, start_us: int, ways: Sequence[Clearing], odds: float, study: DeviceStudy | None
) -> ClearingDuty:
    if study is None:
        way = max(ways, key=lambda way: way.probability)
        return ClearingDuty(incident, start_us, way.device, way.fault_type, way.current_a / 1000, odds)
    judged = sorted(((judge_clearing(study, way), way) for way in ways), key=lambda pair: pair[0].margin_pct)
    past = [pair for pair in judged if pair[0].superseded]
    verdict, way = _median(study, judged)
    return ClearingDuty(
        incident,
        start_us,
        way.device,
        way.fault_type,
        verdict.fault_ka,
        clearing_probability=odds,
        probability=min(1.0, sum((way.probability for _, way in past), 0.0)),
        verdict=verdict,
        exceeding=_median(study, past)[0] if past else None,
        assumed=study.table.assumed,
    )


def _median(study: DeviceStudy, judged: Sequence[tuple[Verdict, Clearing]]) -> tuple[Verdict, Clearing]:
    totals = list(accumulate(way.probability for _, way in judged))
    verdict, way = next(pair for pair, total in zip(judged, totals, strict=True) if total >= totals[-1] / 2)
    return with_flip(verdict, study.rating, lambda factor: judge_clearing(study, way, factor).superseded), way


def _loop(table: DutyTable, clearing: Clearing) -> Impedance:
    per_km = table.per_km.get(clearing.line)
    return table.source if per_km is None else table.source + per_km * clearing.from_device_km


def _stress(table: DutyTable, clearing: Clearing, factor: float) -> Stress:
    """The transient of 1 kA at the fault's reactance, times the current."""
    fault_type, fault_ka, loop = clearing.fault_type, clearing.current_a / 1000, _loop(table, clearing)
    if fault_type not in table.responses or fault_ka <= 0:
        return Stress(0.0, 0.0)
    # Load current flows through the device too, but cannot raise the voltage past a bolted fault's.
    fault_ka = min(fault_ka, loop.bolted_ka(fault_type, table.phase_kv))
    if clearing.line in table.per_km:
        loop_ohm = loop.across_pole_ohm(fault_type).imag
    else:  # Behind a transformer, all that limits the current is taken as reactance, the harder case.
        loop_ohm = loop.pole_factor(fault_type) * table.phase_kv / fault_ka
    line_ohm = loop_ohm - table.source.across_pole_ohm(fault_type).imag
    return table.responses[fault_type][factor].stress(line_ohm, fault_ka)
