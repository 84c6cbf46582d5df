"""Trips, critical lines and density tables against the closed form of two radial feeders."""

import json
from dataclasses import replace

import numpy as np
import pytest

from analytics.errors import InputError
from service.tools.studies.density import study_density
from service.tools.studies.setting import Choices
from service.tools.studies.trips import study_critical_lines, study_trips
from tests.service.studies.feeders import METER, SITE, TWO_FEEDERS, critical_km, relay, site_of, write_site
from tests.support.command import sagwatch, sagwatch_json

ITIC = Choices("itic", clearing_ms=300, samples=20_000, seed=0)
THREE_PHASE = "type_odds = { LLL = 1 }"
RELAYS = relay("near") + relay("own")


def plant(site, folder, choices=ITIC, bus="plant"):
    return study_trips(site, choices, [bus], 20, folder).document["buses"][0]


def assert_within_its_error(entry, key, expected):
    assert abs(entry[key] - expected) <= entry[f"{key}_error"] <= 0.05 * max(expected, 1)


@pytest.fixture
def two_feeders(tmp_path):
    return site_of(tmp_path, THREE_PHASE, METER, RELAYS)


def test_trips_a_year_match_the_closed_form(two_feeders, tmp_path):
    found = plant(two_feeders, tmp_path)
    assert_within_its_error(found, "sag_trips_per_year", critical_km(0.7))
    assert_within_its_error(found, "interruptions_per_year", 2)
    assert_within_its_error(found, "trips_per_year", critical_km(0.7) + 2)
    assert_within_its_error(found, "sags_per_year", 20)


def test_the_impact_factor_matches_the_closed_form(two_feeders, tmp_path):
    region_e = critical_km(0.4)
    points_a_year = 0.25 * region_e + 0.15 * (20 - region_e)
    assert_within_its_error(plant(two_feeders, tmp_path), "impact_factor", points_a_year * 30 / 365.25 / 2.13)


def test_an_inverse_relay_adds_the_trips_of_the_far_faults_that_it_clears_slowly(tmp_path):
    site = site_of(
        tmp_path, THREE_PHASE, relay("near", '{ curve = "IEC-VI", pickup_a = 200, tms = 0.1 }'), relay("own")
    )
    amperes_at_500_ms = 200 * (1 + 0.1 * 13.5 / (0.5 - 0.072))
    slow_from_km = (13_800 / 3**0.5 / amperes_at_500_ms - 2) / 0.4
    expected = critical_km(0.7) + critical_km(0.8) - slow_from_km
    assert_within_its_error(plant(site, tmp_path), "sag_trips_per_year", expected)


def test_a_failed_primary_lengthens_the_sag_in_8_per_cent_of_faults(tmp_path):
    site = site_of(
        tmp_path,
        THREE_PHASE,
        relay("near", "{ pickup_a = 100, definite_s = 0.7 }"),
        relay("far"),
        relay("own"),
    )
    expected = critical_km(0.7) + 0.08 * (20 - critical_km(0.7))
    assert_within_its_error(plant(site, tmp_path), "sag_trips_per_year", expected)


def test_a_ground_fault_is_shallower_between_phases(tmp_path):
    site = site_of(tmp_path, "type_odds = { LG = 1 }", RELAYS)
    # With one phase at V and the others whole, the lowest line voltage is √((1 + V + V²) / 3).
    phase_pu = (-1 + (1 + 4 * (3 * 0.7**2 - 1)) ** 0.5) / 2
    found = plant(site, tmp_path, replace(ITIC, delta=True))
    assert_within_its_error(found, "sag_trips_per_year", critical_km(phase_pu))


def test_a_ground_fault_on_an_ungrounded_network_trips_by_its_swell(tmp_path):
    ungrounded = TWO_FEEDERS.replace("x0=2.0", "x0=1e5")
    site = site_of(tmp_path, "type_odds = { LG = 1 }", model=ungrounded)
    found = plant(site, tmp_path, replace(ITIC, curve="1s:0,100ms:1.2"))
    assert (found["swell_trips_per_year"], found["sag_trips_per_year"]) == (pytest.approx(22), 0)


def test_a_reclosers_fast_shot_is_an_interruption_that_prodist_counts(tmp_path):
    fast = "reclose = { phase = { pickup_a = 100, definite_s = 0.02 }, dead_time_s = 2 }"
    site = site_of(tmp_path, THREE_PHASE, "lines = { near = 0, far = 0 }", relay("own", more=fast))
    found = plant(site, tmp_path)
    assert found["impact_factor"] == pytest.approx(2 * 0.36 * 30 / 365.25 / 2.13, rel=1e-4)
    # With a ride-through of 3 s, only the 96.5% of three-phase faults that are permanent trip it.
    assert_within_its_error(plant(site, tmp_path, replace(ITIC, curve="3s:0")), "trips_per_year", 2 * 0.965)


