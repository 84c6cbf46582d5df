"""The five dashboards."""

from grafana_foundation_sdk.builders import common, dashboard, stat, table, timeseries
from grafana_foundation_sdk.models import common as options
from grafana_foundation_sdk.models import dashboard as model

from analytics.events import SAG_BELOW_PU, SWELL_ABOVE_PU
from analytics.prodist.impact_factor import LIMIT
from analytics.prodist.regions import REGIONS
from service.outputs.grafana import panels
from service.outputs.grafana.frame import framed
from service.outputs.grafana.itic_panel import itic_panel
from service.outputs.grafana.panels import (
    COUNT,
    KILOMETRES,
    NUMBER,
    PER_UNIT,
    SHARE,
    TROUBLE_COUNT,
    Scale,
    setting,
)
from service.outputs.grafana.queries import (
    ACTIVE,
    AT_METER,
    IN_NETWORK,
    IN_RANGE,
    Column,
    latest,
    newest_rows,
    series,
)

IMPACT = Scale(NUMBER, 3, "green", ((LIMIT, "red"),))
VOLTAGE = Scale(PER_UNIT, 3, "red", ((SAG_BELOW_PU, "green"), (SWELL_ABOVE_PU, "red")))
MARGIN = Scale("percent", 1, "red", ((0, "orange"), (10, "green")))
PROBABILITY = Scale(SHARE, 0, "orange", ((0.5, "green"),))
LAG = Scale("s", 1, "green", ((60, "red"),))

JOINED_WITHIN_MS = 30 * 60_000
"""A longer time between two readings is drawn as a gap."""

LOCATED = f'{IN_RANGE} AND {ACTIVE} AND "located" = 1'
LINE = Column("line", "Line")
CHANCE = Column("probability", "Probability", SHARE, 0)
DISTANCE = Column("distance_km", "From the source", KILOMETRES, 2)
DEVICE = Column("device", "Device")
FAULT_CURRENT = Column("fault_ka", "Current", "suffix: kA", 2)
ASSUMED = Column("assumed", "Assumed")
STRESS = [
    Column("duty", "Duty"),
    Column("peak_kv", "Peak", "suffix: kV", 1),
    Column("rrrv_kv_per_us", "Rate of rise", "suffix: kV/µs", 2),
]
MARGINS = [
    Column("peak_margin_pct", "Peak margin", "percent", 1),
    Column("rrrv_margin_pct", "Rate margin", "percent", 1),
    Column("current_margin_pct", "Current margin", "percent", 1),
]


def all_dashboards() -> list[model.Dashboard]:
    return [_overview(), _meter(), _faults(), _trv(), _health()]


def _overview() -> model.Dashboard:
    impact = f'SELECT last("value") FROM "impact_factor" WHERE {IN_RANGE} AND {ACTIVE} GROUP BY "meter"'
    events = f'SELECT "voltage_pu" FROM "aggregate" WHERE {IN_RANGE} AND {ACTIVE} GROUP BY "meter"'
    to_meter = dashboard.DashboardLink("Open this meter").url(
        "/d/sagwatch-meter?var-network=${network}&var-meter=${__field.labels.meter}"
    )
    return framed(
        "overview",
        "network overview",
        "7d",
        [
            *_latest_fault(),
            _silent_meters(),
            _standing_alerts("Needs attention", ACTIVE),
            panels.bars("Impact factor", [series(impact, "$tag_meter")], IMPACT)
            .description(f"PRODIST's score for the last 30 days. The reference is {LIMIT:g}.")
            .min(0)
            .max(1.5 * LIMIT)
            .data_links([to_meter])
            .span(8),
            panels.scatter("Sags and swells", series(events, "$tag_meter"), VOLTAGE).span(16),
            _incidents(),
        ],
    )


