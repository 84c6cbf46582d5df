"""What `sagwatch calibration` prints."""

from typing import Any

from service.entry.printing.terminal import print_table


def print_calibration(document: dict[str, Any]) -> None:
    print_table(
        "Clocks", ("Meter", "Offset, s", "Drift, s a day", "What it means"), map(_clock, document["clocks"])
    )
    if not document["model"]:
        print("This site has no model with a meter on it, so only clocks are learned.")
        return
    print_table(
        f"The model, after {document['faults']} faults and {document['findings']} crews' findings",
        ("Quantity", "Error", "What it means"),
        (
            (one["title"], f"{one['error']:+.1%} ± {one['spread']:.1%}", one["text"])
            for one in document["model"]
        ),
    )
    if document["relays"]:
        rows = ((one["device"], one["faults"], one["text"]) for one in document["relays"])
        print_table("Relays", ("Device", "Faults", "What it means"), rows)
    print("Each ± is one standard deviation. After you correct the model, what it touches is learned again.")


def _clock(clock: dict[str, Any]) -> tuple[str | None, ...]:
    return (
        clock["name"] or clock["meter"],
        _seconds(clock["offset_ms"], clock["spread_ms"]),
        _seconds(clock["drift_ms_per_day"], clock["drift_spread_ms_per_day"]),
        clock["text"],
    )


def _seconds(value_ms: float | None, spread_ms: float | None) -> str | None:
    if value_ms is None:
        return None
    return f"{value_ms / 1000:+.3f}" + ("" if spread_ms is None else f" ± {spread_ms / 1000:.3f}")
