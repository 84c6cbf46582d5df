"""`bdgd`: the site file of a converted base, and the folder that holds it with its model."""

import textwrap
from collections import Counter
from collections.abc import Iterator, Sequence
from pathlib import Path

import tomlkit

from analytics.errors import InputError
from analytics.text import printable
from precompute.bdgd.conversion import Conversion
from precompute.bdgd.feeders import Feeder
from precompute.bdgd.model_text import MASTER
from precompute.bdgd.protection import PlacedDevice
from precompute.network.names import plain_name
from service.outputs.wording.sentences import ENGLISH

SITE_FILE = "site.toml"


def listing_document(feeders: Sequence[Feeder]) -> dict[str, object]:
    substations = {feeder.substation: feeder.substation_name for feeder in feeders}
    return {
        "substations": [
            {"id": code, "name": name, "feeders": [_feeder(f) for f in feeders if f.substation == code]}
            for code, name in substations.items()
        ]
    }


def _feeder(feeder: Feeder) -> dict[str, object]:
    return {
        "id": feeder.id,
        "name": feeder.name,
        "nominal_kv": feeder.nominal_kv,
        "mean_kw": round(feeder.mean_kw),
    }


def counts(converted: Conversion) -> dict[str, float]:
    equipment, kinds = converted.network.equipment, Counter(each.switch.kind for each in converted.devices)
    return {
        "line_km": round(sum(span.length_m for span in equipment.spans) / 1000, 2),
        "spans": len(equipment.spans),
        "fuses": kinds["fuse"],
        "breakers": kinds["breaker"],
        "reclosers": kinds["recloser"],
        "open_switches": sum(not switch.closed for switch in equipment.switches),
        "transformers": len(equipment.transformers),
        "regulators": len(equipment.regulators),
        "capacitors": len(equipment.capacitors),
        "customers": sum(load.customers for load in converted.loads),
        "mean_load_kw": round(sum(load.kw for load in converted.loads)),
    }


def write_site(converted: Conversion, source: Path, folder: Path) -> list[Path]:
    """Writes nothing if that would replace a file that differs, which may hold the user's own edits."""
    texts = {SITE_FILE: "\n".join(_site_lines(converted, source)), **converted.files}
    contents = {folder / name: text.encode() for name, text in texts.items()}
    if edited := [
        path for path, content in contents.items() if path.exists() and path.read_bytes() != content
    ]:
        raise InputError(f"{edited[0]}: it exists and would be replaced; choose another folder for --output")
    folder.mkdir(parents=True, exist_ok=True)
    for path, content in contents.items():
        path.write_bytes(content)
    return list(contents)


def _site_lines(converted: Conversion, source: Path) -> Iterator[str]:
    feeders, points = converted.feeders, converted.network.points.values()
    named = ", ".join(f"{feeder.id} ({feeder.name})" if feeder.name else feeder.id for feeder in feeders)
    yield from _comment(f"Feeders {named}, from ANEEL's BDGD in {source.name}.")
    for title, notes in (("Assumed:", converted.assumed), ("Left out:", converted.dropped)):
        yield from ("#", f"# {title}") if notes else ()
        for each in notes:
            yield from _comment(ENGLISH.say(each), "- ")
    name = plain_name(feeders[0].id if len(feeders) == 1 else feeders[0].substation).lower()
    geographic = bool(points) and all(abs(x) <= 180 and abs(y) <= 90 for x, y in points)
    yield f"""
[network]
id = "{name}"
model = "{MASTER}"
geographic = {str(geographic).lower()}
# timezone = "America/Sao_Paulo"    # the base does not give it
# language = "pt-BR"                # of the alerts, the console and the report

[faults]
load_level = {{ min = 0.5, max = 1.5 }}    # the model's loads are the year's mean
"""
    yield from _example_meter(converted)
    for placed in sorted(converted.devices, key=lambda each: (each.switch.feeder, -each.customers)):
        yield _device(placed)


def _example_meter(converted: Conversion) -> Iterator[str]:
    busbar = converted.network.busbars[0]
    yield f"""\
# Add your meters here, or let "sagwatch study meters site.toml --add 8 --write site.toml" place some.
#
# [[meters]]
# id = "busbar"
# nominal_kv = {busbar.kv:g}
# bus = "{busbar.name}"
#"""
    transformers = converted.network.equipment.transformers
    for transformer in [each for each in transformers if len(each.phases) == 3 and each.ends][:1]:
        x, y = converted.network.points[transformer.bus1]
        yield f"""\
# In place of bus, give a transformer or a place. Its nominal_kv then chooses the voltage level.
#   either  transformer = "{transformer.name}"
#   or      latitude = {y:.6f}
#   with    longitude = {x:.6f}"""
    yield ""


def _device(placed: PlacedDevice) -> str:
    switch, table = placed.switch, tomlkit.table()
    for key, value in placed.device.model_dump(exclude_defaults=True).items():
        table[key] = switch.name if key == "line" else _inline(value)
    state = f"{placed.customers} customers behind it" if switch.closed else "normally open"
    remark = f"{switch.kind} of feeder {plain_name(switch.feeder)}, {state}"
    return f"[[protection]]    # {remark}\n{table.as_string()}"


def _inline(value: object) -> object:
    if not isinstance(value, dict):
        return value
    table = tomlkit.inline_table()
    table.update({key: _inline(item) for key, item in value.items()})
    return table


def _comment(text: str, bullet: str = "") -> list[str]:
    indents = f"# {bullet}", f"# {' ' * len(bullet)}"
    return textwrap.wrap(printable(text), 110, initial_indent=indents[0], subsequent_indent=indents[1])
