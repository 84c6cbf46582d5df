"""MQTT topic filters."""

from itertools import zip_longest

ROOT_LEVEL = "sagwatch"

_MAX_CHARS = 256


def valid_filter(topic: str) -> str:
    levels = topic.split("/")
    if not 0 < len(topic) <= _MAX_CHARS or not topic.isprintable() or topic != topic.strip():
        raise ValueError(f"a topic has 1 to {_MAX_CHARS} printable characters, and no space at either end")
    if topic.startswith("$"):
        raise ValueError("a topic cannot start with $")
    if "#" in levels[:-1] or any(len(level) > 1 and has_wildcard(level) for level in levels):
        raise ValueError("+ and # must each fill a whole level of the topic, and # only the last")
    return topic


def has_wildcard(topic: str) -> bool:
    return "+" in topic or "#" in topic


def overlap(one: str, other: str) -> bool:
    """Whether some topic matches both filters."""
    for mine, theirs in zip_longest(one.split("/"), other.split("/")):
        if mine == "#" or theirs == "#":
            return True
        if mine is None or theirs is None or (mine != theirs and mine != "+" and theirs != "+"):
            return False
    return True
