"""What faults have taught about the network, its relays and its meters, and how surely.

The errors of the model have a joint normal belief. Each located fault replaces it by the mean and the
covariance of its posterior, taken over every place where the fault may have been, so no label is needed.
One fault sees the site's errors plus some of its own (the soil there, the grid that day), which limits what
it can teach.
"""

import math
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field, replace
from typing import Literal, NamedTuple, TypeAlias

import numpy as np

from analytics.arrays import Floats
from analytics.network_map import Assumed

ParameterName: TypeAlias = Literal[
    "source_impedance", "line_z0", "line_impedance", "transformer_impedance", "motor_load", "extreme_bias_pu"
]


class Parameter(NamedTuple):
    name: ParameterName
    prior_spread: float
    fault_spread: float
    """How much it differs from one fault to the next."""


PARAMETERS = (
    Parameter("source_impedance", 0.20, 0.02),
    Parameter("line_z0", 0.20, 0.025),
    Parameter("line_impedance", 0.04, 0.02),
    Parameter("transformer_impedance", 0.08, 0.004),
    Parameter("motor_load", 0.10, 0.04),
    Parameter("extreme_bias_pu", 0.002, 0.0005),
)
"""The impedances are shares above the model's: 0.2 is 20% higher. `motor_load` is the share of the load that
is running motors. `extreme_bias_pu` is how far noise takes a long event's extreme past its steady value."""

_PRIOR = np.diag([parameter.prior_spread**2 for parameter in PARAMETERS])
_WIDER: dict[Assumed, dict[ParameterName, float]] = {
    "z0": {"line_z0": 1.5},
    "source": {"source_impedance": 1.5},
    "infinite_source": {"source_impedance": 2.5, "transformer_impedance": 5.0},
}
"""Factors on the prior spreads. A model with an infinite source lacks the substation's transformer too, and
its tables vary the source's Z0 with the transformers. They also allow for a default Z0 by themselves."""
_PER_FAULT = np.diag([parameter.fault_spread**2 for parameter in PARAMETERS])
_DRIFT = 1e-4  # of the prior's variance, added at each fault, so that the belief can follow a slow change
_FARTHEST = 3.0  # prior spreads from the drawing

_NOISE_PRIOR_WEIGHT, _NOISE_MEMORY = 40.0, 1000.0  # in readings
_NOISE_RANGE = (1.0, 4.0)  # never narrower than stated: a lucky run of faults must not shrink the zones
_WORST_MISFIT = 4.0  # one fault counts as no worse than this

_METER_MEMORY = 20.0  # in events
_DOUBT_RANGE = (0.02, 0.98)
_LEAST_TIME_SPREAD = 0.04


@dataclass(frozen=True, slots=True)
class DeviceTiming:
    """Either the device's settings are right, or its times are off by one factor."""

    doubt: float = 0.06
    """The probability that its settings are wrong."""
    log_factor: float = 0.0
    """If they are: the logarithm of its real time over the time that they give."""
    log_spread: float = 0.6
    faults: int = 0


ASSUMED_TIMING = DeviceTiming(doubt=0.9, log_spread=0.9)


@dataclass(frozen=True, slots=True)
class MeterHabits:
    """What a meter's messages have shown about the way it measures."""

    phases: str = ""
    """Those that it has ever reported."""
    half_cycle_events: float = 0.0
    """Its recent events that lasted a whole number of half cycles, as a class A meter's all do."""
    other_events: float = 0.0

    def after(self, phases: str, half_cycle_events: int, other_events: int) -> "MeterHabits":
        half, other = self.half_cycle_events + half_cycle_events, self.other_events + other_events
        kept = _METER_MEMORY / max(half + other, _METER_MEMORY)
        return MeterHabits("".join(sorted({*self.phases, *phases})), *_rounded([half * kept, other * kept]))


def _rounded(values: "Floats | list[float]") -> tuple[float, ...]:
    return tuple(float(f"{value:.7g}") for value in np.ravel(values))