def _meter() -> model.Dashboard:
    counted = f'SELECT count("voltage_pu") FROM "aggregate" WHERE {AT_METER} AND {ACTIVE}'
    regions = [series(f"{counted} AND \"region\" = '{name}'", name, ref_id=name) for name in REGIONS]
    impact = f'SELECT "value" FROM "impact_factor" WHERE {AT_METER} AND {ACTIVE}'
    columns = [
        Column("class", "Class"),
        Column("region", "Region"),
        Column("phases", "Phases"),
        Column("voltage_pu", "Voltage", PER_UNIT, 3),
        Column("duration_ms", "Duration", "suffix: ms", 0),
    ]
    return framed(
        "meter",
        "meter",
        "30d",
        [
            itic_panel(),
            panels.bars("Events by sensitivity region", regions, COUNT)
            .description("Aggregated events in the time range. A region with none has no bar.")
            .min(0)
            .height(11)
            .span(8),
            panels.history("Impact factor", series(impact, "30 days up to each day"), IMPACT)
            .line_interpolation(options.LineInterpolation.STEP_AFTER)
            .min(0)
            .axis_soft_max(1.2 * LIMIT),
            _readings("Voltage", "voltage_pu", VOLTAGE),
            _readings("Harmonic distortion", "thd_pct", Scale("percent", 1)).span(8),
            _readings("Flicker (Pst)", "pst", Scale(NUMBER, 2)).span(8),
            _readings("Unbalance", "unbalance_pct", Scale("percent", 1), by_phase=False).span(8),
            panels.listing("Aggregated events", "aggregate", columns, f"{AT_METER} AND {ACTIVE}"),
        ],
        by_meter=True,
    )


def _faults() -> model.Dashboard:
    ranked = f"{IN_RANGE} AND {ACTIVE}"
    by_rank = common.TableSortByFieldState().display_name("Rank").desc(False)
    gauge = [
        setting("custom.cellOptions", {"type": "gauge", "mode": "basic"}),
        setting("min", 0),
        setting("max", 1),
    ]
    gauge.append(setting("thresholds", PROBABILITY.thresholds().build()))
    place = [Column("latitude", "Latitude"), Column("longitude", "Longitude"), LINE, CHANCE]
    on_map = newest_rows("candidate", place, f'{ranked} AND "latitude" >= -90')
    count = series(f'SELECT count("id") FROM "incident" WHERE {LOCATED}')
    outages = [Column("subject", "Device or meter"), Column("feeder", "Feeder"), Column("message", "Message")]
    return framed(
        "faults",
        "fault locations",
        "24h",
        [
            *_latest_fault(),
            panels.figure("Located faults", count, COUNT),
            panels.listing(
                "Ranked lines", "candidate", [Column("rank", "Rank"), LINE, CHANCE, DISTANCE], ranked
            )
            .description("The likeliest lines of each incident, newest incident first.")
            .sort_by([panels.newest_first(), by_rank])
            .override_by_name(CHANCE.title, gauge)
            .height(13)
            .span(12),
            panels.marker_map("Map", on_map, CHANCE.title)
            .description("Larger is likelier. Empty unless the site file has geographic = true.")
            .height(13),
            panels.listing(
                "Outages", "alert", outages, f"""{IN_RANGE} AND "kind" = 'outage' AND "withdrawn" = 0"""
            ),
            _incidents(),
        ],
    )


def _trv() -> model.Dashboard:
    fault = Column("fault", "Fault")
    fields = [column.field for column in (FAULT_CURRENT, *STRESS, *MARGINS, ASSUMED)]
    study = latest("current_trv_study", ["margin_pct", *fields], ("device", "fault"))
    cleared = f"{IN_RANGE} AND {ACTIVE}"
    assessed = f'{cleared} AND "assessed" = 1'
    least = f'SELECT min("margin_pct") FROM {study} WHERE {ACTIVE} GROUP BY "device"'
    each = f'SELECT "margin_pct" FROM "trv_duty" WHERE {assessed} GROUP BY "device"'
    return framed(
        "trv",
        "TRV margins",
        "90d",
        [
            _standing_alerts("Superseded equipment", f"\"kind\" = 'trv_superseded' AND {ACTIVE}"),
            panels.bars("Least margin", [series(least, "$tag_device")], MARGIN)
            .description("At the worst faults that each rated device can meet. Below 0 it is superseded.")
            .min(-100)
            .max(100)
            .span(8),
            panels.scatter("Margin at each fault cleared", series(each, "$tag_device"), MARGIN).span(16),
            _duties("Worst duties, by study", study, fault, ACTIVE),
            _duties("Duties at the faults cleared", "trv_duty", Column("fault_type", "Fault"), assessed),
            panels.listing(
                "Not assessed", "trv_duty", [DEVICE, FAULT_CURRENT], f'{cleared} AND "assessed" = 0'
            )
            .description("Faults cleared by a device with no rating in the site file. It may not be safe.")
            .height(6),
        ],
    )


