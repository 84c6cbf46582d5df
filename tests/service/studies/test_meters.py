"""`study meters` on a fork whose two branches look the same from its root."""

import pytest

from analytics.errors import InputError
from analytics.meter import Meter
from precompute.studies import meter_search
from precompute.studies.meter_placement import Request
from service.site.loading import load_site
from service.tools.studies.meters import study_meters
from service.tools.studies.setting import factor
from service.tools.studies.site_writing import write_site as write_copy
from tests.service.studies.feeders import METER, site_of, write_site
from tests.support.command import sagwatch_json

FORK = """
new circuit.fork basekv=13.8 bus1=sub r1=0.3 x1=3 r0=0.3 x0=3
new linecode.wire nphases=3 r1=0.3 x1=0.4 r0=0.5 x0=1.2 units=km
new line.trunk bus1=sub bus2=fork linecode=wire length=2 units=km
new line.left bus1=fork bus2=left linecode=wire length=4 units=km
new line.right bus1=fork bus2=right linecode=wire length=4 units=km
new line.stub bus1=sub bus2=yard linecode=wire length=0.001 units=km
set voltagebases=[13.8]
calcvoltagebases
"""
HEAD = """# The fork.
[network]
id = "fork"
model = "model.dss"
[faults]
resistance_ohm = { min = 0.1, max = 1 }
"""
METERS = METER.replace("plant", "sub") + METER.replace("pcc", "spare").replace("plant", "yard")


@pytest.fixture(scope="module")
def studied(tmp_path_factory):
    folder = tmp_path_factory.mktemp("fork")
    site = write_site(folder, METERS, model=FORK, head=HEAD)
    options = ("--add", 1, "--samples", 200, "--write", "plans/site.toml", "--plot", "meters.svg")
    return folder, sagwatch_json("study", "meters", site, *options, cwd=folder)


def test_meters_at_the_root_miss_half_of_the_branches_faults(studied):
    _, found = studied
    assert found["present"]["score"] == pytest.approx(
        0.2 + 0.8 / 2, abs=found["present"]["score_error"] + 0.05
    )
    worst = found["blind_spots"][0]
    assert {worst["line"], worst["mistaken_for"]} == {"left", "right"}


def test_the_next_meter_goes_on_a_branch_and_tells_them_apart(studied):
    folder, found = studied
    (added,) = found["additions"]
    assert added["bus"] in ("left", "right")
    assert added["score"] > 0.9
    assert added["zone_lines"] < found["present"]["zone_lines"]
    assert f"bus {added['bus']}" in (folder / "meters.svg").read_text()


def test_a_meter_that_repeats_another_is_moved_to_a_branch(studied):
    (move,) = studied[1]["moves"]
    assert (move["bus"] in ("left", "right"), len(move["meters"])) == (True, 2)
    assert move["gain"] > move["gain_error"]


def test_the_written_site_loads_from_its_own_folder_and_keeps_the_comments(studied):
    folder, found = studied
    written = load_site(folder / "plans" / "site.toml", check_model=True)
    assert [meter.bus for meter in written.meters] == ["sub", "yard", found["additions"][0]["bus"]]
    assert (folder / "plans" / "site.toml").read_text().startswith("# The fork.")


def test_meters_written_in_brackets_are_extended_in_place(tmp_path):
    path = write_site(tmp_path, model=FORK, head='meters = [{ id = "a", nominal_kv = 13.8 }]\n' + HEAD)
    write_copy(path, load_site(path).network.model, [Meter(id="b", bus="left", nominal_kv=13.8)], path)
    assert [meter.id for meter in load_site(path).meters] == ["a", "b"]


def test_a_site_with_no_meter_gets_its_first(tmp_path):
    outcome, found = study_meters(
        site_of(tmp_path, model=FORK, head=HEAD), Request(1, 1, 50, 0), 10, tmp_path
    )
    assert (found.present.unseen.value, found.moves) == (1, ())
    assert found.additions[0].score.first.value > 0.4
    assert len(outcome.draw().axes) == 2


def test_more_meters_than_free_buses_are_refused(tmp_path):
    with pytest.raises(InputError, match="only 3 buses are free"):
        study_meters(site_of(tmp_path, METERS, model=FORK, head=HEAD), Request(4, 0, 50, 0), 10, tmp_path)


def test_of_too_many_buses_the_far_ones_are_candidates(tmp_path, monkeypatch):
    monkeypatch.setattr(meter_search, "MOST_CANDIDATES", 3)
    network = factor(site_of(tmp_path, model=FORK, head=HEAD)).network
    buses = meter_search.candidate_buses(network, set(), [1.0] * len(network.lines))
    assert {bus.name for bus in buses} == {"sub", "left", "right"}
