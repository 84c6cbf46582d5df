"""A base's substations and feeders, and the choice among them."""

from collections.abc import Sequence
from dataclasses import dataclass

from analytics.errors import InputError, nearest_name
from precompute.bdgd.codes import VOLTAGE_KV
from precompute.bdgd.geodatabase import Geodatabase, Row

ENERGY_FIELDS = " ".join(f"ENE_{month:02}" for month in range(1, 13))
_HOURS_PER_YEAR = 8760


@dataclass(frozen=True, slots=True)
class Feeder:
    id: str
    name: str
    substation: str
    substation_name: str
    transformer: str
    """The substation's, or empty."""
    busbar: str
    first_node: str
    voltage_code: str
    operating_pu: float
    mean_kw: float

    @property
    def nominal_kv(self) -> float | None:
        return VOLTAGE_KV.get(self.voltage_code)


def mean_kw(row: Row) -> float:
    """From twelve months of energy."""
    return sum(map(row.number, ENERGY_FIELDS.split())) / _HOURS_PER_YEAR


def list_feeders(base: Geodatabase) -> list[Feeder]:
    names = (
        {row.id: row.text("NOME") for row in base.rows("SUB", "COD_ID", "NOME")} if base.has("SUB") else {}
    )
    rows = base.rows("CTMT", "COD_ID SUB PAC_INI TEN_NOM", f"NOME BARR UNI_TR_AT TEN_OPE {ENERGY_FIELDS}")
    feeders = [
        Feeder(
            id=row.id,
            name=row.text("NOME"),
            substation=row.text("SUB"),
            substation_name=names.get(row.text("SUB"), ""),
            transformer=row.text("UNI_TR_AT"),
            busbar=row.text("BARR"),
            first_node=row.text("PAC_INI"),
            voltage_code=row.text("TEN_NOM"),
            operating_pu=row.number("TEN_OPE"),
            mean_kw=mean_kw(row),
        )
        for row in rows
    ]
    if not feeders:
        raise InputError(f"{base.path}: the layer CTMT has no feeder")
    return sorted(feeders, key=lambda feeder: (feeder.substation, feeder.id))


def choose_feeders(feeders: Sequence[Feeder], substation: str | None, ids: Sequence[str]) -> list[Feeder]:
    """Those of one substation, or those named; or all, where the base has one substation."""
    if substation is not None and ids:
        raise InputError("give --substation or --feeder, not both")
    if ids:
        by_id, by_name = [f.id for f in feeders], [f.name for f in feeders]
        found = {index for text in ids for index in _matches("feeder", text, by_id, by_name)}
    elif substation is not None:
        by_id, by_name = [f.substation for f in feeders], [f.substation_name for f in feeders]
        found = set(_matches("substation", substation, by_id, by_name))
    elif (count := len({feeder.substation for feeder in feeders})) > 1:
        raise InputError(f"the base has {count} substations: choose with --substation or --feeder")
    else:
        found = set(range(len(feeders)))
    chosen = [feeders[index] for index in sorted(found)]
    if unknown := [feeder for feeder in chosen if feeder.nominal_kv is None]:
        raise InputError(
            *(
                f'feeder "{feeder.id}": TEN_NOM "{feeder.voltage_code}" in the layer CTMT is no voltage '
                "code; correct it, or choose the other feeders with --feeder"
                for feeder in unknown
            )
        )
    return chosen


def _matches(kind: str, text: str, ids: list[str], names: list[str]) -> list[int]:
    for known in (ids, names):
        found = [index for index, other in enumerate(known) if other and other.lower() == text.lower()]
        if len({ids[index] for index in found}) > 1:
            raise InputError(f'several {kind}s are called "{text}"; give the id, such as "{ids[found[0]]}"')
        if found:
            return found
    hint = nearest_name(text, {*ids, *names}) or "; run the command with the file alone to list them"
    raise InputError(f'the base has no {kind} "{text}"{hint}')
