"""What `check` says of a site that has no mistakes."""

import posixpath
from collections.abc import Iterator, Sequence

from analytics.notes import Note, note
from analytics.text import printable
from ingest.meters.makers import data_topics
from ingest.meters.source import MeterSource
from ingest.meters.topics import ROOT_LEVEL
from service.entry.printing.terminal import print_table
from service.outputs.wording.sentences import ENGLISH
from service.site.schema import Site

_FORMATS_WITHOUT_ZONE = ("tasmota", "kron")
_NAMES_SHOWN = 5
_LOW_VOLTAGES_V = (110, 115, 120, 127, 208, 220, 230, 240, 254, 277, 380, 400, 415, 440, 460, 480, 600, 690)
_HIGHEST_KV = 1100


def _topics(site: Site, meter: MeterSource) -> tuple[str, ...]:
    return data_topics(site.network.id, meter) or (f"{ROOT_LEVEL}/{site.network.id}/{meter.id}/event",)


def _shortened(topics: tuple[str, ...]) -> str:
    return f"{posixpath.commonprefix(topics)}…" if topics[1:] else topics[0]


def _may_be_volts(site: Site, meter: MeterSource) -> bool:
    """Some of these are transmission voltages too, which a bus, a VT or a monitored line bears out."""
    is_borne_out = meter.bus or meter.vt_ratio or site.lines
    return meter.nominal_kv > _HIGHEST_KV or (meter.nominal_kv in _LOW_VOLTAGES_V and not is_borne_out)


def _notes(site: Site, warnings: Sequence[Note]) -> Iterator[str]:
    """What the site and its model leave out, and what follows from it."""
    yield from (ENGLISH.say(note("as_sentences", items=(warning,))) for warning in warnings)
    has_model, has_zone = site.network.model is not None, site.network.timezone is not None
    if not has_model:
        yield "There is no model, so faults are not located on feeders and TRV is not assessed."
    if not has_zone:
        yield "There is no timezone, so days are UTC's and a time without a zone is refused."
    meters, rated = site.meters, {device.id for device in site.protection if device.rating or device.fuse}
    groups = {
        "Meters whose nominal_kv may be in volts (380 V is 0.38)": [
            f"{meter.id} ({meter.nominal_kv:g} kV)" for meter in meters if _may_be_volts(site, meter)
        ],
        "Meters with no bus, which do not help to locate faults": [
            meter.id for meter in meters if has_model and meter.bus is None
        ],
        "Meters that send readings only, and cannot see sags": [
            meter.id for meter in meters if not site.sees_sags(meter)
        ],
        "Meters that send local times, and need a timezone": [
            meter.id
            for meter in meters
            if meter.format in _FORMATS_WITHOUT_ZONE and not (has_zone or meter.timezone)
        ],
        "Tasmota meters that are read in the site's zone, though their clocks are at UTC+1 until set": [
            meter.id for meter in meters if meter.format == "tasmota" and has_zone and not meter.timezone
        ],
        "Devices whose settings are assumed": [device.id for device in site.protection if device.assumed],
        "Devices with no rating, whose TRV is not assessed": [
            device.id for device in site.protection if device.id not in rated
        ],
    }
    for title, names in groups.items():
        if names:
            more = f" and {len(names) - _NAMES_SHOWN} more" if len(names) > _NAMES_SHOWN else ""
            yield f"{title}: {', '.join(names[:_NAMES_SHOWN])}{more}."


def site_document(site: Site, warnings: Sequence[Note]) -> dict[str, object]:
    return {
        "network": site.network.id,
        "model": site.network.model and str(site.network.model),
        "timezone": site.network.timezone and str(site.network.timezone),
        "meters": [
            {"id": meter.id, "bus": meter.bus, "format": meter.format, "topics": _topics(site, meter)}
            for meter in site.meters
        ],
        "protection": [device.id for device in site.protection],
        "lines": [line.id for line in site.lines],
        "notes": list(_notes(site, warnings)),
    }


def print_site(site: Site, warnings: Sequence[Note]) -> None:
    rows = [
        (
            meter.id,
            meter.bus,
            f"{meter.nominal_kv:g}",
            f"{meter.base_v:.1f}",
            meter.format,
            _shortened(_topics(site, meter)),
        )
        for meter in site.meters
    ]
    if rows:
        print_table("Meters", ("meter", "bus", "kV", "1 pu (V)", "format", "topic"), rows)
    for sentence in _notes(site, warnings):
        print(printable(sentence))
    print(
        f'The site "{site.network.id}" is valid. Meters: {len(site.meters)}; '
        f"protective devices: {len(site.protection)}; lines measured at both ends: {len(site.lines)}."
    )
