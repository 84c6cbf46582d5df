"""Make a user's text safe to show."""


def printable(text: str) -> str:
    """`text` with its control characters escaped, so that it cannot drive a terminal or forge a line."""
    return "".join(char if char.isprintable() else repr(char)[1:-1] for char in text)
