"""The OpenDSS files of a traced network."""

import math
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass

from precompute.bdgd.demand import MEAN_OUTPUT, Demand
from precompute.bdgd.equipment import Branch, FeederReader, Span, Transformer
from precompute.bdgd.tracing import Busbar, TracedNetwork
from precompute.network.names import Names, plain_name

MASTER = "master.dss"
POWER_FACTOR = 0.92
"""PRODIST's reference."""

_ROOT_3 = math.sqrt(3)
_EARTH_RETURN_OHM_PER_KM = {False: 0.178 + 1.5j, True: 0.29 + 0.9j}
"""Z0 less Z1 of an overhead line at 60 Hz by Carson's equations, without and with a grounded neutral."""
_SOURCE_X_OVER_R = 10.0
_SUBSTATION_X_PU = 0.08
_LEAST_GRID_SHARE = 0.1


@dataclass(frozen=True, slots=True)
class ModelWriter:
    reader: FeederReader
    network: TracedNetwork
    loads: Sequence[Demand]
    generation: Sequence[Demand]
    source_mva: float

    def files(self) -> dict[str, str]:
        equipment, findings = self.network.equipment, self.reader.findings
        sources = list(self._sources())  # before the coordinates, to which it adds
        findings.add("bdgd_z0")
        findings.add("bdgd_loads", power_factor=POWER_FACTOR)
        for _ in self.generation[:1]:
            findings.add("bdgd_generation", percent=100 * MEAN_OUTPUT)
        parts = {
            "conductors.dss": _line_codes(equipment.spans),
            "spans.dss": _by_feeder(equipment.spans, map(_span, equipment.spans)),
            "switches.dss": self._switches(),
            "regulators.dss": self._regulators(),
            "capacitors.dss": self._capacitors(),
            "transformers.dss": _by_feeder(
                equipment.transformers, map(self._transformer, equipment.transformers)
            ),
            "loads.dss": self._demands("Load", self.loads),
            "generation.dss": self._demands("Generator", self.generation),
        }
        texts = {name: text for name, lines in parts.items() if (text := _text(lines))}
        master = [
            f"! Feeders {', '.join(plain_name(f.id) for f in self.reader.feeders)}, from ANEEL's BDGD.",
            "! site.toml lists what was assumed and what was left out.",
            "Clear",
            "Set DefaultBaseFrequency=60",
            "",
            "! Sagwatch widens its zones for these. Take out each one that you replace with real data.",
            "var @assumed=[z0 source]",
            "",
            *sources,
            "",
            *(f"Redirect {name}" for name in texts),
            "",
            f"Set VoltageBases=[{' '.join(f'{kv:.5g}' for kv in self._bases_kv())}]",
            "CalcVoltageBases",
            "BusCoords coordinates.csv",
            "Set MaxIterations=100 MaxControlIter=100",
        ]
        points = (f"{bus},{x:.7f},{y:.7f}" for bus, (x, y) in self.network.points.items())
        return {MASTER: _text(master), **texts, "coordinates.csv": _text(points)}

    def _sources(self) -> Iterator[str]:
        """Every busbar gets the given short-circuit level, through its transformer where the base has one."""
        known = self.network.equipment.substation_transformers
        on_grid: dict[tuple[str, float], list[Busbar]] = defaultdict(list)
        sources, transformers = [], []
        for busbar in self.network.busbars:
            feeder = busbar.feeders[0]
            if feeder.transformer in known:
                on_grid[feeder.substation, known[feeder.transformer].primary_kv].append(busbar)
            else:
                sources.append((busbar.name, busbar.kv, _operating_pu(busbar), self.source_mva))
                self.reader.findings.add(
                    "bdgd_source", busbar.name, mva=self.source_mva, ratio=_SOURCE_X_OVER_R
                )
        for (substation, kv), busbars in on_grid.items():
            bus = self.reader.buses.new(f"{substation}_{kv:.0f}kV")
            ratings_mva = [known[busbar.feeders[0].transformer].mva for busbar in busbars]
            whole = 1 / self.source_mva  # impedances per unit on 1 MVA
            grid = max(whole - _SUBSTATION_X_PU / max(ratings_mva), _LEAST_GRID_SHARE * whole)
            sources.append((bus, kv, 1.0, 1 / grid))
            for busbar, mva in zip(busbars, ratings_mva, strict=True):
                name, x_pct = (
                    self.reader.transformers.new(busbar.feeders[0].transformer),
                    100 * (whole - grid) * mva,
                )
                transformers.append(
                    f"New Transformer.{name} phases=3 buses=[{bus} {busbar.name}] conns=[delta wye] "
                    f"kvs=[{kv:g} {busbar.kv:g}] kvas=[{1000 * mva:g} {1000 * mva:g}] xhl={x_pct:.4g} "
                    f"%loadloss={x_pct / 20:.3g} taps=[1 {_operating_pu(busbar):g}]"
                )
                self.reader.findings.add("bdgd_substation", name, x_pct=round(x_pct, 1), mva=self.source_mva)
                if busbar.name in self.network.points:
                    self.network.points[bus] = self.network.points[busbar.name]
        for index, (bus, kv, pu, mva) in enumerate(sources):
            self.network.kv.setdefault(bus, kv)
            yield (
                f"New {'Vsource' if index else 'Circuit'}.{bus if bus.lower() != 'source' else 'source_2'} "
                f"bus1={bus} basekv={kv:g} pu={pu:g} mvasc3={mva:.5g} mvasc1={mva:.5g} "
                f"x1r1={_SOURCE_X_OVER_R:g} x0r0={_SOURCE_X_OVER_R:g}"
            )
        yield from transformers

    def _switches(self) -> Iterator[str]:
        switches = self.network.equipment.switches
        lines = (
            f"New Line.{switch.name} {_terminals(switch)} switch=yes r1=0.1 x1=0.1 r0=0.1 x0=0.1"
            + f"  ! {switch.kind}"
            + ("" if switch.closed else f"\nOpen Line.{switch.name} 1")
            for switch in switches
        )
        return _by_feeder(switches, lines)

    def _regulators(self) -> Iterator[str]:
        """One unit from each phase to earth: autotransformers pass zero sequence, even in a delta bank."""
        for regulator in self.network.equipment.regulators:
            self.reader.findings.add("bdgd_regulators", regulator.name)
            kv, kva = self.network.kv[regulator.bus1] / _ROOT_3, 10 * regulator.unit_kva
            for phase in regulator.phases:
                name, node = self.reader.transformers.new(f"{regulator.name}_{phase}"), _nodes(phase)
                yield (
                    f"New Transformer.{name} phases=1 buses=[{regulator.bus1}{node} {regulator.bus2}{node}] "
                    f"kvs=[{kv:.5g} {kv:.5g}] kvas=[{kva:g} {kva:g}] xhl=0.1 %loadloss=0.05"
                )
                yield (
                    f"New RegControl.{name} transformer={name} winding=2 "
                    f"vreg={120 * regulator.target_pu:.5g} band=2 ptratio={1000 * kv / 120:.5g}"
                )

    def _capacitors(self) -> Iterator[str]:
        for bank in self.network.equipment.capacitors:
            self.reader.findings.add("bdgd_capacitors", bank.name)
            connection = _connection(bank.bus1, bank.phases, self.network.kv[bank.bus1], grounded=False)
            yield f"New Capacitor.{bank.name} {connection} kvar={bank.kvar:g}"

    def _transformer(self, unit: Transformer) -> str:
        primary_kv, secondary = self.network.kv[unit.bus1], _nodes(unit.secondary_phases)
        first, kv = unit.bus1 + _nodes(unit.phases), self._secondary_kv(unit)
        if len(unit.phases) == 3:
            kinds = " ".join(
                "wye" if wye else "delta" for wye in (unit.primary_grounded, unit.secondary_grounded)
            )
            windings = f"phases=3 buses=[{first} {unit.bus2}] conns=[{kinds}] kvs=[{primary_kv:.5g} {kv:.5g}]"
        else:
            primary_kv, kv = primary_kv / (_ROOT_3 if len(unit.phases) == 1 else 1), kv / _ROOT_3
            buses = [first, f"{unit.bus2}{secondary[:2]}.0"]
            buses += [f"{unit.bus2}.0{secondary[2:]}"] if secondary[2:] else []
            kvs = f"{primary_kv:.5g}" + f" {kv:.5g}" * (len(buses) - 1)
            windings = f"phases=1 windings={len(buses)} buses=[{' '.join(buses)}] kvs=[{kvs}]"
        if len(unit.secondary_phases) == 2:  # each half has more leakage than the whole winding
            x, r = unit.x_pct, unit.r_pct
            impedance = f"xhl={1.2 * x:.4g} xht={1.2 * x:.4g} xlt={0.8 * x:.4g} %rs=[{r / 2:g} {r:g} {r:g}]"
        else:
            impedance = f"xhl={unit.x_pct:g} %loadloss={unit.r_pct:g}"
        kvas = " ".join([f"{unit.kva:g}"] * (3 if len(unit.secondary_phases) == 2 else 2))
        return f"New Transformer.{unit.name} {windings} kvas=[{kvas}] {impedance}"

    def _secondary_kv(self, unit: Transformer) -> float:
        """The base voltage as OpenDSS counts it: √3 times that from phase to neutral."""
        factor = {1: _ROOT_3, 2: _ROOT_3 / 2, 3: 1.0}[len(unit.secondary_phases)]
        return self.network.kv.get(unit.bus2) or unit.secondary_kv * factor

    def _demands(self, kind: str, demands: Iterable[Demand]) -> Iterator[str]:
        names = Names()
        for demand in demands:
            if unit := demand.transformer:
                kv, grounded = self._secondary_kv(unit), unit.secondary_grounded
                name, connection = unit.name, _connection(unit.bus2, unit.secondary_phases, kv, grounded)
            else:
                phases, kv = "".join(sorted(self.network.phases[demand.bus])), self.network.kv[demand.bus]
                name, connection = f"mt_{demand.bus}", _connection(demand.bus, phases, kv, grounded=False)
            rest = f"pf={POWER_FACTOR:g} numcust={demand.customers}" if kind == "Load" else "pf=1"
            yield f"New {kind}.{names.new(name)} {connection} kw={max(demand.kw, 0.001):.4g} {rest}"

    def _bases_kv(self) -> list[float]:
        secondaries_kv = map(self._secondary_kv, self.network.equipment.transformers)
        bases_kv: list[float] = []
        for kv in sorted(
            {*self.network.kv.values(), *secondaries_kv}, key=lambda kv: (round(kv, 3) != kv, kv)
        ):
            if not any(math.isclose(kv, other, rel_tol=0.1) for other in bases_kv):
                bases_kv.append(kv)
        return sorted(bases_kv, reverse=True)


