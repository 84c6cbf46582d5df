"""Names from a utility's data, changed only as far as OpenDSS and the site file need."""

import re
import unicodedata

_LONGEST = 56


def plain_name(text: str) -> str:
    """Letters, digits, `_` and `-`, led by a letter or a digit."""
    letters = unicodedata.normalize("NFKD", text).encode("ascii", "ignore").decode()
    return re.sub(r"[^\w-]", "_", letters).lstrip("_-")[:_LONGEST] or "x"


class Names:
    """One namespace, such as that of buses. Two things never share a name, in any letter case."""

    def __init__(self) -> None:
        self._given: dict[str, str] = {}
        self._taken: set[str] = set()

    def new(self, text: str) -> str:
        name = stem = plain_name(text)
        copy = 1
        while name.lower() in self._taken:
            copy += 1
            name = f"{stem}_{copy}"
        self._taken.add(name.lower())
        return name

    def of(self, text: str) -> str:
        """The name for a text, which is the same each time. An empty text always gets a new name."""
        if not text or text not in self._given:
            self._given[text] = self.new(text)
        return self._given[text]
