"""Which kinds of impedance differ between two versions of a model."""

from collections import defaultdict
from pathlib import Path
from typing import Literal, TypeAlias

import numpy as np

from analytics.arrays import Complexes
from precompute.network.admittance import series_impedance_ohm
from precompute.network.engines import release
from precompute.network.opendss import compile_model

Part: TypeAlias = Literal["supply", "lines"]
"""The supply is the sources, transformers and reactors, which faults can hardly tell apart."""

_CHANGED_ABOVE = 0.01
_PARTS: dict[str, Part] = {"vsource": "supply", "transformer": "supply", "reactor": "supply", "line": "lines"}
_SMALL_BELOW = 0.1  # of the largest transformer's rating; such a one only serves customers


def changed_parts(old: Path, new: Path) -> set[Part]:
    """The kinds of impedance that differ. Adding a lateral, a load or its transformer changes none."""
    before, after = _matrices(old), _matrices(new)
    changed: set[Part] = set()
    supply = before["supply"], after["supply"]
    if supply[0].keys() != supply[1].keys() or any(_differ(*supply, [name]) for name in supply[0]):
        changed.add("supply")
    kept = [name for name in before["lines"] if name in after["lines"]]
    if 2 * len(kept) < len(after["lines"]) or _differ(before["lines"], after["lines"], kept):
        changed.add("lines")
    return changed


def _differ(before: dict[str, Complexes], after: dict[str, Complexes], names: list[str]) -> bool:
    whole = sum(np.abs(before[name]).sum() for name in names)
    change = sum(
        np.abs(before[name] - after[name] if before[name].shape == after[name].shape else before[name]).sum()
        for name in names
    )
    return bool(change > _CHANGED_ABOVE * whole)


def _matrices(model: Path) -> dict[Part, dict[str, Complexes]]:
    """The series impedance of each line, and the primitive admittance of the rest."""
    engine = compile_model(model)
    ratings_kva = {f"transformer.{one.Name().lower()}": one.kVA() for one in engine.Transformers}
    least_kva = _SMALL_BELOW * max(ratings_kva.values(), default=0.0)
    engine.Solution.BuildYMatrix(1, True)
    matrices: dict[Part, dict[str, Complexes]] = defaultdict(dict)
    for name in map(str.lower, engine.Circuit.AllElementNames()):
        part = _PARTS.get(name.partition(".")[0])
        engine.Circuit.SetActiveElement(name)
        if part is None or ratings_kva.get(name, least_kva) < least_kva or not engine.CktElement.Enabled():
            continue
        count = engine.CktElement.NumConductors()
        matrix = np.array(engine.CktElement.YPrim()).view(np.complex128)
        matrix = matrix.reshape(count * engine.CktElement.NumTerminals(), -1)
        matrices[part][name] = (
            series_impedance_ohm(-matrix[None, :count, count:]) if part == "lines" else matrix
        )
    release(engine)
    return matrices
