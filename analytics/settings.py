"""The base of every table in the site file."""

from typing import Annotated

from pydantic import BaseModel, ConfigDict, StringConstraints

Identifier = Annotated[str, StringConstraints(pattern=r"^[A-Za-z0-9][A-Za-z0-9_.-]{0,63}$")]
"""A name that is safe as a topic level, an InfluxDB tag, a URL segment and a file name."""

ModelName = Annotated[str, StringConstraints(min_length=1, max_length=128, to_lower=True)]
"""A bus or a line of the network model. OpenDSS ignores case."""


class Settings(BaseModel):
    """Frozen, finite, and with no unknown key."""

    model_config = ConfigDict(
        frozen=True, extra="forbid", allow_inf_nan=False, populate_by_name=True, coerce_numbers_to_str=True
    )
