import re
import shutil
from pathlib import Path

import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from analytics.errors import InputError
from service.examples.catalogue import example_site
from service.site.loading import load_site, load_sites
from tests.support.command import sagwatch, sagwatch_json
from tests.support.shared import shared

GOOD = """# Subestação
[network]
id = "n"
timezone = "America/Fortaleza"

[[meters]]
id = "mv"
nominal_kv = 13.8

[[protection]]
id = "f1"
line = "l1"
phase = { curve = "IEC-VI", pickup_a = 300, tms = 0.25 }
rating = { voltage_kv = 15, interrupting_ka = 16, class = "S2" }
"""


@pytest.fixture
def write(tmp_path):
    def write_site(text, encoding="utf-8", name="site.toml"):
        (tmp_path / name).write_bytes(text.encode(encoding))
        return tmp_path / name

    return write_site


def problems(path):
    with pytest.raises(InputError) as caught:
        load_site(path)
    return [problem.removeprefix(f"{path.parent}/") for problem in caught.value.problems]


def meter(name, *keys):
    return "\n".join(("[[meters]]", f'id = "{name}"', "nominal_kv = 0.4", *keys, ""))


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_a_site_saved_on_windows_is_the_same_site(write, encoding):
    assert load_site(write(GOOD.replace("\n", "\r\n"), encoding)) == load_site(write(GOOD))


def test_every_mistake_is_reported_at_once_with_its_line(write):
    text = (
        GOOD.replace("Fortaleza", "Fortalesa").replace("nominal_kv", "nominal_kV").replace("= 300", "= -3")
        + meter("mv", "heartbeat_s = true")
        + "[[meters]]\nnominal_kv = 1\n"
    )
    assert problems(write(text)) == [
        'site.toml:4: network.timezone "America/Fortalesa" is not a time zone; '
        'the nearest name is "America/Fortaleza"',
        'site.toml:8: meter "mv": unknown key "nominal_kV"; the nearest name is "nominal_kv"',
        'site.toml:13: protection "f1": phase.pickup_a must be above 0, not -3',
        'site.toml:16: meter "mv": duplicate id: an earlier [[meters]] has it too; give each its own',
        'site.toml:18: meter "mv": heartbeat_s must be a number with a decimal point and no unit, not true',
        "site.toml:19: meter number 3: id is missing",
    ]


LINE = (
    "[[lines]]\nlength_km = 9\nr1_ohm_per_km = 1\nx1_ohm_per_km = 1\nr0_ohm_per_km = 1\nx0_ohm_per_km = 1\n"
)


@pytest.mark.parametrize(
    ("text", "problem"),
    [
        ("", r"site.toml: the table \[network\] is missing"),
        (GOOD.replace("13.8", "13,8"), "site.toml:8: not valid TOML.*decimal point"),
        (GOOD.replace('"mv"', "“mv”"), "site.toml:7: not valid TOML.*straight quotes"),
        (GOOD.replace("13.8", "nan"), "nominal_kv must be a finite number"),
        (GOOD.replace("[[meters]]", "[meters]"), "site.toml:6: .*double brackets"),
        (GOOD.replace("[[meters]]", "[[meter]]"), 'site.toml:6: .*the nearest name is "meters"'),
        (GOOD.replace("IEC-VI", "iec-vi"), 'the nearest name is "IEC-VI"'),
        (GOOD.replace("class", "clas"), 'unknown key "rating.clas"; the nearest name is "class"'),
        (
            GOOD.replace('id = "n"', 'id = "n"\nmodel = "none.dss"'),
            'site.toml:4: the model ".*none.dss" is not a file',
        ),
        (GOOD.replace('"mv"', '"a/#"'), "id must be 1 to 64 plain letters"),
        (GOOD.replace('"mv"', '"mv\\n"'), "id must be 1 to 64 plain letters"),
        (GOOD + meter("alerts"), "reserved"),
        (GOOD + meter("m", 'format = "Shely"'), 'the nearest name is "shelly"'),
        (GOOD + meter("m", 'topic = "x"'), "a topic needs a format"),
        (GOOD + meter("m", 'format = "kron"', 'topic = "a/#/b"'), "whole level"),
        (
            GOOD + meter("m", 'format = "kron"', 'topic = "sagwatch/n/mv/event"'),
            'start it with "sagwatch/n/m/"',
        ),
        (
            GOOD
            + meter("t", 'format = "tasmota"')
            + meter("k", 'format = "kron"', 'topic = "tele/+/SENSOR"'),
            'site.toml:23: meter "k": .* overlaps that of meter "t"',
        ),
        (
            GOOD + '[formats.x]\nvoltage_unit = "pu"\n[formats.x.reading]\nvoltage.A = "U-1"',
            "site.toml:18: formats.x.reading.voltage.A: 'U-1' is not a JMESPath",
        ),
        (
            f'{GOOD}{LINE}id = "a"\ns.id = "e"\n{LINE}id = "b"\nr.id = "e"\n',
            'line "b": line "a" also has an end "e"',
        ),
        ("a = " + "[" * 5000, "nested too deeply"),
    ],
    ids=lambda value: value[-25:],
)
def test_a_mistake_gets_one_message_that_names_it(write, text, problem):
    (found,) = problems(write(text))
    assert re.search(problem, found)


