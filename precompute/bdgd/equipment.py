"""The medium-voltage equipment of some feeders, as the base lists it, with its codes decoded."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field

from precompute.bdgd import codes
from precompute.bdgd.feeders import Feeder
from precompute.bdgd.findings import Findings
from precompute.bdgd.geodatabase import Geodatabase, Point, Row
from precompute.network.names import Names

_SHORTEST_SPAN_M = 0.1
_USUAL_R_PCT, _USUAL_X_PCT = 1.5, 3.5
_USUAL_REGULATOR_KVA = 276.0


@dataclass(frozen=True, slots=True)
class Conductor:
    name: str
    r1_ohm_per_km: float
    x1_ohm_per_km: float
    rated_a: float


@dataclass(slots=True, eq=False)
class Branch:
    """Tracing turns it so that `bus1` faces the source, and keeps only its live phases."""

    name: str
    feeder: str
    bus1: str
    bus2: str
    phases: str
    ends: tuple[Point, Point] | None


@dataclass(slots=True, eq=False)
class Span(Branch):
    conductor: Conductor
    length_m: float
    has_neutral: bool


@dataclass(slots=True, eq=False)
class Switch(Branch):
    kind: codes.SwitchKind
    closed: bool
    link: str


@dataclass(slots=True, eq=False)
class Regulator(Branch):
    unit_kva: float
    """Of one unit's series winding, which is a tenth of what passes through it."""
    target_pu: float


@dataclass(slots=True, eq=False)
class Capacitor(Branch):
    """It hangs from whichever of its buses is live."""

    kvar: float


@dataclass(slots=True, eq=False)
class Transformer(Branch):
    id: str
    kva: float
    secondary_kv: float
    """Line to line, or across the whole winding of a single-phase one."""
    secondary_phases: str
    """Of a single-phase one: two where it has a centre tap."""
    primary_grounded: bool
    secondary_grounded: bool
    r_pct: float
    x_pct: float


@dataclass(frozen=True, slots=True)
class SubstationTransformer:
    mva: float
    primary_kv: float


@dataclass(slots=True)
class Equipment:
    spans: list[Span] = field(default_factory=list)
    switches: list[Switch] = field(default_factory=list)
    regulators: list[Regulator] = field(default_factory=list)
    capacitors: list[Capacitor] = field(default_factory=list)
    transformers: list[Transformer] = field(default_factory=list)
    substation_transformers: dict[str, SubstationTransformer] = field(default_factory=dict)


