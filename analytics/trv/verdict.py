"""Whether a recovery voltage and its current are within a rating."""

from dataclasses import dataclass
from typing import Literal, TypeAlias

from analytics.trv.envelope import ROUNDING, Envelope, Fault, envelope_for
from analytics.trv.rating import Rating
from analytics.trv.waveform import Stress

Cause: TypeAlias = Literal["peak", "rate", "current"]


@dataclass(frozen=True, slots=True)
class Verdict:
    """A margin is (limit − value) / limit, in per cent, as in table 4.4 of Oliveira (2022)."""

    fault: Fault
    fault_ka: float
    peak_kv: float
    rrrv_kv_per_us: float
    envelope: Envelope
    interrupting_ka: float | None
    peak_margin_pct: float
    rrrv_margin_pct: float
    current_margin_pct: float | None
    """None where the rating gives no current."""
    notes: tuple[str, ...]

    @property
    def margins_pct(self) -> dict[Cause, float]:
        margins: dict[Cause, float] = {"peak": self.peak_margin_pct, "rate": self.rrrv_margin_pct}
        if self.current_margin_pct is not None:
            margins["current"] = self.current_margin_pct
        return margins

    @property
    def margin_pct(self) -> float:
        """The least of the margins."""
        return min(self.margins_pct.values())

    @property
    def causes(self) -> tuple[Cause, ...]:
        return tuple(cause for cause, margin_pct in self.margins_pct.items() if margin_pct < 0)

    @property
    def superseded(self) -> bool:
        return self.margin_pct < 0

    def fields(self) -> dict[str, float | str]:
        """As the fields of an InfluxDB point."""
        row: dict[str, float | str] = {
            "fault_ka": self.fault_ka,
            "peak_kv": self.peak_kv,
            "rrrv_kv_per_us": self.rrrv_kv_per_us,
            "duty": self.envelope.duty,
            "superseded": float(self.superseded),
            "causes": ",".join(self.causes),
            "margin_pct": self.margin_pct,
            "peak_margin_pct": self.peak_margin_pct,
            "rrrv_margin_pct": self.rrrv_margin_pct,
        }
        if self.current_margin_pct is not None:
            row["current_margin_pct"] = self.current_margin_pct
        return row


def judge(rating: Rating, fault: Fault, fault_ka: float, stress: Stress) -> Verdict:
    """Superseded when the peak or the rate of rise passes the envelope, or the current passes the rating."""
    envelope = envelope_for(rating, fault, fault_ka)
    limit_ka = rating.interrupting_ka
    return Verdict(
        fault=fault,
        fault_ka=fault_ka,
        peak_kv=stress.peak_kv,
        rrrv_kv_per_us=stress.rrrv_kv_per_us,
        envelope=envelope,
        interrupting_ka=limit_ka,
        peak_margin_pct=_margin_pct(max(stress.peak_kv, stress.scaled_peak_kv or 0), envelope.peak_kv),
        rrrv_margin_pct=_margin_pct(stress.rrrv_kv_per_us, envelope.rrrv_kv_per_us),
        current_margin_pct=None if limit_ka is None else _margin_pct(fault_ka, limit_ka),
        notes=envelope.notes + _caveats(rating, envelope, stress),
    )


def _margin_pct(value: float, limit: float) -> float:
    margin = 1 - value / limit
    return 0.0 if abs(margin) < ROUNDING else 100 * margin


def _caveats(rating: Rating, envelope: Envelope, stress: Stress) -> tuple[str, ...]:
    notes = []
    if rating.interrupting_ka is None:
        notes.append("The rating has no interrupting_ka, so the current is not assessed.")
    if envelope.has_four_parameters and stress.scaled_peak_kv is None and stress.peak_kv > envelope.u1_kv:
        notes.append("Only a waveform can show whether the voltage crosses the envelope's second segment.")
    if (stress.scaled_peak_kv or 0) > stress.peak_kv * (1 + ROUNDING):
        notes.append("The peak margin is taken against the envelope's second segment, where it is least.")
    return tuple(notes)
