"""A meter's events on the ITIC curve."""

from grafana_foundation_sdk.builders import xychart
from grafana_foundation_sdk.models import common as options
from grafana_foundation_sdk.models import xychart as model

from analytics.tolerance_curves import ITIC, Steps, outline
from service.outputs.grafana.panels import PER_UNIT, legend, setting
from service.outputs.grafana.queries import ACTIVE, AT_METER, Column, Target, newest_rows

SHORTEST_MS = 10
LONGEST_MS = 180_000
DURATION = "Duration"

_BUILT_IN = options.DataSourceRef(type_val="grafana", uid="grafana")
_MIXED = options.DataSourceRef(type_val="datasource", uid="-- Mixed --")


def itic_panel() -> xychart.Panel:
    columns = [Column("duration_ms", DURATION), Column("voltage_pu", "Events"), Column("phases", "Phases")]
    limits = {"ITIC lower limit": ITIC.lower, "ITIC upper limit": ITIC.upper}
    by_duration = xychart.XychartXYSeriesConfigX().matcher(
        xychart.MatcherConfig().id("byName").options(DURATION)
    )
    panel = (
        xychart.Panel()
        .title("Events on the ITIC curve")
        .description("Equipment should ride through what lies between the two limits.")
        .datasource(_MIXED)
        .targets([newest_rows("aggregate", columns, f"{AT_METER} AND {ACTIVE}", 5000), _curves(limits)])
        .mapping(model.SeriesMapping.AUTO)
        .series([xychart.XYSeriesConfig().x(by_duration)])
        .show(model.XYShowMode.POINTS)
        .unit(PER_UNIT)
        .legend(legend())
        .height(11)
        .span(16)
    )
    logarithmic = setting("custom.scaleDistribution", {"type": "log", "log": 10})
    panel.override_by_name(DURATION, [setting("unit", "ms"), logarithmic])
    for name in limits:
        red = setting("color", {"mode": "fixed", "fixedColor": "red"})
        panel.override_by_name(name, [setting("custom.show", "lines"), red])
    # Grafana takes an XY chart with no version for one in the format before 11.1, and fails to convert it.
    panel.build().plugin_version = "12.0.0"
    return panel


def _curves(limits: dict[str, Steps]) -> Target:
    """The limits as data held in the dashboard itself, since they are not in InfluxDB."""
    frames = [
        {
            "schema": {"refId": "B", "fields": [{"name": n, "type": "number"} for n in (DURATION, name)]},
            "data": {"values": list(zip(*outline(steps, SHORTEST_MS, LONGEST_MS), strict=True))},
        }
        for name, steps in limits.items()
    ]
    return Target({"refId": "B", "datasource": _BUILT_IN, "queryType": "snapshot", "snapshot": frames})
