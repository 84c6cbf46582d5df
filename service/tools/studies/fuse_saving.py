"""The part of `study coordination` that reports on fuse saving."""

from collections.abc import Iterator, Sequence

from analytics.protection.devices import ASSUMED_MELTING_SHARE
from precompute.studies.coordination import Coordination
from precompute.studies.fuse_saving import FuseSaving, Rule
from service.tools.studies.outcome import Listing, significant


def saving_document(pair: FuseSaving) -> dict[str, object]:
    def rule(found: Rule) -> dict[str, object]:
        return {
            "holds": found.broken_a is None,
            "share": found.share and significant(found.share),
            "broken_a": found.broken_a and [significant(current_a) for current_a in found.broken_a],
        }

    currents = {"lowest_a": significant(pair.lowest_a), "highest_a": significant(pair.highest_a)}
    rules = {"saved": rule(pair.saved), "clears_first": rule(pair.clears_first)}
    return {"fuse": pair.fuse, "recloser": pair.recloser, **currents, **rules}


def saving_listings(pairs: Sequence[FuseSaving]) -> Iterator[Listing]:
    def rule(found: Rule) -> str:
        if found.broken_a is None:
            return "always"
        share = "" if found.share is None else f"in {found.share:.0%}, "
        return f"{share}not from {found.broken_a[0]:.0f} to {found.broken_a[1]:.0f} A"

    rows = [
        [p.fuse, p.recloser, f"{p.lowest_a:.0f} to {p.highest_a:.0f}", rule(p.saved), rule(p.clears_first)]
        for p in pairs
    ]
    if rows:
        headers = [
            "Fuse",
            "Recloser",
            "Current (A)",
            "The fast shots save it",
            "It clears before the slow curve",
        ]
        yield Listing("Fuse saving, with the present settings", headers, rows)


def saving_notes(found: Coordination) -> Iterator[str]:
    if count := sum(pair.saved.broken_a is not None for pair in found.fuse_saving):
        yield f"Fuses that a temporary fault can blow: {count}. A slower link or a faster shot helps."
    if count := sum(pair.clears_first.broken_a is not None for pair in found.fuse_saving):
        yield f"Fuses whose recloser can trip first on its slow curve, and lock out: {count}."
    if any(not isinstance(found.present[pair.fuse].fuse, str) for pair in found.fuse_saving):
        yield f"A fuse given by points is taken to melt in {ASSUMED_MELTING_SHARE:.0%} of its clearing time."
