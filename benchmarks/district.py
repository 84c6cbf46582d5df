"""A generated substation at the grain of a utility's GIS, as it is drawn and as it was built."""

import math
import random
from dataclasses import dataclass, field
from pathlib import Path

import tomlkit

KV = 13.8
CONDUCTORS = {  # Z1 and Z0 in ohms a kilometre
    "heavy": (0.17 + 0.37j, 0.35 + 1.95j),
    "medium": (0.34 + 0.44j, 0.52 + 2.02j),
    "light": (0.85 + 0.50j, 1.03 + 2.10j),
    "thin": (1.40 + 0.52j, 1.58 + 2.15j),
}
LINK_SECONDS = {2: 10.0, 3: 1.6, 6: 0.3, 12: 0.09, 25: 0.036, 60: 0.018, 400: 0.013}  # by multiple of rating


@dataclass(frozen=True)
class Errors:
    """How the network differs from its drawing. The locator has a term for the first four only."""

    z0: float = 1.0
    source: float = 1.0
    length: float = 1.0
    relay_dial: float = 1.0
    """Of one feeder's relay."""
    others: bool = False
    """Soil that differs by feeder, spans that are each 4% off, hot conductors, laterals that were restrung
    or are on another phase, capacitor banks that nobody drew, and a meter whose ratio is 1% off."""


AS_DRAWN = Errors()


@dataclass
class Span:
    name: str
    bus1: str
    bus2: str
    km: float
    conductor: str
    feeder: int
    phase: int | None = None
    """Of a single-phase lateral."""
    lateral: str | None = None
    """The lateral's first span."""