def _operating_pu(busbar: Busbar) -> float:
    return next((feeder.operating_pu for feeder in busbar.feeders if 0.9 <= feeder.operating_pu <= 1.1), 1.0)


def _code_name(span: Span) -> str:
    return f"{span.conductor.name}_{len(span.phases)}{'n' if span.has_neutral else 'f'}"


def _line_codes(spans: Iterable[Span]) -> Iterator[str]:
    yield "! R1 and X1 are the base's. R0, X0 and the capacitances are assumed."
    yield "! A name ends in its number of phases, and in n where a neutral runs with them."
    for name, span in sorted({_code_name(span): span for span in spans}.items()):
        z1 = complex(span.conductor.r1_ohm_per_km, span.conductor.x1_ohm_per_km)
        z0 = z1 + _EARTH_RETURN_OHM_PER_KM[span.has_neutral]
        if len(span.phases) == 1:  # given sequence values, OpenDSS would leave out the return path
            loop = (2 * z1 + z0) / 3
            impedance = f"rmatrix=[{loop.real:.5g}] xmatrix=[{loop.imag:.5g}] cmatrix=[8]"
        else:
            impedance = f"r1={z1.real:g} x1={z1.imag:g} r0={z0.real:.5g} x0={z0.imag:.5g} c1=10 c0=5"
        rating = f" normamps={span.conductor.rated_a:g}" if span.conductor.rated_a else ""
        yield f"New Linecode.{name} nphases={len(span.phases)} {impedance} units=km{rating}"