def _duties(title: str, measurement: str, fault: Column, where: str) -> table.Panel:
    columns = [DEVICE, fault, FAULT_CURRENT, *STRESS, *MARGINS, ASSUMED]
    panel = panels.listing(title, measurement, columns, where)
    for column in MARGINS:
        panel.override_by_name(column.title, panels.colored_cells(MARGIN))
    return panel


def _health() -> model.Dashboard:
    states = {"0": model.ValueMappingResult("No", "red"), "1": model.ValueMappingResult("Yes", "green")}
    rate = Scale("suffix: /s", 1)
    return framed(
        "health",
        "service health",
        "6h",
        [
            _present("Connected to the broker", "connected", COUNT, model.ValueMap(options=states)).span(6),
            _present("Lag", "lag_s", LAG).span(6),
            _present("Waiting in the outbox", "outbox_rows", COUNT).span(6),
            _silent_meters().span(6),
            _trend("Messages", 'non_negative_derivative(max("messages"), 1s)', rate),
            _trend("Rejected messages", 'non_negative_derivative(max("rejected"), 1s)', rate),
            _trend("Age of the oldest message not yet analysed", 'max("lag_s")', LAG),
            _trend("Outbox depth", 'max("outbox_rows")', COUNT),
        ],
    )


def _latest_fault() -> list[stat.Panel]:
    def newest(field: str) -> str:
        return f'SELECT last("{field}") FROM "incident" WHERE {LOCATED}'

    return [
        panels.words("Latest fault: feeder", newest("feeder")),
        panels.moment("When", newest("line")),
        panels.words("Outcome", newest("outcome")),
        panels.words("Cleared by", newest("cleared_by")),
        panels.figure("To patrol", series(newest("zone_km")), Scale(KILOMETRES, 2), "-"),
    ]


def _incidents() -> table.Panel:
    columns = [
        Column("feeder", "Feeder"),
        Column("outcome", "Outcome"),
        LINE,
        CHANCE,
        DISTANCE,
        Column("fault_type", "Type"),
        Column("phases", "Phases"),
        Column("current_a", "Current", "amp", 2),
        Column("cleared_by", "Cleared by"),
        Column("zone", "Lines to patrol (90%)"),
        Column("reason", "Why it is not located"),
    ]
    return panels.listing("Incidents", "incident", columns, f"{IN_RANGE} AND {ACTIVE}")


def _standing_alerts(title: str, where: str) -> table.Panel:
    since = Column("start_ms", "Since", "dateTimeAsIso")
    columns = [since, Column("kind", "Kind"), Column("subject", "Subject"), Column("message", "Message")]
    standing = latest("current_alert", [column.field for column in columns], ("kind", "subject"))
    return (
        panels.listing(title, standing, columns, where)
        .description("Alerts that still hold, however long ago they started.")
        .override_by_name("Kind", [setting("custom.width", 150)])
        .override_by_name("Subject", [setting("custom.width", 150)])
        .override_by_name("Since", [setting("custom.width", 190)])
        .override_by_name("Time", [setting("custom.hidden", True)])
        .override_by_name("Message", [setting("custom.inspect", True)])
        .height(7)
    )


def _readings(title: str, field: str, scale: Scale, by_phase: bool = True) -> timeseries.Panel:
    groups, alias = ('time($__interval), "phase"', "$tag_phase") if by_phase else ("time($__interval)", title)
    query = f'SELECT mean("{field}") FROM "reading" WHERE {AT_METER} GROUP BY {groups} fill(null)'
    return panels.history(title, series(query, alias), scale).interval("1m").span_nulls(JOINED_WITHIN_MS)


def _silent_meters() -> stat.Panel:
    return _present("Silent meters", "meters_silent", TROUBLE_COUNT)


def _present(title: str, field: str, scale: Scale, *named_values: model.ValueMap) -> stat.Panel:
    """From the last minute only, so that a stopped service does not look well."""
    query = f'SELECT last("{field}") FROM "service" WHERE {IN_NETWORK} AND time > now() - 1m'
    nothing = model.DashboardSpecialValueMapOptions(
        model.SpecialValueMatch.NULL, model.ValueMappingResult("No report", "red")
    )
    panel = panels.figure(title, series(query), scale, "No report")
    return panel.mappings([model.SpecialValueMap(options=nothing), *named_values])


def _trend(title: str, expression: str, scale: Scale) -> timeseries.Panel:
    query = f'SELECT {expression} FROM "service" WHERE {IN_RANGE} GROUP BY time($__interval) fill(null)'
    return panels.history(title, series(query, title), scale).interval("20s").min(0)
