"""A fuzzy load flow as tables."""

from precompute.loadflow.fuzzy import Bell, FuzzyLoadFlow
from service.entry.printing.terminal import print_table

SHOWN_ROWS = 60


def print_load_flow(flow: FuzzyLoadFlow, every_row: bool) -> None:
    """A table that would be long keeps only its worst rows, unless `every_row`."""
    limit = None if every_row else SHOWN_ROWS
    nodes, flows, losses = flow.nodes, flow.flows, flow.losses
    voltage_title = f"Voltages with loads at ±{100 * flow.uncertainty:g}%"
    flow_title, loss_title = "Flows, into each element at its first bus", "Losses"
    if limit and len(nodes) > limit:
        voltage_title += _part("furthest from 1 pu", len(nodes))
        nodes = tuple(sorted(nodes, key=lambda node: -abs(node.voltage_pu.centre - 1))[:limit])
    if limit and len(flows) > limit:
        flow_title += _part("largest", len(flows))
        flows = tuple(sorted(flows, key=lambda branch: -abs(branch.active_kw.centre))[:limit])
    if limit and len(losses) > limit:
        loss_title += _part("largest", len(losses))
        losses = tuple(sorted(losses, key=lambda loss: -loss.active_kw.centre)[:limit])
    print_table(
        voltage_title,
        ("bus", "phase", "pu", "low", "high", "degrees"),
        ((n.bus, n.phase, *_bounds(n.voltage_pu), f"{n.angle_deg:z.2f}") for n in nodes),
    )
    print_table(
        flow_title,
        ("element", "phase", "A", "kW", "kvar"),
        ((f.element, f.phase, *map(_spread, (f.current_a, f.active_kw, f.reactive_kvar))) for f in flows),
    )
    print_table(
        loss_title,
        ("element", "kW", "kvar"),
        (
            (s.element, _spread(s.active_kw, 2), _spread(s.reactive_kvar, 2))
            for s in (*losses, flow.total_loss)
        ),
    )
    if flow.taps:
        print_table(
            "Taps, held", ("regulator", "ratio"), ((t.regulator, f"{t.ratio:.5f}") for t in flow.taps)
        )


def _part(which: str, total: int) -> str:
    return f": the {SHOWN_ROWS} {which} of {total} (--all shows the rest)"


def _bounds(bell: Bell) -> list[str]:
    return [f"{value:.4f}" for value in (bell.centre, bell.low, bell.high)]


def _spread(bell: Bell, digits: int = 1) -> str:
    return f"{bell.centre:z.{digits}f} ± {bell.spread:.{digits}f}"