def test_without_protection_the_assumed_duration_is_used_and_stated(tmp_path):
    outcome = study_trips(
        site_of(tmp_path, THREE_PHASE), replace(ITIC, clearing_ms=600), ["sub"], 20, tmp_path
    )
    assert_within_its_error(outcome.document["buses"][0], "trips_per_year", 22)
    assert "assumed to last 600 ms" in outcome.notes[-1]


def test_all_buses_are_ranked_by_trips(two_feeders, tmp_path, monkeypatch):
    monkeypatch.setattr("precompute.studies.effects._PAIRS_AT_ONCE", 36)  # three buses at a time
    outcome = study_trips(two_feeders, ITIC, [], 20, tmp_path)
    trips = {entry["bus"]: entry["trips_per_year"] for entry in outcome.document["buses"]}
    behind, beside = 22, critical_km(0.7) + 2
    assert trips == pytest.approx({"mid": behind, "end": behind, "sub": beside, "plant": beside}, abs=0.15)
    assert list(trips.values()) == sorted(trips.values(), reverse=True)
    assert len(outcome.draw().axes[0].get_yticklabels()) == 4


def test_critical_lines_are_ranked_with_the_trips_left_after_maintenance(two_feeders, tmp_path):
    outcome = study_critical_lines(two_feeders, ITIC, "plant", 0.95, 20, tmp_path)
    caused = {"near": 8, "far": critical_km(0.7) - 8, "own": 2}
    left = sum(caused.values())
    for entry, (line, trips) in zip(outcome.document["lines"], caused.items(), strict=True):
        left -= 0.95 * trips
        assert entry["line"] == line
        assert_within_its_error(entry, "trips_per_year", trips)
        assert_within_its_error(entry, "trips_left_per_year", left)
    assert [label.get_text() for label in outcome.draw().axes[0].get_yticklabels()] == list(caused)


def test_each_cell_of_the_density_table_matches_the_closed_form(two_feeders, tmp_path):
    outcome = study_density(two_feeders, ITIC, [], tmp_path)
    table = outcome.document["meters"][0]["density"]
    expected = np.zeros((20, 7))
    expected[:16, 2] = np.diff(critical_km(np.array(table["voltage_edges_pu"][:17])))
    assert (np.abs(table["per_year"] - expected) <= table["per_year_error"]).all()
    assert len(outcome.draw().axes[0].texts) == 16


def test_the_command_sets_the_journals_history_beside_the_prediction(tmp_path):
    site = write_site(tmp_path, THREE_PHASE, METER, RELAYS)
    sent = [("01-01", "A", 0.5), ("01-01", "B", 0.6), ("02-01", "A", 0.85), ("03-14", "ABC", 0.0)]
    events = [
        {
            "meter": "pcc",
            "start": f"2026-{day}T12:00:00Z",
            "duration_ms": 400,
            "voltage_pu": dict.fromkeys(phases, pu),
        }
        for day, phases, pu in sent
    ]
    (tmp_path / "events.jsonl").write_text("\n".join(map(json.dumps, events)))
    sagwatch_json("import", site, "events.jsonl", cwd=tmp_path)

    found = sagwatch_json("study", "trips", site, "--bus", "PLANT", "--plot", "plant.png", cwd=tmp_path)

    (measured,) = found["buses"][0]["measured"]
    assert measured["days"] == 73
    rates = [measured[f"{kind}_per_year"] * 73 / 365.25 for kind in ("sags", "interruptions", "trips")]
    assert rates == pytest.approx([2, 1, 2], rel=1e-4)
    assert (tmp_path / "plant.png").read_bytes().startswith(b"\x89PNG")
    assert "measured in 73 days" in sagwatch("study", "density", site, cwd=tmp_path).stdout


def test_an_unknown_bus_is_named_with_the_nearest(tmp_path):
    done = sagwatch("study", "critical-lines", write_site(tmp_path), "--bus", "plnt", cwd=tmp_path)
    assert (done.returncode, done.stderr) == (
        2,
        'bus "plnt" is not in the model; the nearest name is "plant"\n',
    )


def test_a_site_without_a_model_cannot_be_studied(tmp_path):
    with pytest.raises(InputError, match="has no model"):
        plant(site_of(tmp_path, head=SITE.replace('model = "model.dss"', "")), tmp_path)


@pytest.mark.parametrize("reduction", [95, -0.1, float("nan")])
def test_a_reduction_is_a_share(two_feeders, tmp_path, reduction):
    with pytest.raises(InputError, match=r"write 95% as 0\.95"):
        study_critical_lines(two_feeders, ITIC, "plant", reduction, 20, tmp_path)
