"""The site file's `[[notify]]` table."""

from typing import Annotated, Self, get_args

from pydantic import Field, PositiveFloat, PositiveInt, SecretStr, StringConstraints, model_validator

from analytics.alerts import AlertKind
from analytics.settings import Identifier, Settings

VariableName = Annotated[str, StringConstraints(pattern=r"^[A-Za-z_][A-Za-z0-9_]*$")]


class Receiver(Settings):
    """Someone to tell. Sites that name the same `id` share it, and its rate limit."""

    id: Identifier
    url: SecretStr | None = None
    """A webhook if it is http or https; any other scheme is Apprise's."""
    url_env: VariableName | None = None
    """The variable that holds the URL. With `_FILE` after its name, it names a file that does."""
    token_env: VariableName | None = None
    """The same, for a webhook's bearer token."""
    kinds: Annotated[tuple[AlertKind, ...], Field(min_length=1)] = get_args(AlertKind)
    max_age_min: PositiveFloat = 60.0
    """An alert that started longer ago is history, and pages nobody."""
    burst: PositiveInt = 5
    digest_s: Annotated[float, Field(gt=0, le=86_400)] = 120.0
    """After `burst` messages of one kind within this time, the rest wait for its end and go as one."""

    @model_validator(mode="after")
    def _has_one_url(self) -> Self:
        if bool(self.url) == bool(self.url_env):
            raise ValueError("give either url, or url_env with the name of the variable that holds it")
        return self
