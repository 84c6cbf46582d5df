"""What a revision makes void of all that was learned on an earlier one."""

from collections.abc import Iterable
from functools import lru_cache
from pathlib import Path

from analytics.location.forgetting import without_parameters
from analytics.location.model_learning import ModelBelief, ParameterName, widened
from analytics.meter import Meter
from analytics.protection.devices import Device
from service.site.revisions import Revision

_PARAMETERS: dict[str, tuple[ParameterName, ...]] = {
    "supply": ("source_impedance", "transformer_impedance"),
    "lines": ("line_z0", "line_impedance"),
}
PLACEMENT = {"bus", "line", "phases", "wiring", "nominal_kv"}
_SETTINGS = {"line", "end", "phase", "ground", "reclose", "distance", "fuse", "breaker_ms"}


def belief_after_revision(belief: ModelBelief, old: Revision, new: Revision) -> ModelBelief:
    if old is new:
        return belief
    devices = _changed(old.site.protection, new.site.protection, _SETTINGS)
    kept = widened(belief, devices=devices, meters=_changed(old.site.meters, new.site.meters, PLACEMENT))
    return without_parameters(kept, changed_parameters(old, new))


def changed_parameters(old: Revision, new: Revision) -> tuple[ParameterName, ...]:
    if old.model_digest == new.model_digest:
        return ()
    return _changed_parameters(old.site.network.model, new.site.network.model)


@lru_cache(maxsize=64)
def _changed_parameters(old: Path | None, new: Path | None) -> tuple[ParameterName, ...]:
    """A revision's copy of its model is named by its content, so the answer for two paths never changes."""
    from precompute.network.impedances import changed_parts

    parts: Iterable[str] = changed_parts(old, new) if old and new else _PARAMETERS
    return tuple(name for part in parts for name in _PARAMETERS[part])


def _changed(old: Iterable[Meter | Device], new: Iterable[Meter | Device], keys: set[str]) -> set[str]:
    now = {one.id: one.model_dump(include=keys) for one in new}
    return {one.id for one in old if now.get(one.id) != one.model_dump(include=keys)}
