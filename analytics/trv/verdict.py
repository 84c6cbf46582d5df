"""Whether a recovery voltage and its current are within a rating."""

from dataclasses import dataclass, replace
from typing import Literal, TypeAlias

from analytics.notes import Note, Words, note
from analytics.trv.envelope import ROUNDING, Envelope, Fault, duty_for, supply_envelope, terminal_envelope
from analytics.trv.rating import Rating
from analytics.trv.short_line import is_tested, short_line_test
from analytics.trv.waveform import Stress

Cause: TypeAlias = Literal["peak", "rate", "current"]


@dataclass(frozen=True, slots=True)
class Comparison:
    """One voltage against one envelope: that across the pole, or one side's in a short-line fault."""

    side: Literal["pole", "supply", "line"]
    peak_kv: float
    rrrv_kv_per_us: float
    envelope: Envelope
    peak_margin_pct: float
    rrrv_margin_pct: float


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
    notes: tuple[Words, ...]
    sides: tuple[Comparison, ...] = ()
    """Where the two sides were judged apart. The margins are then the least of theirs."""
    flips_at_factor: float | None = None
    """The amplitude factor at which the verdict would change. None if there is none, or no circuit."""
    needs_study: bool = False
    """That factor is a usual one, and the device's own was assumed."""

    @property
    def voltage_margin_pct(self) -> float:
        return min(self.peak_margin_pct, self.rrrv_margin_pct)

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
            "needs_study": float(self.needs_study),
        }
        if self.flips_at_factor is not None:
            row["flips_at_factor"] = self.flips_at_factor
        if self.current_margin_pct is not None:
            row["current_margin_pct"] = self.current_margin_pct
        return row


def judge(rating: Rating, fault: Fault, fault_ka: float, stress: Stress, frequency_hz: float = 60) -> Verdict:
    """Superseded when the voltage fits no test of this current or more, or the current passes the rating.

    The verdict is that of the test which leaves the most margin.
    """
    verdicts = [
        _verdict(rating, fault, fault_ka, stress, envelope)
        for envelope in envelopes_for(rating, fault, fault_ka, frequency_hz, sides_known=bool(stress.sides))
    ]
    if stress.sides and has_line_side(rating, fault):
        test = short_line_test(rating, frequency_hz, fault_ka)
        sides = _compare("supply", stress.sides[0], test.supply), _compare("line", stress.sides[1], test.line)
        verdicts.append(
            replace(
                _verdict(rating, fault, fault_ka, stress, test.both),
                sides=sides,
                peak_margin_pct=min(side.peak_margin_pct for side in sides),
                rrrv_margin_pct=min(side.rrrv_margin_pct for side in sides),
            )
        )
    best = max(verdicts, key=lambda verdict: verdict.voltage_margin_pct)
    return replace(best, notes=best.envelope.notes + _caveats(rating, best, stress))


def has_line_side(rating: Rating, fault: Fault) -> bool:
    """Whether the fault is judged by a short-line test with its line."""
    return fault == "short-line" and rating.short_line == "type-test" and is_tested(rating)


def envelopes_for(
    rating: Rating, fault: Fault, fault_ka: float, frequency_hz: float = 60, *, sides_known: bool = False
) -> list[Envelope]:
    """Those inside any of which the voltage across the pole is within the rating.

    Where the sides are not known they cannot be judged apart, so their sum allows for this current's line.
    """
    if fault == "short-line" and rating.short_line == "oliveira":
        return [supply_envelope(rating)]
    envelopes = [terminal_envelope(rating, duty_for(rating, fault_ka))]
    if has_line_side(rating, fault):
        envelopes.append(short_line_test(rating, frequency_hz, None if sides_known else fault_ka).both)
    return envelopes


def _verdict(rating: Rating, fault: Fault, fault_ka: float, stress: Stress, envelope: Envelope) -> Verdict:
    pole = _compare("pole", stress, envelope)
    return Verdict(
        fault=fault,
        fault_ka=fault_ka,
        peak_kv=stress.peak_kv,
        rrrv_kv_per_us=stress.rrrv_kv_per_us,
        envelope=envelope,
        interrupting_ka=rating.interrupting_ka,
        peak_margin_pct=pole.peak_margin_pct,
        rrrv_margin_pct=pole.rrrv_margin_pct,
        current_margin_pct=current_margin_pct(rating, fault_ka),
        notes=(),
    )


def current_margin_pct(rating: Rating, fault_ka: float) -> float | None:
    return None if rating.interrupting_ka is None else _margin_pct(fault_ka, rating.interrupting_ka)


def _compare(side: Literal["pole", "supply", "line"], stress: Stress, envelope: Envelope) -> Comparison:
    height_kv = max(stress.peak_kv, stress.scaled_peaks_kv.get(envelope.duty, 0))
    margins_pct = (
        _margin_pct(height_kv, envelope.peak_kv),
        _margin_pct(stress.rrrv_kv_per_us, envelope.rrrv_kv_per_us),
    )
    return Comparison(side, stress.peak_kv, stress.rrrv_kv_per_us, envelope, *margins_pct)


def _margin_pct(value: float, limit: float) -> float:
    margin = 1 - value / limit
    return 0.0 if abs(margin) < ROUNDING else 100 * margin


def _caveats(rating: Rating, verdict: Verdict, stress: Stress) -> tuple[Note, ...]:
    envelope, notes = verdict.envelope, []
    scaled_peak_kv = stress.scaled_peaks_kv.get(envelope.duty)
    if rating.interrupting_ka is None:
        notes.append(note("trv_current_not_assessed"))
    if verdict.fault == "short-line" and rating.envelope is None:
        if rating.short_line == "oliveira":
            notes.append(note("trv_oliveira"))
        elif not is_tested(rating):
            notes.append(note("trv_no_short_line_rating"))
    if envelope.has_second_segment and scaled_peak_kv is None and stress.peak_kv > envelope.u1_kv:
        notes.append(note("trv_needs_waveform"))
    if not verdict.sides and (scaled_peak_kv or 0) > stress.peak_kv * (1 + ROUNDING):
        notes.append(note("trv_margin_on_second_segment"))
    return tuple(notes)