@dataclass(frozen=True, slots=True)
class ModelBelief:
    """With no arguments, the belief before any fault. It holds only JSON's own types."""

    mean: tuple[float, ...] = (0.0,) * len(PARAMETERS)
    covariance: tuple[float, ...] = _rounded(_PRIOR)
    """Row by row."""
    noise_scale: float = 1.0
    """How much wider than stated the readings scatter about the best fault."""
    noise_weight: float = _NOISE_PRIOR_WEIGHT
    faults: int = 0
    findings: int = 0
    relays: dict[str, DeviceTiming] = field(default_factory=dict)
    """Those that have been timed. Fuses are not: a blown link is replaced."""
    meters: dict[str, MeterHabits] = field(default_factory=dict)
    widths: tuple[float, ...] = (1.0,) * len(PARAMETERS)
    """Factors on the prior spreads, for what the model only assumes."""

    def allowing_for(self, assumed: Collection[Assumed]) -> "ModelBelief":
        """With wider spreads for the impedances that a model only assumes. Doing it again changes nothing."""
        widths = tuple(max([1.0, *(_WIDER.get(a, {}).get(p.name, 1.0) for a in assumed)]) for p in PARAMETERS)
        if widths == self.widths:
            return self
        factors = np.divide(widths, self.widths)
        covariance = _rounded(self.moments()[1] * np.outer(factors, factors))
        return replace(self, covariance=covariance, widths=widths)

    def moments(self) -> tuple[Floats, Floats]:
        return np.array(self.mean), np.reshape(self.covariance, _PRIOR.shape)

    def for_one_fault(self) -> tuple[Floats, Floats]:
        """The mean and the covariance of the errors that the next fault will see."""
        mean, covariance = self.moments()
        return mean, covariance + _PER_FAULT

    def after_fault(self, mean: Floats, covariance: Floats) -> "ModelBelief":
        """From the posterior of the errors that one fault saw.

        With the site's errors N(m, P), a fault's own Q and the posterior N(m₁, P₁): G = P·(P + Q)⁻¹, and the
        site's become N(m + G·(m₁ − m), P + G·(P₁ − P − Q)·Gᵀ).
        """
        (before, spread), prior = self.moments(), _PRIOR * np.square(self.widths)
        gain = spread @ np.linalg.inv(spread + _PER_FAULT)
        after = spread + gain @ (covariance - spread - _PER_FAULT) @ gain.T + _DRIFT * (prior - spread)
        return replace(self._with(before + gain @ (mean - before), after), faults=self.faults + 1)

    def after_misfit(self, chi_squared: float, freedom: float) -> "ModelBelief":
        """`chi_squared` was found with the present `noise_scale`."""
        weight = self.noise_weight + freedom
        misfit = (self.noise_weight + min(chi_squared, _WORST_MISFIT * freedom)) / weight
        scale = float(np.clip(self.noise_scale * math.sqrt(misfit), *_NOISE_RANGE))
        return replace(self, noise_scale=round(scale, 4), noise_weight=round(min(weight, _NOISE_MEMORY), 1))

    def after_timing(self, relay: str, doubt: float, log_factor: float, log_spread: float) -> "ModelBelief":
        faults = self.relays.get(relay, DeviceTiming()).faults + 1
        values = [float(np.clip(doubt, *_DOUBT_RANGE)), log_factor, max(log_spread, _LEAST_TIME_SPREAD)]
        doubt, log_factor, log_spread = (round(value, 4) for value in values)
        timing = DeviceTiming(doubt, log_factor, log_spread, faults)
        return replace(self, relays=self.relays | {relay: timing})

    def after_finding(self, without: "ModelBelief", with_finding: "ModelBelief") -> "ModelBelief":
        """Adds only what a finding taught beyond its incident, which this belief has already learned from."""
        (mean, covariance), plain, found = self.moments(), without.moments(), with_finding.moments()
        scale = np.sqrt(np.outer(_PRIOR.diagonal(), _PRIOR.diagonal()))
        values, vectors = np.linalg.eigh(np.linalg.inv(found[1] / scale) - np.linalg.inv(plain[1] / scale))
        gained = (vectors * np.maximum(values, 0)) @ vectors.T / scale
        narrower = np.linalg.inv(np.linalg.inv(covariance) + gained)
        return replace(self._with(mean + found[0] - plain[0], narrower), findings=self.findings + 1)

    def _with(self, mean: Floats, covariance: Floats) -> "ModelBelief":
        limit = _FARTHEST * np.sqrt(_PRIOR.diagonal()) * self.widths
        symmetric = (covariance + covariance.T) / 2
        return replace(self, mean=_rounded(np.clip(mean, -limit, limit)), covariance=_rounded(symmetric))


PRIOR = ModelBelief()

CONFIRMED = ModelBelief(covariance=_rounded(_PRIOR / 100))
"""The belief once many faults have shown the model to be right. Studies of a drawn network locate with it."""


def widened(
    belief: ModelBelief, *, model: bool = False, devices: Collection[str] = (), meters: Collection[str] = ()
) -> ModelBelief:
    """Forgets what a revision touched: the errors of a changed model, and these devices and meters."""
    relays = {name: timing for name, timing in belief.relays.items() if name not in devices}
    habits = {name: habit for name, habit in belief.meters.items() if name not in meters}
    return replace(PRIOR if model else belief, relays=relays, meters=habits)


def with_habits(belief: ModelBelief, meters: Mapping[str, MeterHabits]) -> ModelBelief:
    return replace(belief, meters=belief.meters | dict(meters))


@dataclass(frozen=True, slots=True)
class Estimate:
    name: ParameterName
    value: float
    spread: float
    prior_spread: float
    faults: int


@dataclass(frozen=True, slots=True)
class RelayEstimate:
    device: str
    doubt: float
    """The probability that its settings are wrong."""
    time_factor: float
    """If they are: its real time over the time that they give."""
    spread: float
    """Of that factor, as a share of it."""
    faults: int


@dataclass(frozen=True, slots=True)
class Summary:
    parameters: tuple[Estimate, ...]
    relays: tuple[RelayEstimate, ...]
    """The most doubtful first."""
    noise_scale: float
    faults: int
    findings: int


def summary(belief: ModelBelief) -> Summary:
    mean, covariance = belief.moments()
    parameters = tuple(
        Estimate(
            one.name, round(value, 4), round(spread, 4), round(width * one.prior_spread, 4), belief.faults
        )
        for one, value, spread, width in zip(
            PARAMETERS, mean.tolist(), np.sqrt(covariance.diagonal()).tolist(), belief.widths, strict=True
        )
    )
    relays = tuple(
        RelayEstimate(name, one.doubt, round(math.exp(one.log_factor), 3), one.log_spread, one.faults)
        for name, one in sorted(belief.relays.items(), key=lambda item: (-item[1].doubt, item[0]))
    )
    return Summary(parameters, relays, belief.noise_scale, belief.faults, belief.findings)