class FeederReader:
    """Reads the rows of the chosen feeders, and names their buses and elements."""

    def __init__(self, base: Geodatabase, feeders: Sequence[Feeder], findings: Findings) -> None:
        self._base, self.feeders, self.findings = base, feeders, findings
        self.buses, self.lines, self.transformers = Names(), Names(), Names()

    def rows(self, layer: str, required: str, optional: str = "", essential: bool = False) -> Iterator[Row]:
        where = ("CTMT", [feeder.id for feeder in self.feeders])
        return self._rows(layer, required, optional, where, essential)

    def equipment(self) -> Equipment:
        switches = list(self._switches())  # first, so that a switch keeps a name that a span has too
        return Equipment(
            list(self._spans()),
            switches,
            list(self._regulators()),
            list(self._capacitors()),
            list(self._transformers()),
            dict(self._substation_transformers()),
        )

    def _rows(
        self, layer: str, required: str, optional: str, where: tuple[str, list[str]], essential: bool = False
    ) -> Iterator[Row]:
        if essential or self._base.has(layer):
            yield from self._base.rows(layer, required, optional, where)
        elif where[1]:
            self.findings.add("bdgd_layer_missing", layer=layer)

    def _units(self, layer: str, required: str, optional: str, essential: bool = False) -> Iterator[Row]:
        fields = f"COD_ID PAC_1 {required}", f"PAC_2 SIT_ATIV shape {optional}"
        for row in self.rows(layer, *fields, essential):
            if row.in_service:
                yield row
            else:
                self.findings.add("bdgd_dropped_out_of_service", row.id, layer=layer)

    def _hardware(self, layer: str, key: str, optional: str, ids: list[str]) -> dict[str, list[Row]]:
        found = defaultdict(list)
        for row in self._rows(layer, key, optional, (key, ids)):
            found[row.text(key)].append(row)
        return found

    def _branch(
        self, row: Row, names: Names, phase_field: str = "FAS_CON"
    ) -> tuple[str, str, str, str, str, tuple[Point, Point] | None]:
        phases = codes.phases_of(row.text(phase_field))
        if not phases:
            self.findings.unknown_code(row, phase_field, "ABC")
        first, second = self.buses.of(row.text("PAC_1")), self.buses.of(row.text("PAC_2"))
        return names.new(row.id), row.text("CTMT"), first, second, phases or "ABC", row.ends

    def _spans(self) -> Iterator[Span]:
        rows = list(self._units("SSDMT", "PAC_2 FAS_CON TIP_CND COMP", "", essential=True))
        used, names = Counter(row.text("TIP_CND") for row in rows), Names()
        conductors = {
            row.id: Conductor(names.new(row.id), row.number("R1"), row.number("X1"), row.number("CNOM"))
            for row in self._base.rows("SEGCON", "COD_ID R1 X1", "CNOM", ("COD_ID", used))
            if row.number("R1") and row.number("X1")
        }
        usual = next((conductors[code] for code, _ in used.most_common() if code in conductors), None)
        usual = usual or Conductor(names.new("1-0_AWG"), 0.6, 0.45, 200)
        for row in rows:
            if row.text("TIP_CND") not in conductors:
                self.findings.unknown_code(row, "TIP_CND", usual.name)
            if not row.number("COMP"):
                self.findings.add("bdgd_no_length", row.id, length_m=_SHORTEST_SPAN_M)
            yield Span(
                *self._branch(row, self.lines),
                conductor=conductors.get(row.text("TIP_CND"), usual),
                length_m=max(row.number("COMP"), _SHORTEST_SPAN_M),
                has_neutral=row.text("FAS_CON").endswith("N"),
            )

    def _switches(self) -> Iterator[Switch]:
        for row in self._units("UNSEMT", "PAC_2 FAS_CON TIP_UNID P_N_OPE", "CAP_ELO", essential=True):
            if row.text("TIP_UNID") not in codes.SWITCH_KINDS:
                self.findings.unknown_code(row, "TIP_UNID", "19")
            if row.text("P_N_OPE") not in ("A", "F"):
                self.findings.unknown_code(row, "P_N_OPE", "F")
            kind, link = codes.SWITCH_KINDS.get(row.text("TIP_UNID"), "switch"), row.text("CAP_ELO").upper()
            yield Switch(*self._branch(row, self.lines), kind, row.text("P_N_OPE") != "A", link)

    def _regulators(self) -> Iterator[Regulator]:
        rows = list(self._units("UNREMT", "PAC_2 FAS_CON", ""))
        hardware = self._hardware("EQRE", "UN_RE", "POT_NOM TEN_REG", [row.id for row in rows])
        for row in rows:
            unit = hardware[row.id][0] if hardware[row.id] else row
            kva, target_pu = codes.APPARENT_POWER_KVA.get(unit.text("POT_NOM")), unit.number("TEN_REG")
            if not 0.9 <= target_pu <= 1.1:
                self.findings.add("bdgd_no_regulator_target", row.id)
                target_pu = 1.0
            yield Regulator(*self._branch(row, self.transformers), kva or _USUAL_REGULATOR_KVA, target_pu)

    def _capacitors(self) -> Iterator[Capacitor]:
        names = Names()
        for row in self._units("UNCRMT", "FAS_CON POT_NOM", ""):
            if kvar := codes.REACTIVE_POWER_KVAR.get(row.text("POT_NOM")):
                yield Capacitor(*self._branch(row, names), kvar)
            else:
                self.findings.add("bdgd_dropped_unrated", row.id, layer=row.layer, code=row.text("POT_NOM"))

    def _transformers(self) -> Iterator[Transformer]:
        optional = "FAS_CON_S FAS_CON_T TIP_TRAFO"
        rows = list(self._units("UNTRMT", "FAS_CON_P POT_NOM TEN_LIN_SE", optional, essential=True))
        optional = "LIG_FAS_P LIG_FAS_S LIG_FAS_T TEN_SEC R XHL"
        hardware = self._hardware("EQTRMT", "UNI_TR_MT", optional, [row.id for row in rows])
        for row in rows:
            if row.number("POT_NOM"):
                yield self._transformer(row, hardware[row.id])
            else:
                self.findings.add("bdgd_dropped_unrated", row.id, layer=row.layer, code=row.text("POT_NOM"))

    def _transformer(self, row: Row, units: list[Row]) -> Transformer:
        """A bank of several units becomes one transformer of the whole rating."""
        branch = self._branch(row, self.transformers, "FAS_CON_P")
        unit = units[0] if units else row
        primary, secondary, tertiary = (
            unit.text(f"LIG_FAS_{side}") or row.text(f"FAS_CON_{side}") for side in "PST"
        )
        phases = "".join(dict.fromkeys(codes.phases_of(secondary) + codes.phases_of(tertiary)))
        rated_kv = codes.VOLTAGE_KV.get(unit.text("TEN_SEC"), 0.0)
        if len(branch[4]) == 3:
            phases, kv = "ABC", row.number("TEN_LIN_SE") or rated_kv
        elif row.text("TIP_TRAFO") == "MT" or len(phases) > 1:
            phases = "".join(dict.fromkeys(phases + "ABC"))[:2]
            kv = rated_kv or row.number("TEN_LIN_SE")
        else:
            phases, kv = phases or branch[4][0], row.number("TEN_LIN_SE") or rated_kv
        if not kv:
            self.findings.unknown_code(row, "TEN_LIN_SE", "0.38")
        if not (unit.number("R") and unit.number("XHL")):
            self.findings.add("bdgd_transformer_impedance", row.id, r_pct=_USUAL_R_PCT, x_pct=_USUAL_X_PCT)
        return Transformer(
            *branch,
            id=row.id,
            kva=row.number("POT_NOM"),
            secondary_kv=kv or 0.38,
            secondary_phases=phases,
            primary_grounded=primary == "ABCN",
            secondary_grounded=secondary != "ABC",
            r_pct=unit.number("R") or _USUAL_R_PCT,
            x_pct=unit.number("XHL") or _USUAL_X_PCT,
        )

    def _substation_transformers(self) -> Iterator[tuple[str, SubstationTransformer]]:
        ids = [feeder.transformer for feeder in self.feeders if feeder.transformer]
        hardware = self._hardware("EQTRAT", "UNI_TR_AT", "TEN_PRI", ids)
        for row in self._rows("UNTRAT", "COD_ID POT_NOM", "", ("COD_ID", ids)):
            primary_kv = hardware[row.id] and codes.VOLTAGE_KV.get(hardware[row.id][0].text("TEN_PRI"))
            if primary_kv and row.number("POT_NOM"):
                yield row.id, SubstationTransformer(row.number("POT_NOM"), primary_kv)
