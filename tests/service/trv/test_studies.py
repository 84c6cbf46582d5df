import json

import pytest

from service.site import trv_studies as studies
from service.site.loading import load_site
from service.site.trv_studies import open_study, solve_study
from tests.support.rated_feeder import AMPLE, MODEL, ORDINARY, write_site
from tests.support.words import said


@pytest.fixture
def solved(monkeypatch):
    """The sites that were solved rather than read."""
    sites = []
    monkeypatch.setattr(
        studies, "solve_study", lambda site, switches: sites.append(site) or solve_study(site)
    )
    return sites


def opened(folder, model=MODEL, **ratings):
    return open_study(load_site(write_site(folder, model, **ratings)), folder / "data")


def test_a_stored_study_is_read_back_whole(tmp_path, solved):
    first = opened(
        tmp_path, breaker=f'{ORDINARY}, class = "S1"', recloser="envelope = { peak_kv = 40, t3_us = 9 }"
    )
    again = opened(
        tmp_path, breaker=f'{ORDINARY}, class = "S1"', recloser="envelope = { peak_kv = 40, t3_us = 9 }"
    )
    assert (again, len(solved)) == (first, 1)


def test_a_changed_rating_or_model_is_solved_again(tmp_path):
    first = opened(tmp_path, recloser=AMPLE).devices[0]
    stated = opened(tmp_path, recloser=f"{AMPLE}, amplitude_factor = 1.6").devices[0]
    assert set(first.assumed) - set(stated.assumed) == {"amplitude_factor = 1.6"}
    weaker = opened(tmp_path, MODEL.replace("xhl=7", "xhl=14"), recloser=f"{AMPLE}, amplitude_factor = 1.6")
    assert weaker.devices[0].duties[0].verdict.fault_ka < 0.8 * first.duties[0].verdict.fault_ka


@pytest.mark.parametrize(
    "damage",
    [lambda text: text[:500], lambda text: "", lambda text: json.dumps({"format": 99})],
    ids=["cut short", "empty", "another format"],
)
def test_a_file_that_cannot_be_used_is_solved_again(tmp_path, solved, damage):
    first = opened(tmp_path, recloser=AMPLE)
    (stored,) = tmp_path.glob("data/trv/*/study.json")
    stored.write_text(damage(stored.read_text()))
    assert (opened(tmp_path, recloser=AMPLE), len(solved)) == (first, 2)


def test_a_data_folder_that_cannot_be_written_costs_only_time(tmp_path, caplog):
    (tmp_path / "data").write_text("not a folder")
    assert opened(tmp_path, recloser=AMPLE).devices[0].device == "recloser"
    assert "is not kept" in caplog.text


def test_without_a_model_every_device_is_not_assessed(tmp_path):
    path = write_site(tmp_path, breaker=ORDINARY)
    path.write_text(path.read_text().replace('model = "small.dss"', ""))
    study = open_study(load_site(path), tmp_path)
    assert study.devices == ()
    assert [device.device for device in study.not_assessed] == ["breaker", "recloser", "fuse"]
    assert "no network model" in said(study.not_assessed[0].reason)
