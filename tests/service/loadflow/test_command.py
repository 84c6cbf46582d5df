import pytest

from service.examples.catalogue import example_site
from tests.support.command import sagwatch, sagwatch_json

MODEL = example_site("demo").with_name("master.dss")


def test_json_has_every_node_with_its_bounds_and_a_plot_is_saved(tmp_path):
    document = sagwatch_json("loadflow", MODEL, "--uncertainty", "0.03", "--plot", tmp_path / "profile.png")
    (node,) = [node for node in document["nodes"] if (node["bus"], node["phase"]) == ("dairy", "B")]
    assert node["low_pu"] < node["voltage_pu"] < node["high_pu"]
    assert document["total_loss"]["active_kw"] == pytest.approx(
        sum(s["active_kw"] for s in document["losses"])
    )
    assert [tap["regulator"] for tap in document["taps"]] == ["rega", "regb", "regc"]
    assert (tmp_path / "profile.png").read_bytes().startswith(b"\x89PNG")


def test_a_long_table_says_that_it_is_cut_and_a_site_file_serves_as_the_model():
    assert "--all shows the rest" in sagwatch("loadflow", example_site("demo")).stdout


def test_an_island_is_named_and_left_at_zero(tmp_path):
    model = tmp_path / "cut.dss"
    model.write_text(MODEL.read_text().replace("BusCoords coordinates.csv", "Open Line.west14 1"))
    done = sagwatch("loadflow", model)
    assert "no source feeds the buses w14" in done.stderr
    assert ["w14", "A", "0.0000"] in [line.split()[:3] for line in done.stdout.splitlines()]


@pytest.mark.parametrize("uncertainty", ["3", "nan", "-0.1"])
def test_an_uncertainty_that_is_no_share_is_refused(uncertainty):
    done = sagwatch("loadflow", MODEL, f"--uncertainty={uncertainty}")
    assert done.returncode == 2
    assert "0.03 for 3%" in done.stderr
