"""What every dashboard has around its panels: variables, incident marks and links to the others."""

from collections.abc import Sequence

from grafana_foundation_sdk.builders import dashboard
from grafana_foundation_sdk.cog.builder import Builder
from grafana_foundation_sdk.models import dashboard as model

from service.outputs.grafana.queries import ACTIVE, IN_NETWORK, IN_RANGE, INFLUXDB, Target

TAG = "sagwatch"


def framed(
    name: str, title: str, since: str, panels: Sequence[Builder[model.Panel]], by_meter: bool = False
) -> model.Dashboard:
    """Panels fill each row of 24 columns from the left."""
    links = (
        dashboard.DashboardLink("").type(model.DashboardLinkType.DASHBOARDS).tags([TAG]).include_vars(True)
    )
    marks = _incident_marks()
    for control in (links.build(), marks.build()):
        control.placement = None  # type: ignore[assignment]  # the SDK's default hides them in a menu
    board = (
        dashboard.Dashboard(f"Sagwatch: {title}")
        .uid(f"{TAG}-{name}")
        .tags([TAG])
        .time(f"now-{since}", "now")
        .refresh("10s")
        .tooltip(model.DashboardCursorSync.CROSSHAIR)
        .link(links)
        .annotation(marks)
        .with_variable(_variable("network", 'SHOW TAG VALUES WITH KEY = "network"'))
    )
    if by_meter:
        board.with_variable(_variable("meter", f'SHOW TAG VALUES WITH KEY = "meter" WHERE {IN_NETWORK}'))
    for number, panel in enumerate(panels, 1):
        panel.build().id_val = number
        board.with_panel(panel)
    return board.build()


def _variable(name: str, query: str) -> dashboard.QueryVariable:
    return (
        dashboard.QueryVariable(name)
        .label(name.capitalize())
        .datasource(INFLUXDB)
        .query(query)
        .refresh(model.VariableRefresh.ON_DASHBOARD_LOAD)
        .sort(model.VariableSort.ALPHABETICAL_ASC)
    )


def _incident_marks() -> dashboard.AnnotationQuery:
    query = (
        'SELECT "message" FROM "alert" '
        f"""WHERE {IN_RANGE} AND "kind" = 'fault_located' AND {ACTIVE} ORDER BY time DESC LIMIT 200"""
    )
    target = {"refId": "Incidents", "fromAnnotations": True, "query": query, "textColumn": "message"}
    return (
        dashboard.AnnotationQuery()
        .name("Incidents")
        .datasource(INFLUXDB)
        .enable(True)
        .icon_color("red")
        .target(Target(target))
    )