def _span(span: Span) -> str:
    length = f"length={span.length_m / 1000:.6g} units=km"
    return f"New Line.{span.name} {_terminals(span)} linecode={_code_name(span)} {length}"


def _nodes(phases: str) -> str:
    return "".join(f".{'ABC'.index(phase) + 1}" for phase in phases)


def _terminals(branch: Branch) -> str:
    nodes = "" if branch.phases == "ABC" else _nodes(branch.phases)
    return f"phases={len(branch.phases)} bus1={branch.bus1}{nodes} bus2={branch.bus2}{nodes}"


def _connection(bus: str, phases: str, kv: float, grounded: bool) -> str:
    """Of a load, a generator or a capacitor. One phase alone is always to earth."""
    if grounded or len(phases) == 1:
        rated_kv = kv / _ROOT_3 if len(phases) == 1 else kv
        return f"phases={len(phases)} bus1={bus}{_nodes(phases)} conn=wye kv={rated_kv:.5g}"
    return f"phases={3 if len(phases) == 3 else 1} bus1={bus}{_nodes(phases)} conn=delta kv={kv:.5g}"


def _by_feeder(branches: Sequence[Branch], lines: Iterable[str]) -> Iterator[str]:
    feeders = defaultdict(list)
    for branch, line in zip(branches, lines, strict=True):
        feeders[branch.feeder].append(line)
    for feeder, its_lines in sorted(feeders.items()):
        yield from (f"! Feeder {plain_name(feeder)}", *its_lines, "")


def _text(lines: Iterable[str]) -> str:
    return "".join(f"{line}\n" for line in lines)
