"""The built-in formats: where each maker's meter publishes, and the mapping of its JSON."""

import re
from collections.abc import Mapping
from functools import cache

from ingest.meters.mapping import MappedFormat
from ingest.meters.source import NATIVE_FORMAT, MeterSource
from ingest.meters.topics import ROOT_LEVEL

_PQOPEN_TOPICS = ("event/json", "event/gjson", "agg_data/json", "agg_data/gjson", "mixed/cbor")
_PQOPEN_TAIL = re.compile(r"(/(event|agg_data|mixed|\+)/(g?json|cbor|\+|#)|/#|/)$")
_PRESENCE = {
    "shelly": (re.compile(r"/status/[^/]+$"), "/online"),
    "tasmota": (re.compile("/SENSOR$"), "/LWT"),
}
_DEFAULT_TOPICS = {"pqopen": "dt/pqopen/{}", "shelly": "{}/status/em:0", "tasmota": "tele/{}/SENSOR"}


def data_topics(network_id: str, meter: MeterSource) -> tuple[str, ...]:
    """The topics of a meter's own format. None for a meter that speaks Sagwatch's."""
    if meter.format == NATIVE_FORMAT:
        return ()
    default = _DEFAULT_TOPICS.get(meter.format, f"{ROOT_LEVEL}/{network_id}/{{}}/data")
    topic = meter.topic or default.format(meter.id)
    if meter.format == "pqopen":
        return tuple(f"{_PQOPEN_TAIL.sub('', topic, count=1)}/{tail}" for tail in _PQOPEN_TOPICS)
    return (topic,)


def presence_topics(network_id: str, meter: MeterSource) -> tuple[str, ...]:
    """Where a Shelly or a Tasmota says that it is online, and leaves its last will."""
    if meter.format not in _PRESENCE:
        return ()
    tail, replacement = _PRESENCE[meter.format]
    return tuple(
        tail.sub(replacement, topic) for topic in data_topics(network_id, meter) if tail.search(topic)
    )


def format_of(meter: MeterSource, mapped: Mapping[str, MappedFormat]) -> MappedFormat:
    return mapped.get(meter.format) or _built_in(meter.format, meter.phases, meter.wiring == "delta")


@cache
def _built_in(name: str, phases: str, delta: bool) -> MappedFormat:
    makers = {"pqopen": _pqopen, "shelly": _shelly, "tasmota": _tasmota}
    tables = _kron(phases, delta) if name == "kron" else makers[name](phases)
    return MappedFormat.model_validate({"voltage_unit": "volts", **tables})


def _numbered(template: str, delta: bool = False) -> dict[str, str]:
    numbers = ("12", "23", "31") if delta else ("1", "2", "3")
    return {phase: template.format(number) for phase, number in zip("ABC", numbers, strict=True)}


def _pqopen(phases: str) -> dict[str, object]:
    # Only the first input is wired on a single-phase meter, whichever phase it is on.
    single = len(phases) == 1

    def channels(template: str) -> str | dict[str, str]:
        return template.format(1) if single else _numbered(template)

    return {
        "time_format": "epoch_s",
        "ignore": "type == 'timeseries_data'",
        "event": {
            "when": "type == 'event' && starts_with(to_string(event_type), 'LEVEL_') "
            "&& starts_with(to_string(channel), 'U')",
            "start": "timestamp",
            "duration": "data.duration",
            "duration_unit": "s",
            "voltage": "data.extrem_value",
            "phase": None if single else "channel",
        },
        "reading": {
            "when": "type == 'aggregated_data'",
            "time": "timestamp",
            "interval_s": "interval_sec",
            "voltage": channels("data.U{}_rms"),
            "thd_pct": channels("data.U{}_THD"),
            "pst": channels("data.U{}_pst"),
            "unbalance_pct": "data.U_unbal_2",
        },
    }


def _shelly(phases: str) -> dict[str, object]:
    voltage = {phase: f"{phase.lower()}_voltage" for phase in phases}
    voltage[phases[0]] += " || voltage"
    return {"reading": {"voltage": voltage}}


def _tasmota(phases: str) -> dict[str, object]:
    voltage = {phase: f"ENERGY.Voltage[{index}]" for index, phase in enumerate(phases)}
    voltage[phases[0]] += " || ENERGY.Voltage"
    return {"reading": {"time": "Time", "voltage": voltage}}


def _kron(phases: str, delta: bool) -> dict[str, object]:
    reading: dict[str, object] = {"each": "@", "when": "variable == 'data'", "time": "time"}
    if len(phases) == 1 and not delta:
        return {"reading": reading | {"voltage": "metadata.U1 || metadata.U0"}}
    return {
        "reading": reading | {"voltage": _numbered("metadata.U{}", delta), "mean_line_voltage": "metadata.U0"}
    }
