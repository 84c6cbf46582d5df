"""What a user can say about files that do not say it themselves."""

from dataclasses import dataclass


@dataclass(frozen=True, slots=True)
class FileOptions:
    meter: str | None = None
