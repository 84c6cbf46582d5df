"""A model's own `Relay`, `Recloser` and `Fuse` objects, as the devices of a site file."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from analytics.notes import Note, note
from analytics.protection.devices import Device
from analytics.protection.fuse_links import Curve, clearing_curve, nearest_link
from analytics.protection.relay_curves import CurveName
from precompute.network.engines import Engine
from precompute.network.names import Names
from precompute.network.opendss import CompiledModel
from precompute.network.script import read_script

_DEFINITION = re.compile(r"""(object\s*=\s*)?["'(]?(relay|recloser|fuse)\.""", re.IGNORECASE)
_STANDARD_CURVES: dict[str, CurveName] = {"mod_inv": "IEEE-MI", "very_inv": "IEEE-VI", "ext_inv": "IEEE-EI"}
"""OpenDSS's built-in tables of these formulas."""
_LINK_SPEEDS = {"klink": "K", "tlink": "T"}
_INSTANTANEOUS_S = 0.01
"""What OpenDSS takes."""
_LEAST_PICKUP_A = 2.0
"""OpenDSS's default is 1 A, so an element with less than this was never set."""


@dataclass(frozen=True, slots=True)
class ModelProtection:
    devices: tuple[Device, ...]
    notes: tuple[Note, ...]
    """One for each object that could not be taken."""


def defines_protection(path: Path) -> bool:
    """Whether the model has protective devices of its own. It is quick, since OpenDSS is not started."""
    statements = read_script(path).statements
    return any(each.command == "new" and _DEFINITION.match(each.arguments()) for each in statements)


def protection_of(model: CompiledModel) -> ModelProtection:
    broken, ids = {skipped.name for skipped in model.skipped}, Names()
    ids.new("alerts")  # reserved for a topic
    devices, notes = [], []
    for name in (name for name in dict.fromkeys(model.protection) if name not in broken):
        kind, _, own_name = name.partition(".")
        settings = _Settings(model.engine, name)
        switched, _, line = (settings.text("switchedobj") or settings.text("monitoredobj")).partition(".")
        if switched != "line":
            notes.append(note("protection_not_on_line", name=name))
        elif kind == "relay" and not settings.text("type").startswith("c"):
            notes.append(note("protection_not_overcurrent", name=name, type=settings.text("type")))
        else:
            table = {"relay": _relay, "recloser": _recloser, "fuse": _fuse}[kind](settings)
            end = "second" if settings.number("switchedterm") == 2 else "first"
            try:
                device = Device(id=ids.new(own_name), line=line, end=end, **table)
            except ValidationError:
                device = None
            if device is not None and device.can_trip:
                devices.append(device)
            else:
                notes.append(note("protection_not_set", name=name))
    return ModelProtection(tuple(devices), tuple(notes))


class _Settings:
    """The properties of one object."""

    def __init__(self, engine: Engine, name: str) -> None:
        self._engine, self._name = engine, name

    def text(self, key: str) -> str:
        self._engine.Text.Command(f'? "{self._name}.{key}"')
        return str(self._engine.Text.Result()).strip().lower()

    def numbers(self, key: str) -> list[float]:
        return [float(word) for word in re.findall(r"-?[\d.]+(?:e[-+]?\d+)?", self.text(key))]

    def number(self, key: str) -> float:
        return next(iter(self.numbers(key)), 0.0)

    def points(self, key: str, base_a: float, dial: float = 1.0) -> Curve:
        """The `TCC_Curve` that a property names, in amperes and seconds. Its times are made never to rise."""
        if self.text(key) in ("", "none"):
            return ()
        curve = _Settings(self._engine, f"tcc_curve.{self.text(key)}")
        points: dict[float, float] = {}
        for multiple, time_s in sorted(zip(curve.numbers("c_array"), curve.numbers("t_array"), strict=False)):
            points.setdefault(multiple * base_a, max(1e-3, min([dial * time_s, *points.values()])))
        if len(points) == 1:
            points |= {2 * current_a: time_s for current_a, time_s in points.items()}
        return tuple(points.items()) if points and min(points) >= _LEAST_PICKUP_A else ()


def _element(
    settings: _Settings, side: str, curve: str, dial: str, instantaneous: bool
) -> dict[str, Any] | None:
    pickup_a, tms = settings.number(f"{side}trip"), settings.number(dial)
    element: dict[str, Any] = {}
    if settings.text(curve) in _STANDARD_CURVES and pickup_a >= _LEAST_PICKUP_A:
        element = {"curve": _STANDARD_CURVES[settings.text(curve)], "pickup_a": pickup_a, "tms": tms}
    elif points := settings.points(curve, pickup_a, tms):
        element = {"points": points}
    if instantaneous and (above_a := settings.number(f"{side}inst")):
        element |= {"instantaneous_a": above_a, "instantaneous_s": _INSTANTANEOUS_S}
    return element or None


def _relay(settings: _Settings) -> dict[str, Any]:
    table: dict[str, Any] = {}
    for side in ("phase", "ground"):
        table[side] = _element(settings, side, f"{side}curve", f"td{side}", instantaneous=True)
        pickup_a, delay_s = settings.number(f"{side}trip"), settings.number("delay")
        if delay_s and pickup_a >= _LEAST_PICKUP_A:  # a relay's delay takes the place of its curves
            kept = {key: value for key, value in (table[side] or {}).items() if key.startswith("inst")}
            table[side] = kept | {"pickup_a": pickup_a, "definite_s": delay_s}
    breaker_s = settings.number("breakertime")
    return table | ({"breaker_ms": 1000 * breaker_s} if breaker_s else {})


def _recloser(settings: _Settings) -> dict[str, Any]:
    """A recloser's curves are its clearing times, so only its `Delay` is added."""

    def elements(speed: str, instantaneous: bool) -> Iterator[tuple[str, dict[str, Any] | None]]:
        for side, short in (("phase", "ph"), ("ground", "gr")):
            yield side, _element(settings, side, f"{side}{speed}", f"td{short}{speed}", instantaneous)

    fast_shots, shots = int(settings.number("numfast")), int(settings.number("shots"))
    fast, slow = dict(elements("fast", True)), dict(elements("delayed", not fast_shots))
    table = {"breaker_ms": 1000 * settings.number("delay")}
    if not fast_shots or not any(fast.values()):
        return table | slow
    if fast_shots >= shots or not any(slow.values()):
        return table | fast
    sequence = {"fast_shots": min(fast_shots, 4), "slow_shots": min(shots - fast_shots, 4)}
    dead_time_s = min(settings.number("recloseintervals") or 2.0, 30.0)
    return table | slow | {"reclose": fast | sequence | {"dead_time_s": dead_time_s}}


def _fuse(settings: _Settings) -> dict[str, Any]:
    """OpenDSS's `klink` and `tlink` are near the melting time, so the standard link is taken instead."""
    rated_a, speed = settings.number("ratedcurrent"), _LINK_SPEEDS.get(settings.text("fusecurve"))
    if speed is None:
        points = settings.points("fusecurve", rated_a)
    elif (rated_a, speed) == (1, "T") or not rated_a:  # the defaults
        points = ()
    else:
        link = nearest_link(rated_a, speed)
        scale = rated_a / float(link[:-1])
        if scale == 1 and not settings.number("delay"):
            return {"fuse": link}
        points = tuple((scale * current_a, time_s) for current_a, time_s in clearing_curve(link))
    return {
        "fuse": tuple((current_a, time_s + settings.number("delay")) for current_a, time_s in points) or None
    }
