"""InfluxQL queries as Grafana stores them. The SDK has no builder for this data source."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass

from grafana_foundation_sdk.cog.builder import Builder
from grafana_foundation_sdk.cog.variants import Dataquery
from grafana_foundation_sdk.models.common import DataSourceRef

DATASOURCE_UID = "sagwatch-influxdb"
INFLUXDB = DataSourceRef(type_val="influxdb", uid=DATASOURCE_UID)

IN_NETWORK = '"network" =~ /^$network$/'
IN_RANGE = f"{IN_NETWORK} AND $timeFilter"
AT_METER = f'{IN_RANGE} AND "meter" =~ /^$meter$/'
ACTIVE = '"active" = 1'
"""A row that a revision retired stays in InfluxDB, with `active` 0."""

TABLE_ROWS = 500
CURRENT_WITHIN_S = 2 * 86_400
"""How far back the `current_` measurements are read. InfluxDB 3 Core allows a query about three days."""


@dataclass(frozen=True, slots=True)
class Column:
    """A field or a tag. It is a number if it has a `unit`, which is one of Grafana's unit ids."""

    field: str
    title: str
    unit: str | None = None
    decimals: int | None = None


class Target(Dataquery, Builder[Dataquery]):
    """A query in the data source's own JSON."""

    def __init__(self, document: Mapping[str, object]) -> None:
        self._document = document

    def build(self) -> Dataquery:
        return self

    def to_json(self) -> Mapping[str, object]:
        return self._document


def series(query: str, alias: str = "", ref_id: str = "A") -> Target:
    """A query that gives one time series for each set of tags."""
    return _target(query, "time_series", ref_id, alias)


def latest(measurement: str, fields: Iterable[str], tags: Sequence[str]) -> str:
    """A subquery that gives the newest point of each series of a `current_` measurement."""
    selected = "".join(f', "{name}"' for name in fields if name not in tags)
    groups = "".join(f', "{name}"' for name in tags)
    return (
        f'(SELECT last("active") AS "active"{selected} FROM "{measurement}" '
        f'WHERE {IN_NETWORK} AND time > now() - {CURRENT_WITHIN_S}s GROUP BY "network"{groups})'
    )


def newest_rows(measurement: str, columns: Sequence[Column], where: str, limit: int = TABLE_ROWS) -> Target:
    """A query that gives one table, whose columns are named by their titles. It may read a subquery."""
    source = measurement if measurement.startswith("(") else f'"{measurement}"'
    selected = ", ".join(f'"{column.field}" AS "{column.title}"' for column in columns)
    query = f"SELECT {selected} FROM {source} WHERE {where} ORDER BY time DESC LIMIT {limit}"
    return _target(query, "table", "A", "")


def _target(query: str, result_format: str, ref_id: str, alias: str) -> Target:
    return Target(
        {
            "refId": ref_id,
            "datasource": INFLUXDB,
            "rawQuery": True,
            "query": query,
            "resultFormat": result_format,
            "alias": alias,
        }
    )
