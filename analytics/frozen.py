"""Value types that are built for every message."""

from dataclasses import dataclass
from typing import TypeVar

from typing_extensions import dataclass_transform

_Value = TypeVar("_Value")


@dataclass_transform(frozen_default=True)
def frozen(cls: type[_Value]) -> type[_Value]:
    """A hashable dataclass that mypy lets nobody change.

    `frozen=True` would check that at run time too, which makes a value five times slower to build.
    """
    return dataclass(slots=True, unsafe_hash=True)(cls)