def test_a_receivers_values_are_never_repeated(write):
    (found,) = problems(
        write(GOOD + '[[notify]]\nid = "x"\nurl = "https://x"\nburst = "mailto://a:hunter2@x"')
    )
    assert "burst" in found
    assert "hunter2" not in found


def test_a_makers_envelope_may_follow_its_rating_on_its_own_line(write):
    site = load_site(write(GOOD + "rating.envelope = { peak_kv = 30, t3_us = 25 }"))
    assert site.protection[0].rating.envelope.peak_kv == 30


def test_sites_that_are_served_together_share_no_id_and_no_topic(write):
    plug = meter("plug", 'format = "tasmota"')
    one, other = write(GOOD + plug), write(GOOD.replace('"n"', '"m"') + plug, name="other.toml")
    with pytest.raises(InputError, match=r'(?s)network.id "n" is also.*overlaps that of meter "plug"'):
        load_sites([one, one, other])


@pytest.mark.parametrize("name", ["rural", "ieee13", "ieee34", "ieee123"])
def test_the_reference_sites_fit_their_models(name):
    assert load_site(shared(f"networks/{name}/site.toml"), check_model=True).network.id == name


def test_check_lists_each_meters_topic():
    document = sagwatch_json("check", example_site("demo"))
    assert document["meters"][0]["topics"] == ["sagwatch/demo/supply/event"]


def test_check_reports_the_models_objections_beside_the_files(tmp_path):
    path = shutil.copytree(example_site("demo").parent, tmp_path / "demo") / "site.toml"
    lines = path.read_text().count("\n")
    with path.open("a") as file:
        file.write(meter("new", 'bus = "e14x"', "colour = 1"))
        file.write('[[protection]]\nid = "low"\nline = "east14"\nphase = { pickup_a = 99, definite_s = 1 }\n')
        file.write(
            "rating = { voltage_kv = 7.2, interrupting_ka = 9, envelope = { peak_kv = 14, t3_us = 20 } }\n"
        )
    done = sagwatch("check", path, "--json")
    assert (done.returncode, done.stdout) == (2, "")
    bus, key, rating = done.stderr.splitlines()
    assert (
        bus == f'{path}:{lines + 4}: meter "new": bus "e14x" is not in the model; the nearest name is "e14"'
    )
    assert 'unknown key "colour"' in key
    assert 'protection "low"' in rating


@pytest.mark.parametrize("page", ["site-file", "meter-formats"])
def test_the_examples_in_the_manual_load(write, page):
    text = (Path(__file__).parents[3] / "docs" / "reference" / f"{page}.md").read_text(encoding="utf-8")
    examples = re.findall(r"```toml\n(.*?)```", text, re.DOTALL)
    write("", name="master.dss")
    assert examples
    for example in examples:
        assert load_site(write(example if "[network]" in example else f'network.id = "n"\n{example}')).meters


RICH = (
    GOOD + meter("m", 'format = "x"', 'topic = "a/b"') + LINE + 'id = "l"\n[formats.x]\nvoltage_unit = "pu"\n'
)
RICH += 'reading = { voltage = "u" }\n[faults]\nlines = { l1 = 2 }\n'
WILD = [
    "1",
    "-1e308",
    "inf",
    "true",
    '""',
    '"\\u0000\\n"',
    '"../x"',
    "[]",
    "[[1], {a = 1}]",
    "{}",
    "2020-01-01",
    "]",
]


@settings(max_examples=300, suppress_health_check=list(HealthCheck))
@given(st.dictionaries(st.integers(0, RICH.count("\n") - 1), st.sampled_from(WILD), max_size=3), st.data())
def test_no_edit_gives_anything_but_a_site_or_plain_problems(write, edits, data):
    lines = RICH.splitlines()
    for number, value in edits.items():
        key = data.draw(
            st.sampled_from([lines[number].split("=")[0].strip("[] #"), "model", "meters", "timezone"])
        )
        lines[number] = f"{key} = {value}"
    path = write("\n".join(lines))
    try:
        found = load_site(path) and []
    except InputError as error:
        found = error.problems or [""]
    assert all(problem.startswith(str(path)) and problem.isprintable() for problem in found)