@dataclass
class District:
    seed: int
    spans: list[Span] = field(default_factory=list)
    trunks: list[list[Span]] = field(default_factory=list)
    places: dict[str, tuple[float, float]] = field(default_factory=lambda: {"bar": (0.0, 0.0)})
    loads_kw: dict[str, float] = field(default_factory=dict)

    def __post_init__(self):
        self._draw = random.Random(self.seed)
        self.source_mva = self._draw.uniform(450, 900)
        feeders = 3 + self.seed % 3
        for feeder in range(feeders):
            self._grow_feeder(feeder, 2 * math.pi * feeder / feeders)

    @property
    def km(self):
        return sum(span.km for span in self.spans)

    def transfers(self):
        """The states of the switches: as drawn, and with each tie feeding the far end of a feeder."""
        ties = range(0, len(self.trunks) - 1, 2)
        return [{}] + [{f"tie{n}": True, _along(self.trunks[n], 0.75).name: False} for n in ties]

    def write(self, folder: Path, errors: Errors = AS_DRAWN, sensors: bool = False) -> Path:
        folder.mkdir(parents=True, exist_ok=True)
        (folder / "master.dss").write_text("\n".join(self._script(errors)) + "\n")
        (folder / "places.csv").write_text(
            "".join(f"{b},{x:.0f},{y:.0f}\n" for b, (x, y) in self.places.items())
        )
        site = {
            "network": {"id": "district", "model": "master.dss"},
            "faults": {"resistance_ohm": {"min": 0.5, "max": 20}, "load_level": {"min": 0.4, "max": 1.0}},
            "meters": list(self._meters(errors)),
            "protection": list(self._protection(errors)),
            **(self._sensors() if sensors else {}),
        }
        (folder / "site.toml").write_text(tomlkit.dumps(site))
        return folder / "site.toml"

    def _grow_feeder(self, feeder, heading):
        count = self._draw.randint(36, 54)
        trunk = self._run("bar", heading, count, (0.12, 0.28), "heavy", feeder)
        self.trunks.append(trunk)
        for span in trunk[2 * count // 3 :]:
            span.conductor = "medium"
        for span in trunk[1:]:
            if self._draw.random() < 0.45:
                self._grow_lateral(span, heading + self._draw.choice((-1.3, 1.3)))

    def _grow_lateral(self, root, heading):
        phase = self._draw.choice((0, 1, 2, 0, 1, 2, None))
        kind = ("thin" if phase is not None else "light", root.feeder, phase)
        spans = self._run(root.bus2, heading, self._draw.randint(3, 11), (0.05, 0.16), *kind)
        for fork in self._draw.sample(spans, self._draw.randint(0, 2)):
            turned = heading + self._draw.choice((-1.0, 1.0))
            spans += self._run(fork.bus2, turned, self._draw.randint(1, 5), (0.05, 0.16), *kind)
        for span in spans:
            span.lateral = spans[0].name
            if self._draw.random() < 0.6:
                self.loads_kw[span.name] = self._draw.uniform(4, 14) * (3 if phase is None else 1)

    def _run(self, bus, heading, count, lengths_km, conductor, feeder, phase=None):
        first = len(self.spans)
        for number in range(first + 1, first + count + 1):
            km, (x, y) = self._draw.uniform(*lengths_km), self.places[bus]
            heading += self._draw.gauss(0, 0.08)
            self.spans.append(Span(f"s{number}", bus, f"p{number}", km, conductor, feeder, phase))
            bus = f"p{number}"
            self.places[bus] = (x + 1000 * km * math.cos(heading), y + 1000 * km * math.sin(heading))
        return self.spans[first:]

    def _script(self, errors):
        draw, some = random.Random(-self.seed - 1), float(errors.others)
        mva = self.source_mva / errors.source
        yield "Clear\nSet DefaultBaseFrequency=60"
        yield f"New Circuit.district bus1=grid basekv=69 pu=1.02 mvasc3={mva:.1f} mvasc1={0.8 * mva:.1f}"
        yield (
            f"New Transformer.main buses=[grid bar] conns=[delta wye] kvs=[69 {KV}] kvas=[25000 25000] "
            "xhl=10 %loadloss=0.5"
        )
        soil = [errors.z0 * (1 + some * draw.gauss(0, 0.04)) for _ in self.trunks]
        laterals = sorted({span.lateral for span in self.spans if span.lateral})
        restrung, rephased = (
            set(draw.sample(laterals, round(some * s * len(laterals)))) for s in (0.1, 0.03)
        )
        for span in self.spans:
            z1, z0 = CONDUCTORS["light" if span.lateral in restrung else span.conductor]
            heat = some * 0.08 * z1.real
            z1, z0 = z1 + heat, z0 * soil[span.feeder] + heat
            km = span.km * errors.length * (1 + some * draw.gauss(0, 0.04))
            if span.phase is None:
                node, supply = "", f"phases=3 kv={KV}"
                wires = f"r1={z1.real:.4f} x1={z1.imag:.4f} r0={z0.real:.4f} x0={z0.imag:.4f} c1=9.5 c0=4.8"
            else:
                node, supply = f".{(span.phase + (span.lateral in rephased)) % 3 + 1}", "phases=1 kv=7.967"
                own = (2 * z1 + z0) / 3
                wires = f"phases=1 rmatrix=[{own.real:.4f}] xmatrix=[{own.imag:.4f}] cmatrix=[7.5]"
            ends = f"bus1={span.bus1}{node} bus2={span.bus2}{node}"
            yield f"New Line.{span.name} {ends} {wires} length={km:.4f} units=km"
            if kw := self.loads_kw.get(span.name):
                yield f"New Load.at-{span.name} bus1={span.bus2}{node} {supply} kw={kw:.1f} pf=0.92"
        for number, trunk in enumerate(self.trunks):
            if number % 2:
                yield (
                    f"New Transformer.shop{number} buses=[{_along(trunk, 0.9).bus2} shop{number}] "
                    f"conns=[delta wye] kvs=[{KV} 0.38] kvas=[225 225] xhl=4.5 %loadloss=1.3"
                )
                yield f"New Load.shop{number} bus1=shop{number} phases=3 kv=0.38 kw=90 pf=0.9"
                tie = f"Line.tie{number - 1}"
                yield f"New {tie} bus1={self.trunks[number - 1][-1].bus2} bus2={trunk[-1].bus2} switch=yes"
                yield f"Open {tie} term=1"
            elif errors.others:
                yield f"New Capacitor.bank{number} bus1={_along(trunk, 0.6).bus2} kv={KV} kvar=300"
        yield f"Set VoltageBases=[69 {KV} 0.38]\nCalcVoltageBases\nBuscoords places.csv"

    def _meters(self, errors):
        yield {"id": "bar", "bus": "bar", "nominal_kv": KV}
        for number, trunk in enumerate(self.trunks):
            ratio = 1.01 if errors.others and number == 1 else 1.0
            yield {"id": f"mid{number}", "bus": _along(trunk, 0.4).bus2, "nominal_kv": KV * ratio}
            if number % 2:
                yield {"id": f"shop{number}", "bus": f"shop{number}", "nominal_kv": 0.38}
            else:
                yield {"id": f"end{number}", "bus": _along(trunk, 0.95).bus2, "nominal_kv": KV}

    def _protection(self, errors):
        def element(curve, pickup_a, tms):
            return {"curve": curve, "pickup_a": pickup_a, "tms": round(tms, 4)}

        for number, trunk in enumerate(self.trunks):
            dial = 0.22 * (errors.relay_dial if number == 0 else 1.0)
            phase, ground = element("IEC-VI", 320, dial), element("IEC-NI", 70, dial)
            yield {"id": f"breaker{number}", "line": trunk[0].name, "phase": phase, "ground": ground}
            phase, ground = element("IEC-VI", 150, 0.1), element("IEC-NI", 35, 0.09)
            recloser = {
                "id": f"recloser{number}",
                "line": _along(trunk, 0.55).name,
                "phase": phase,
                "ground": ground,
            }
            if number % 2:
                recloser["reclose"] = {
                    "ground": element("IEC-NI", 35, 0.02),
                    "slow_shots": 2,
                    "dead_time_s": 15,
                }
            yield recloser
        for span in self.spans:
            if span.lateral == span.name:
                rating_a = 25 if span.phase is None else 10
                points = [[rating_a * multiple, seconds] for multiple, seconds in LINK_SECONDS.items()]
                yield {"id": f"fuse-{span.name}", "line": span.name, "fuse": points}

    def _sensors(self):
        lines = [_along(trunk, share).name for trunk in self.trunks for share in (0.2, 0.45, 0.7, 0.85)]
        smart = random.Random(self.seed).sample(sorted(self.loads_kw), len(self.loads_kw) * 3 // 10)
        return {
            "indicators": [{"id": f"flag-{line}", "line": line, "pickup_a": 200} for line in lines],
            "outage_feeds": [{"id": "ami", "delivery": 0.6, "loads": [f"at-{name}" for name in smart]}],
        }


def _along(trunk, share):
    return trunk[int(share * len(trunk))]
