"""Make the simulated network differ from its model, as a real one does."""

from dataclasses import dataclass

import numpy as np

from analytics.errors import InputError
from precompute.network.engines import Engine


@dataclass(frozen=True, slots=True)
class Mismatch:
    length_error: float = 0.0
    """Each line is longer or shorter by this share, with its own random sign."""
    length_factor: float = 1.0
    """Every line's length is also multiplied by this."""
    source_impedance_factor: float = 1.0
    """Above 1, the voltage sources are weaker than in the model."""

    def __post_init__(self) -> None:
        limits = (
            ("the length error", self.length_error, 0, 0.5),
            ("the length factor", self.length_factor, 0.1, 10),
            ("the source factor", self.source_impedance_factor, 0.1, 10),
        )
        if wrong := [limit for limit in limits if not limit[2] <= limit[1] <= limit[3]]:
            raise InputError(
                *(f"{name} is {x:g}; it must be from {low} to {high}" for name, x, low, high in wrong)
            )


NO_MISMATCH = Mismatch()


def apply_mismatch(engine: Engine, mismatch: Mismatch, random: np.random.Generator) -> None:
    if mismatch.length_error or mismatch.length_factor != 1:
        for line in engine.Lines:
            if not line.IsSwitch():
                own_factor = 1 + mismatch.length_error * random.choice((-1, 1))
                _set_length(engine, line.Length() * mismatch.length_factor * own_factor)
    if mismatch.source_impedance_factor != 1:
        for name in engine.Vsources.AllNames():
            engine.Vsources.Name(name)
            ohms = {key: float(engine.Properties.Value(key)) for key in ("r1", "x1", "r0", "x0")}
            scaled = " ".join(f"{key}={ohm * mismatch.source_impedance_factor}" for key, ohm in ohms.items())
            engine.Text.Command(f'edit "vsource.{name}" {scaled}')


def _set_length(engine: Engine, length: float) -> None:
    engine.Lines.Length(length)
    # A line built from a geometry keeps its old impedance until the geometry is assigned again.
    if geometry := engine.Lines.Geometry():
        engine.Lines.Geometry(geometry)
