"""What operators write through the API: acknowledgements, findings and switchings. Each is logged."""

from collections.abc import Iterable
from typing import Annotated

from fastapi import APIRouter
from pydantic import BaseModel, ConfigDict, Field

from analytics.events import Switching
from analytics.fault_causes import Cause
from analytics.instants import MILLISECOND_US, MINUTE_US, to_iso
from ingest import clock
from ingest.meters.messages import quoted
from ingest.meters.native import encode
from service.core.store.accounts import Accounts, Action
from service.core.store.reading import Store
from service.core.store.records import Acknowledgement, Finding, StoredAlert, StoredIncident
from service.outputs.console.access import Visitor
from service.outputs.console.documents import Document, alert_with_state, finding_document
from service.outputs.console.found_places import Place, nearest_place, place_along
from service.outputs.console.networks import Language, WatchedNetwork, WatchedNetworks
from service.outputs.console.refusals import Refusal, nearest
from service.outputs.console.sign_in import Who
from service.outputs.console.time_filters import parse_time_filter

_FARTHEST_FROM_A_LINE_KM = 1.0
_CLOCKS_DIFFER_US = 2 * MINUTE_US

_Coordinate = Annotated[float | None, Field(ge=-1e12, le=1e12)]


class Signed(BaseModel):
    model_config = ConfigDict(extra="forbid", str_strip_whitespace=True, allow_inf_nan=False)

    by: str = Field("", max_length=100, description="Who says so. An account's own name takes its place.")


class Remark(Signed):
    note: str = Field("", max_length=2000)


class FoundFault(Remark):
    """Give one of: `line` (and `fraction`); `x` and `y`; `latitude` and `longitude`; `nothing_found`."""

    line: str | None = Field(None, min_length=1, max_length=128, description="Of the model or the site file.")
    fraction: float | None = Field(None, ge=0, le=1, description="Of the line's length, from its first bus.")
    x: _Coordinate = Field(None, description="In the model's own coordinates. The nearest line is taken.")
    y: _Coordinate = None
    latitude: float | None = Field(None, ge=-90, le=90, description="Where the site is `geographic`.")
    longitude: float | None = Field(None, ge=-180, le=180)
    nothing_found: bool = Field(False, description="The crew patrolled, and saw no fault.")
    cause: Cause | None = None


class Switched(Remark):
    switch: str = Field(min_length=1, max_length=128, description="A line of the model, or a device's id.")
    closed: bool = Field(strict=True)
    time: str | None = Field(None, description="ISO 8601, in the site's zone if it has no offset; else now.")


def now_us() -> int:
    return clock.now_us() // MILLISECOND_US * MILLISECOND_US


