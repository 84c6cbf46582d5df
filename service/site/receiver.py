"""The site file's `[[notify]]` table."""

from typing import Annotated, Literal, Self

from pydantic import Field, PositiveFloat, PositiveInt, SecretStr, StringConstraints, model_validator

from analytics.alerts import Alert, AlertKind
from analytics.settings import Identifier, Settings

VariableName = Annotated[str, StringConstraints(pattern=r"^[A-Za-z_][A-Za-z0-9_]*$")]


class Receiver(Settings):
    """Someone to tell. Sites that name the same `id` share it, and its rate limit."""

    id: Identifier
    """Its name in the log and the metrics."""
    url: SecretStr | None = None
    """A webhook if it is http or https; any other scheme is Apprise's."""
    url_env: VariableName | None = None
    """The variable that holds the URL. With `_FILE` after its name, it names a file that does."""
    token_env: VariableName | None = None
    """The same, for a webhook's bearer token."""
    kinds: Annotated[tuple[AlertKind, ...], Field(min_length=1)] | None = None
    """Without it, mail and chat get every kind, and a webhook gets the four that the first release had."""
    sustained_only: bool = False
    """Tell it of a fault only once that is known to be sustained. Other kinds of alert are not affected."""
    feeders: Annotated[tuple[str, ...], Field(min_length=1)] | None = None
    """Tell it only of faults and outages on these feeders, and of those whose feeder is not known."""
    escalate_after_min: Annotated[float, Field(gt=0, le=10_080)] | None = None
    """Tell it only of alerts that nobody has acknowledged for this long."""
    language: Literal["en", "pt-BR"] | None = None
    """Where it is not the network's."""
    max_age_min: PositiveFloat = 60.0
    """An alert that started longer ago is history, and pages nobody."""
    burst: PositiveInt = 5
    """How many messages of one kind go out singly within `digest_s`."""
    digest_s: Annotated[float, Field(gt=0, le=86_400)] = 120.0
    """After `burst` messages of one kind within this time, the rest wait for its end and go as one."""

    def wants(self, alert: Alert) -> bool:
        """By its feeder and outcome. Its kind is checked with the receiver's channel."""
        if self.sustained_only and alert.kind.startswith("fault_") and alert.outcome != "sustained":
            return False
        return (
            not self.feeders or alert.feeder is None or alert.feeder.lower() in map(str.lower, self.feeders)
        )

    @property
    def destination(self) -> Self:
        """Without the keys that choose alerts, which may differ between the sites that share it."""
        return self.model_copy(update={"kinds": None, "sustained_only": False, "feeders": None})

    @model_validator(mode="after")
    def _has_one_url(self) -> Self:
        if bool(self.url) == bool(self.url_env):
            raise ValueError("give either url, or url_env with the name of the variable that holds it")
        return self
