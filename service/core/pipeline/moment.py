"""The present, as the pipeline's stages are told it."""

from dataclasses import dataclass


@dataclass(frozen=True, slots=True)
class Moment:
    """The pipeline reads no clock: this is what each step is told about the present."""

    now_us: int
    live: bool = False
    """Messages are still arriving."""
    found_us: int | None = None
    """The start of an alert that no event caused. With None, as in an import, none is looked for."""
    listening_since_us: int | None = None
    """None while the broker is out of reach, when silence says nothing about a meter."""
    has_backlog: bool = False
    """Intake is busy with a backlog, so a step that finds nothing new has only come between two batches."""