def record_routes(store: Store, networks: WatchedNetworks, accounts: Accounts) -> APIRouter:
    router = APIRouter(prefix="/networks/{network}", tags=["Records"])

    def log(
        who: Visitor, given: Signed | None, kind: str, network: str, name: str, **details: object
    ) -> None:
        stated = {key: value for key, value in details.items() if value not in (None, "")}
        by = who.name(given.by if given else "")
        accounts.log(Action(now_us(), by, who.source, kind, network, name, stated))

    def acknowledge_as(who: Visitor, remark: Remark, stored: StoredAlert) -> None:
        alert = stored.alert
        store.acknowledge(
            alert.network, alert.id, Acknowledgement(now_us(), who.name(remark.by), remark.note)
        )
        log(who, remark, "acknowledged", alert.network, alert.id, **_about(stored), note=remark.note)

    @router.put("/alerts/{alert}/acknowledgement", summary="Acknowledge an alert")
    def acknowledge(
        network: str, alert: str, who: Who, remark: Remark | None = None, language: Language = None
    ) -> Document:
        watched = networks.named(network)
        acknowledge_as(who, remark or Remark(), watched.alert(alert))
        return alert_with_state(watched.alert(alert), watched.wording(language))

    @router.delete("/alerts/{alert}/acknowledgement", summary="Undo an acknowledgement", status_code=204)
    def undo_acknowledgement(network: str, alert: str, who: Who, given: Signed | None = None) -> None:
        stored = networks.named(network).alert(alert)
        if stored.acknowledgement:
            store.remove_acknowledgement(stored.alert)
            log(who, given, "acknowledgement_undone", network, alert, **_about(stored))

    @router.put("/incidents/{incident}/finding", summary="Record what the crew found")
    def record_finding(network: str, incident: str, who: Who, found: FoundFault) -> Document:
        """It also acknowledges the incident's alerts, but for a TRV alert, which asks for other work."""
        watched = networks.named(network)
        subject = watched.incident(incident)
        line, fraction, x, y = _found_place(watched, subject, found) or (None, None, None, None)
        finding = Finding(
            network, subject.id, line, found.note, who.name(found.by), now_us(), found.cause, fraction, x, y
        )
        store.record_finding(finding)
        details = {"line": line, "nothing_found": found.nothing_found or None, "cause": found.cause}
        log(
            who,
            found,
            "finding_recorded",
            network,
            subject.id,
            incident=subject.id,
            note=found.note,
            **details,
        )
        for stored in store.incident_alerts(network, subject.id):
            if stored.alert.active and not stored.acknowledgement and stored.alert.kind != "trv_superseded":
                acknowledge_as(who, Remark(by=found.by), stored)
        return finding_document(finding, subject, watched.site.network.geographic)

    @router.delete("/incidents/{incident}/finding", summary="Remove a finding", status_code=204)
    def remove_finding(network: str, incident: str, who: Who, given: Signed | None = None) -> None:
        name = networks.named(network).incident(incident).id
        if store.remove_finding(network, name):
            log(who, given, "finding_removed", network, name, incident=name)

    @router.post("/switchings", summary="Record that a switch was opened or closed", status_code=201)
    def record_switching(network: str, who: Who, done: Switched) -> Document:
        """It counts as a switch message does, so the faults after it are located again."""
        watched = networks.named(network)
        time_us = now_us()
        if done.time is not None:
            time_us = parse_time_filter("time", done.time, {watched.site.zone}, time_us)
        if time_us > now_us() + _CLOCKS_DIFFER_US:
            raise Refusal(422, "switching_in_future")
        revision, _ = watched.state_at(time_us)
        lines = [line.name for line in revision.map.lines] if revision.map else []
        name = _known("switch", done.switch, [*lines, *(device.id for device in revision.site.protection)])
        # The clock of the operator's computer may be a little ahead, and the switching is already done.
        switching = Switching(name.lower(), min(time_us, now_us()), done.closed)
        store.record_switching(network, switching, now_us())
        details = {"closed": done.closed, "time": to_iso(switching.time_us), "note": done.note}
        log(who, done, "switching_recorded", network, name, **details)
        return {"network": network, **encode(switching)}

    return router


def _about(stored: StoredAlert) -> dict[str, object]:
    alert = stored.alert
    return {"alert_kind": alert.kind, "alert_subject": alert.subject, "incident": alert.incident}


def _found_place(network: WatchedNetwork, incident: StoredIncident, found: FoundFault) -> Place | None:
    """None for nothing found."""
    given = {key for key, value in found if value is not None and value is not False}
    given -= {"by", "note", "cause"}
    if given == {"nothing_found"}:
        return None
    revision, _ = network.judged_on(incident)
    model, geographic = revision.map, revision.site.network.geographic
    if found.line is not None and given <= {"line", "fraction"}:
        # A mistyped name would count against the locator for ever. Lines drawn later are real too.
        later = network.state_at(now_us())[0].map
        names = [line.name for one in (later, model) if one for line in one.lines]
        monitored = [line.id for line in network.site.lines]
        if not names and found.line.lower() not in map(str.lower, monitored):
            return Place(found.line, found.fraction)
        return place_along(model, _known("line", found.line, [*names, *monitored]), found.fraction)
    if given not in ({"x", "y"}, {"latitude", "longitude"}):
        raise Refusal(422, "finding_needs_one_place")
    x, y = (found.x, found.y) if "x" in given else (found.longitude, found.latitude)
    nearest = nearest_place(model, x or 0.0, y or 0.0, geographic) if model else None
    if nearest is None or not (geographic or "x" in given):
        raise Refusal(422, "point_needs_coordinates")
    place, away_km = nearest
    if away_km > _FARTHEST_FROM_A_LINE_KM:
        raise Refusal(422, "point_far_from_lines", distance_km=away_km)
    return place


def _known(what: str, name: str, names: Iterable[str]) -> str:
    """The name as the network spells it."""
    spelling = {one.lower(): one for one in names}
    if name.lower() in spelling:
        return spelling[name.lower()]
    raise Refusal(422, f"no_such_{what}", name=quoted(name), nearest=nearest(name, spelling.values()))
