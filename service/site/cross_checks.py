"""The mistakes that no single table of a site file shows."""

from collections.abc import Iterator, Sequence

from analytics.errors import nearest_name
from analytics.two_ended.line import MonitoredLine
from ingest.meters.makers import data_topics, presence_topics
from ingest.meters.source import BUILT_IN_FORMATS, MeterSource
from ingest.meters.topics import ROOT_LEVEL, has_wildcard, overlap
from ingest.modbus.maps import BUILT_IN_MAPS, RegisterMap
from service.site.draft import Draft, usable_part
from service.site.places import Problem
from service.site.schema import NetworkSettings
from service.site.schema_problems import closest

_ALERTS_LEVEL = "alerts"
_SENDERS = ("meters", "protection", "indicators", "outage_feeds")
"""The tables whose ids are a level of a topic."""


def file_problems(draft: Draft) -> Iterator[Problem]:
    """What can be found without opening the model."""
    network = usable_part(draft.document.get("network"), NetworkSettings)
    meters = draft.usable_items("meters", MeterSource)
    yield from _id_problems(draft)
    yield from _line_end_problems(draft)
    yield from _format_problems(draft, meters)
    yield from _modbus_problems(draft, meters)
    yield from _topic_problems(network.id if network else "network", meters)
    yield from _placing_problems(draft)
    model = draft.model_path
    if model is not None and not draft.has_model_file:
        siblings = [path.name for path in draft.path.parent.glob("*.[dD][sS][sS]")]
        text = f'the model "{model}" is not a file{nearest_name(model.name, siblings)}'
        yield Problem(("network", "model"), text)


def _placing_problems(draft: Draft) -> Iterator[Problem]:
    for index, meter in draft.items("meters"):
        if "transformer" in meter and "bus" in meter:
            yield Problem(("meters", index, "transformer"), "give its bus or its transformer, not both")
        elif "transformer" in meter and draft.model_path is None:
            yield Problem(("meters", index, "transformer"), "a transformer needs a model under [network]")


def _id_problems(draft: Draft) -> Iterator[Problem]:
    for table in (*_SENDERS, "lines", "notify"):
        seen = set()
        for index, item in draft.items(table):
            name, place = item.get("id"), (table, index, "id")
            if not isinstance(name, str):
                continue
            if name in seen:
                yield Problem(place, f"duplicate id: an earlier [[{table}]] has it too; give each its own")
            if name == _ALERTS_LEVEL and table in _SENDERS:
                yield Problem(place, "this id is reserved for the topic of Sagwatch's alerts; choose another")
            seen.add(name)


def _line_end_problems(draft: Draft) -> Iterator[Problem]:
    owners: dict[str, str] = {}
    for index, line in draft.usable_items("lines", MonitoredLine).items():
        for end, name in zip("sr", line.end_ids, strict=True):
            if name == _ALERTS_LEVEL:
                yield Problem(("lines", index, end), f'the id "{name}" is reserved; choose another')
            if owners.setdefault(name, line.id) != line.id:
                text = f'line "{owners[name]}" also has an end "{name}"; give each end its own id'
                yield Problem(("lines", index, end), text)


def _format_problems(draft: Draft, meters: dict[int, MeterSource]) -> Iterator[Problem]:
    formats = draft.document.get("formats")
    mapped = list(formats) if isinstance(formats, dict) else []
    for name in mapped:
        if name in BUILT_IN_FORMATS:
            yield Problem(
                ("formats", name), f'formats.{name}: "{name}" is a built-in format; choose another name'
            )
    known = [*BUILT_IN_FORMATS, *mapped]
    for index, meter in meters.items():
        if meter.format not in known:
            nearest = closest(meter.format, known)
            hint = (
                f'the nearest name is "{nearest}"' if nearest else f"describe it in [formats.{meter.format}]"
            )
            text = f'format "{meter.format}" is not one of {", ".join(known)}; {hint}'
            yield Problem(("meters", index, "format"), text)


def _modbus_problems(draft: Draft, meters: dict[int, MeterSource]) -> Iterator[Problem]:
    tables = draft.document.get("modbus_maps")
    own = (
        {name: usable_part(table, RegisterMap) for name, table in tables.items()}
        if isinstance(tables, dict)
        else {}
    )
    maps = BUILT_IN_MAPS | own
    for index, meter in meters.items():
        if meter.modbus is None:
            continue
        name, place = meter.modbus.map, ("meters", index, "modbus")
        if name not in maps:
            text = f'the Modbus map "{name}" is not one of {", ".join(maps)}; add [modbus_maps.{name}]'
            yield Problem(place, text)
        elif meter.wiring == "delta" and (table := maps[name]) and not table.line_voltage:
            yield Problem(place, f'the Modbus map "{name}" has no line_voltage, which a meter in delta needs')


def own_topics(network_id: str, meter: MeterSource) -> tuple[str, ...]:
    return data_topics(network_id, meter) + presence_topics(network_id, meter)


class TopicOwners:
    """Who publishes where. A topic has one owner, so that no meter can speak for another."""

    def __init__(self) -> None:
        self._exact: dict[str, str] = {}
        self._wild: dict[str, str] = {}

    def claim(self, owner: str, topics: Sequence[str]) -> str | None:
        """Gives the topics to `owner`, and says which of them another already has."""
        clashes = [
            f'its topic "{topic}" overlaps that of {other}; each meter needs its own'
            for topic in topics
            if (other := self._owner_of(topic)) not in (None, owner)
        ]
        for topic in topics:
            (self._wild if has_wildcard(topic) else self._exact).setdefault(topic, owner)
        return clashes[0] if clashes else None

    def _owner_of(self, topic: str) -> str | None:
        rivals = self._wild | self._exact if has_wildcard(topic) else self._wild
        return self._exact.get(topic) or next(
            (rivals[rival] for rival in rivals if overlap(topic, rival)), None
        )


def _topic_problems(network_id: str, meters: dict[int, MeterSource]) -> Iterator[Problem]:
    owners = TopicOwners()
    for index, meter in meters.items():
        topics, own_prefix = own_topics(network_id, meter), f"{ROOT_LEVEL}/{network_id}/{meter.id}/"
        if any(_reaches_native(topic) and not topic.startswith(own_prefix) for topic in topics):
            text = (
                f'its topic could match those of others under "{ROOT_LEVEL}/"; start it with "{own_prefix}"'
            )
            yield Problem(("meters", index, "topic"), f"{text}, or with another first level")
        elif clash := owners.claim(f'meter "{meter.id}"', topics):
            yield Problem(("meters", index, "topic"), clash)


def _reaches_native(topic: str) -> bool:
    return overlap(topic, f"{ROOT_LEVEL}/+/+/+") or overlap(topic, f"{ROOT_LEVEL}/+/{_ALERTS_LEVEL}")
