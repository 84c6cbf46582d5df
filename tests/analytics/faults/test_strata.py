import numpy as np
import pytest
from scipy import stats

from analytics.errors import InputError
from analytics.fault_statistics import FAULT_KINDS, FaultStatistics
from analytics.faults.strata import draw_faults, line_rates_per_year, stratify
from tests.support.networks import RADIAL, factor


def draw(folder, script=RADIAL, **faults):
    network = factor(folder, script, **faults)
    return draw_faults(stratify(network.network, network.ports, network.statistics), 100_000, seed=1)[1]


def test_lines_are_drawn_by_length_places_evenly_and_types_by_andrades_odds(tmp_path):
    faults = draw(tmp_path)
    assert np.bincount(faults.line) / 1e5 == pytest.approx([0.2, 0.3, 0.5], abs=1e-4)
    assert stats.kstest(faults.fraction, "uniform").statistic < 0.005
    types = np.array([fault_type for fault_type, _ in FAULT_KINDS])[faults.kind]
    shares = [np.mean(types == fault_type) for fault_type in ("LG", "LL", "LLG", "LLL")]
    assert shares == pytest.approx([0.8005, 0.1101, 0.0766, 0.0128], abs=5e-4)


@pytest.mark.parametrize(
    ("law", "expected"),
    [({"min": 0.5, "max": 20}, stats.loguniform(0.5, 20)), ({"mean": 5, "std": 1}, stats.norm(5, 1))],
)
def test_resistances_follow_the_sites_law(tmp_path, law, expected):
    assert stats.kstest(draw(tmp_path, resistance_ohm=law).resistance_ohm, expected.cdf).statistic < 0.01


@pytest.mark.parametrize("law", [{"min": 5, "max": 5}, {"mean": 5, "std": 0}])
def test_a_fixed_resistance_is_drawn_exactly(tmp_path, law):
    assert draw(tmp_path, resistance_ohm=law).resistance_ohm == pytest.approx(5)


def test_a_single_phase_lateral_has_only_faults_of_its_phase_to_ground(tmp_path):
    lateral = "New Line.d phases=1 bus1=b2.3 bus2=b4.3 length=10 units=km\nCalcVoltageBases"
    faults = draw(tmp_path, RADIAL + lateral)
    assert {FAULT_KINDS[kind] for kind in faults.kind[faults.line == 3]} == {("LG", "C")}
    assert np.mean(faults.line == 3) == pytest.approx(0.5, abs=1e-4)


def test_a_lines_own_rate_beats_its_levels_which_beats_the_rate_per_km(tmp_path):
    network = factor(tmp_path, RADIAL).network

    def rates(**faults):
        return line_rates_per_year(network, FaultStatistics(per_km_year=1, **faults))

    assert rates() == pytest.approx([2, 3, 5])
    assert rates(levels=[{"kv": 13.8, "per_year": 100}], lines={"B": 7}) == pytest.approx([20, 7, 50])
    with pytest.raises(InputError, match=r'no line at 69 kV\n.*line "bb" is not in the model'):
        rates(levels=[{"kv": 69, "per_km_year": 1}], lines={"bb": 1})
