"""The kinds of panel that the dashboards use, each with one look."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TypeVar

from grafana_foundation_sdk.builders import bargauge, common, dashboard, geomap, stat, table, timeseries
from grafana_foundation_sdk.models import common as options
from grafana_foundation_sdk.models import dashboard as model
from grafana_foundation_sdk.models.geomap import TooltipMode

from service.outputs.grafana.queries import INFLUXDB, Column, Target, newest_rows, series

PER_UNIT = "suffix: pu"
KILOMETRES = "suffix: km"
SHARE = "percentunit"
NUMBER = "none"

_Panel = TypeVar("_Panel", bargauge.Panel, geomap.Panel, stat.Panel, table.Panel, timeseries.Panel)


@dataclass(frozen=True, slots=True)
class Scale:
    """A unit, and colours: `color` holds up to the first step, and each step from its value on."""

    unit: str
    decimals: int
    color: str = "blue"
    steps: tuple[tuple[float, str], ...] = ()

    def thresholds(self) -> dashboard.ThresholdsConfig:
        steps = [model.Threshold(value, color) for value, color in ((None, self.color), *self.steps)]
        return dashboard.ThresholdsConfig().mode(model.ThresholdsMode.ABSOLUTE).steps(steps)


COUNT = Scale(NUMBER, 0)
TROUBLE_COUNT = Scale(NUMBER, 0, "green", ((1, "red"),))


def setting(name: str, value: object) -> model.DynamicConfigValue:
    return model.DynamicConfigValue(id_val=name, value=value)


def legend() -> common.VizLegendOptions:
    return (
        common.VizLegendOptions()
        .show_legend(True)
        .display_mode(options.LegendDisplayMode.LIST)
        .placement(options.LegendPlacement.BOTTOM)
    )


def _titled(panel: _Panel, title: str, *targets: Target) -> _Panel:
    return panel.title(title).datasource(INFLUXDB).targets(list(targets)).height(9).span(12)


def _scaled(panel: _Panel, scale: Scale) -> _Panel:
    return panel.unit(scale.unit).decimals(scale.decimals).thresholds(scale.thresholds())


def _last_value() -> common.ReduceDataOptions:
    return common.ReduceDataOptions().calcs(["lastNotNull"]).values(False)


def figure(title: str, target: Target, scale: Scale, absent: str = "0") -> stat.Panel:
    """One large number. InfluxDB counts no rows as no answer, which is shown as `absent`."""
    panel = _scaled(_titled(stat.Panel(), title, target), scale).height(4).span(4)
    return panel.reduce_options(_last_value()).graph_mode(options.BigValueGraphMode.NONE).no_value(absent)


def words(title: str, query: str) -> stat.Panel:
    """One large text. Left to itself, a stat panel looks at numeric fields only."""
    panel = figure(title, series(query, "Text"), Scale("string", 0), "-")
    return panel.reduce_options(_last_value().fields("/^Text$/"))


def moment(title: str, query: str) -> stat.Panel:
    """How long ago a query's row is."""
    panel = figure(title, series(query), Scale("dateTimeFromNow", 0), "-")
    return panel.reduce_options(_last_value().fields("/^Time$/"))


def bars(title: str, targets: Sequence[Target], scale: Scale) -> bargauge.Panel:
    """A bar for each series."""
    panel = _scaled(_titled(bargauge.Panel(), title, *targets), scale).reduce_options(_last_value())
    # Without a display name of its own, a lone bar is drawn with none.
    panel.display_name("${__series.name}")
    return panel.orientation(options.VizOrientation.HORIZONTAL).display_mode(
        options.BarGaugeDisplayMode.BASIC
    )


def history(title: str, target: Target, scale: Scale) -> timeseries.Panel:
    """Series over time, with a dashed line at each of the scale's steps."""
    dashed = common.GraphThresholdsStyleConfig().mode(options.GraphThresholdsStyleMode.DASHED)
    panel = _scaled(_titled(timeseries.Panel(), title, target), scale).legend(legend())
    return panel.thresholds_style(dashed) if scale.steps else panel


def scatter(title: str, target: Target, scale: Scale) -> timeseries.Panel:
    """Separate events over time."""
    return history(title, target, scale).draw_style(options.GraphDrawStyle.POINTS).point_size(7)


def listing(title: str, measurement: str, columns: Sequence[Column], where: str) -> table.Panel:
    """The newest rows of a measurement."""
    panel = _titled(table.Panel(), title, newest_rows(measurement, columns, where)).span(24)
    for column in columns:
        if column.unit:
            panel.override_by_name(
                column.title, [setting("unit", column.unit), setting("decimals", column.decimals)]
            )
    return panel.filterable(True).no_value("-").sort_by([newest_first()])


def newest_first() -> common.TableSortByFieldState:
    return common.TableSortByFieldState().display_name("Time").desc(True)


def colored_cells(scale: Scale) -> list[model.DynamicConfigValue]:
    """The override that colours a column's text by its value."""
    return [
        setting("thresholds", scale.thresholds().build()),
        setting("color", {"mode": "thresholds"}),
        setting("custom.cellOptions", {"type": "color-text"}),
    ]


def marker_map(title: str, target: Target, size_by: str) -> geomap.Panel:
    """Rows with a Latitude and a Longitude, sized by a column that runs from 0 to 1."""
    place = (
        common.FrameGeometrySource()
        .mode(options.FrameGeometrySourceMode.COORDS)
        .latitude("Latitude")
        .longitude("Longitude")
    )
    style = {
        "color": {"fixed": "red"},
        "opacity": 0.6,
        "size": {"field": size_by, "fixed": 5, "min": 3, "max": 16},
        "symbol": {"mode": "fixed", "fixed": "img/icons/marker/circle.svg"},
    }
    layer = common.MapLayerOptions().type("markers").name(title).location(place).tooltip(True)
    return (
        _titled(geomap.Panel(), title, target)
        .basemap(common.MapLayerOptions().type("default").name("Base map"))
        .layers([layer.config({"showLegend": False, "style": style})])
        .view(geomap.MapViewConfig().id("fit").all_layers(True).zoom(15).padding(20))
        .controls(geomap.ControlsOptions().show_zoom(True).show_scale(True).show_attribution(True))
        .tooltip(geomap.TooltipOptions().mode(TooltipMode.DETAILS))
        .override_by_name(size_by, [setting("unit", SHARE), setting("min", 0), setting("max", 1)])
    )
