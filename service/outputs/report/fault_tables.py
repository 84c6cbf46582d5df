"""The tables of incidents and of TRV findings."""

from analytics.instants import to_datetime
from analytics.location.results import Location
from service.core.store.records import Finding
from service.outputs.report.causes import found_cause
from service.outputs.report.content import Report
from service.outputs.report.language import Language
from service.outputs.report.table import Breach, Caution, MeterName, Table, Value, new_table


def incidents(report: Report, say: Language) -> Table:
    names = {one.meter.id: MeterName.of(one.meter) for one in report.meters}
    rows: list[list[Value]] = []
    for incident in report.incidents:
        finding = report.findings.get(incident.id)
        rows.append(
            [
                to_datetime(incident.start_us, report.site.zone),
                tuple(names.get(meter, meter) for meter in incident.meters),
                *_location(incident.location, say),
                _found(finding, say) if finding else None,
            ]
        )
    return new_table(
        "incidents", say, rows,
        start=3, meters=None, fault=None, line=None, probability_pct=0, distance_km=2,
        zone=None, cleared_by=None, found=None,
    )  # fmt: skip


def _found(finding: Finding, say: Language) -> str:
    what = ", ".join(filter(None, (found_cause(finding, say), finding.note)))
    return ": ".join(filter(None, (finding.line, what))) or say("cell.nothing_found")


def _location(location: Location | None, say: Language) -> list[Value]:
    if location is None:
        return [None, say("cell.unlocated"), None, None, None, None]
    best = location.candidates[0]
    return [
        f"{say(f'cell.{location.fault_type}')} {location.phases}".strip(),
        best.line,
        100 * best.probability,
        best.distance_km,
        location.zone,
        location.cleared_by,
    ]


def trv(report: Report, say: Language) -> Table:
    rows: list[list[Value]] = [
        [
            device.device,
            say(f"cell.{verdict.fault}"),
            verdict.fault_ka,
            verdict.peak_kv,
            verdict.envelope.peak_kv,
            verdict.rrrv_kv_per_us,
            verdict.envelope.rrrv_kv_per_us,
            verdict.margin_pct,
            _verdict(verdict.superseded, verdict.needs_study, say),
        ]
        for device in (report.trv.devices if report.trv else ())
        for verdict in (duty.verdict for duty in device.duties)
    ]
    return new_table(
        "trv", say, rows,
        device=None, fault=None, fault_ka=2, peak_kv=2, peak_limit_kv=2, rrrv=3, rrrv_limit=3,
        margin_pct=1, result=None,
    )  # fmt: skip


def trv_incidents(report: Report, say: Language) -> Table:
    rows: list[list[Value]] = [
        [
            to_datetime(duty.start_us, report.site.zone),
            duty.device,
            say(f"cell.{duty.fields['fault_type']}"),
            *(duty.fields[key] for key in ("fault_ka", "peak_kv", "rrrv_kv_per_us", "margin_pct")),
            100 * float(duty.fields["probability"]),
            _verdict(bool(duty.fields["superseded"]), bool(duty.fields.get("needs_study")), say),
        ]
        for duty in report.duties
        if duty.fields["assessed"]
    ]
    return new_table(
        "trv_incidents", say, rows,
        start=3, device=None, fault=None, fault_ka=2, peak_kv=2, rrrv=3, margin_pct=1,
        superseded_pct=0, result=None,
    )  # fmt: skip


def _verdict(superseded: bool, needs_study: bool, say: Language) -> str:
    text = say("cell.superseded" if superseded else "cell.adequate") + ("*" if needs_study else "")
    return Breach(text) if superseded else Caution(text) if needs_study else text
