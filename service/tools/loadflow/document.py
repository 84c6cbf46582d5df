"""A fuzzy load flow as JSON."""

from precompute.loadflow.fuzzy import Bell, FuzzyLoadFlow, Loss


def load_flow_document(flow: FuzzyLoadFlow) -> dict[str, object]:
    return {
        "uncertainty": flow.uncertainty,
        "iterations": flow.iterations,
        "nodes": [
            {"bus": n.bus, "phase": n.phase, **_bell("voltage", "pu", n.voltage_pu), "angle_deg": n.angle_deg}
            for n in flow.nodes
        ],
        "flows": [
            {
                "element": branch.element,
                "bus": branch.bus,
                "phase": branch.phase,
                **_bell("current", "a", branch.current_a),
                **_bell("active", "kw", branch.active_kw),
                **_bell("reactive", "kvar", branch.reactive_kvar),
            }
            for branch in flow.flows
        ],
        "losses": [{"element": loss.element, **_loss(loss)} for loss in flow.losses],
        "total_loss": _loss(flow.total_loss),
        "taps": [{"regulator": tap.regulator, "ratio": tap.ratio} for tap in flow.taps],
    }


def _loss(loss: Loss) -> dict[str, float]:
    return _bell("active", "kw", loss.active_kw) | _bell("reactive", "kvar", loss.reactive_kvar)


def _bell(name: str, unit: str, bell: Bell) -> dict[str, float]:
    values = {name: bell.centre, "low": bell.low, "high": bell.high, "spread": bell.spread}
    return {f"{key}_{unit}": value for key, value in values.items()}
