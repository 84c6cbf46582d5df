import csv

import pytest

from precompute.network.opendss import compile_model
from service.examples.catalogue import EXAMPLES, example_site
from tests.support.command import sagwatch, sagwatch_json
from tests.support.shared import shared


@pytest.mark.parametrize("name", EXAMPLES)
def test_a_copied_example_passes_the_check(tmp_path, name):
    site = sagwatch_json("example", name, cwd=tmp_path)["site"]
    done = sagwatch("check", site, cwd=tmp_path)
    assert done.returncode == 0, done.stderr


def test_an_edited_copy_is_never_replaced(tmp_path):
    (tmp_path / "site.toml").write_text("mine")
    done = sagwatch("example", "demo", tmp_path)
    assert done.returncode == 2
    assert [(path.name, path.read_text()) for path in tmp_path.iterdir()] == [("site.toml", "mine")]


def test_an_unknown_example_is_answered_with_the_nearest(tmp_path):
    assert 'nearest name is "paraiba"' in sagwatch("example", "Paraíba", cwd=tmp_path).stderr


def test_paraiba_has_the_impedances_of_table_b_1_on_every_line_that_a_transformer_feeds():
    with shared("networks/paraiba/lines.csv").open() as file:
        table = {row["line"]: row for row in csv.DictReader(file) if not 61 <= int(row["from_bus"]) <= 68}
    lines = compile_model(example_site("paraiba").with_name("master.dss")).Lines
    assert sorted(lines.AllNames()) == sorted(table)
    for line in lines:
        row = table[line.Name()]
        per_unit = [
            x * line.Length() * 100 / float(row["kv"]) ** 2
            for x in (line.R1(), line.X1(), line.R0(), line.X0())
        ]
        assert per_unit == pytest.approx(
            [float(row[f"{key}_pu"]) for key in ("r1", "x1", "r0", "x0")], rel=1e-4
        )
        assert (line.Bus1(), line.Bus2()) == (row["from_bus"], row["to_bus"])
