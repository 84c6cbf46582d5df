"""A request that is refused, with a reason that the console's pages can show in their own language."""

from analytics.notes import note
from ingest.meters.messages import quoted


class Refusal(Exception):
    """`kind` names a sentence of the catalogues, and `fields` fill it."""

    def __init__(self, status: int, kind: str, /, **fields: object) -> None:
        super().__init__(kind)
        self.status = status
        self.reason = note(kind, **fields)
        self.headers: dict[str, str] = {}


def not_found(what: str, name: str) -> Refusal:
    return Refusal(404, f"no_such_{what}", name=quoted(name))
