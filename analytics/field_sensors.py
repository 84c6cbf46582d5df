"""What tells of a fault besides meters and relays: fault indicators and smart meters."""

from pydantic import Field, PositiveFloat

from analytics.settings import Identifier, ModelName, Settings


class Indicator(Settings):
    """A faulted-circuit indicator."""

    id: Identifier
    """The third level of its topic."""
    line: ModelName
    """The model's line on which it hangs."""
    pickup_a: PositiveFloat
    """The current above which it flags a fault."""


class OutageFeed(Settings):
    """A smart-meter system that reports lost supply."""

    id: Identifier
    """The third level of its topic."""
    delivery: float = Field(default=0.6, gt=0, le=1)
    """The share of its last gasps that arrive."""
    loads: tuple[ModelName, ...] | None = None
    """The model's loads that have a smart meter; all, if left out."""
