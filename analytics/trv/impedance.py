"""The network at power frequency, as the first pole to clear sees it."""

from dataclasses import dataclass
from math import sqrt

from analytics.fault_statistics import FaultType

_PHASE_B = complex(-0.5, -sqrt(3) / 2)


@dataclass(frozen=True, slots=True)
class Impedance:
    """Positive and zero sequence. On a single phase the two are equal."""

    positive_ohm: complex
    zero_ohm: complex

    def __add__(self, other: "Impedance") -> "Impedance":
        return Impedance(self.positive_ohm + other.positive_ohm, self.zero_ohm + other.zero_ohm)

    def __mul__(self, factor: float) -> "Impedance":
        return Impedance(self.positive_ohm * factor, self.zero_ohm * factor)

    @property
    def self_ohm(self) -> complex:
        return (self.zero_ohm + 2 * self.positive_ohm) / 3

    @property
    def mutual_ohm(self) -> complex:
        return (self.zero_ohm - self.positive_ohm) / 3

    def across_pole_ohm(self, fault_type: FaultType) -> complex:
        """Recovery voltage over fault current, with the other poles still closed.

        LLL is ungrounded: back through the two other phases, 1.5 · Z1 (Oliveira 2022, equation 2.17).
        In LL both poles clear at one current zero and share the voltage. In LLG one phase stays grounded.
        """
        match fault_type:
            case "LG":
                return self.self_ohm
            case "LL":
                return self.positive_ohm
            case "LLG":
                return self.self_ohm - self.mutual_ohm**2 / self.self_ohm
            case "LLL":
                return 1.5 * self.positive_ohm

    def pole_factor(self, fault_type: FaultType) -> float:
        """kpp: the power-frequency recovery voltage over the phase voltage."""
        if fault_type != "LLG":
            return {"LG": 1.0, "LL": sqrt(3) / 2, "LLL": 1.5}[fault_type]
        coupling = self.mutual_ohm / self.self_ohm
        return max(abs(1 - coupling * other) for other in (_PHASE_B, _PHASE_B.conjugate()))

    def bolted_ka(self, fault_type: FaultType, phase_kv: float) -> float:
        """The RMS current of a fault with no resistance, from an RMS voltage to ground."""
        return self.pole_factor(fault_type) * phase_kv / abs(self.across_pole_ohm(fault_type))
