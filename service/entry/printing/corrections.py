"""What `sagwatch revise` prints."""

from datetime import tzinfo

from analytics.instants import to_datetime, to_iso
from service.core.pipeline.correction import Changed, Revised, likeliest
from service.core.store.records import StoredIncident
from service.entry.printing.terminal import print_table
from service.outputs.documents import incident_document
from service.outputs.wording.sentences import Wording


def correction_document(revised: Revised, wording: Wording) -> dict[str, object]:
    return {
        "revision": revised.revision,
        "since": to_iso(revised.since_us),
        "retimed": revised.retimed,
        "incidents": revised.incidents,
        "changed": [
            {
                "id": name,
                "before": before and incident_document(before, wording),
                "after": after and incident_document(after, wording),
            }
            for name, before, after in revised.changed
        ],
    }


def print_correction(revised: Revised, zone: tzinfo) -> None:
    if revised.retimed:
        print_table("Given the present clock offset", ("Meter", "Messages"), revised.retimed.items())
    if revised.changed:
        rows = [(one.id, _place(one.before, zone), _after(one, zone)) for one in revised.changed]
        print_table("Incidents that changed", ("Incident", "Before", "Now"), rows)
    print(
        f"Revision {revised.revision} holds from {to_datetime(revised.since_us, zone):%Y-%m-%d %H:%M %Z}. "
        f"Incidents since then: {revised.incidents}. Changed: {len(revised.changed)}. Nobody was paged."
    )


def _after(changed: Changed, zone: tzinfo) -> str | None:
    if changed.after is not None and changed.after.id != changed.id:
        return f"merged into {changed.after.id}"
    return _place(changed.after, zone)


def _place(incident: StoredIncident | None, zone: tzinfo) -> str | None:
    if incident is None:
        return None
    best = likeliest(incident)
    place = f"line {best.line} at {best.distance_km:.2f} km" if best else "not located"
    return f"{to_datetime(incident.start_us, zone):%H:%M:%S}, {len(incident.meters)} meters, {place}"
