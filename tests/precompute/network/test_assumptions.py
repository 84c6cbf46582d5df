import pytest

from analytics.location.model_learning import PRIOR, summary
from precompute.network.reading import read_map
from tests.support.networks import OVERHEAD, RADIAL, UNGROUNDED, write_model

STIFF = "Edit Vsource.source r1=0 x1=0.0001 r0=0 x0=0.0001\n"
BEHIND = "Edit Vsource.source bus1=grid\n"


@pytest.mark.parametrize(
    ("script", "assumed"),
    [
        (RADIAL, set()),
        (RADIAL + "New Line.d bus1=b2 bus2=b4 r1=0.3 x1=0.4 length=30 units=m", {"default_z0"}),
        (RADIAL + "New Linecode.c r1=0.3 x1=0.4 units=mi\nNew Line.d b2 b4 c 2 units=km", {"default_z0"}),
        (RADIAL + "New Line.d b2 b4 rmatrix=[4|1 4|1 1 4] xmatrix=[9|4 9|4 4 9] units=km", set()),
        (RADIAL + "New Line.d bus1=b2 bus2=b4 switch=yes", set()),
        (RADIAL + STIFF, {"infinite_source"}),
        (RADIAL.replace("r1=0 x1=1 r0=0 x0=1", ""), {"infinite_source"}),
        (RADIAL + STIFF + BEHIND + "New Line.k grid s switch=yes", {"infinite_source"}),
        (RADIAL + STIFF + BEHIND + "New Reactor.x grid s r=0 x=1", set()),
        (UNGROUNDED + STIFF, set()),
        (RADIAL + f"var @assumed=[z0, source]\nNew Line.d b2 b4 {OVERHEAD}", {"z0", "source"}),
        (RADIAL + "var @assumed=source", {"source"}),
    ],
)
def test_impedances_that_a_model_does_not_really_give_are_marked_and_noted(tmp_path, script, assumed):
    network = read_map(write_model(tmp_path, script))
    assert (network.assumed, len(network.assumptions)) == (assumed, len(assumed))


def test_the_belief_widens_once_and_only_for_what_is_assumed():
    wide = PRIOR.allowing_for({"z0"})
    spreads = {one.name: one.spread for one in summary(wide).parameters}
    usual = {one.name: one.spread for one in summary(PRIOR).parameters}
    assert [name for name in spreads if spreads[name] > usual[name]] == ["line_z0"]
    assert (wide.allowing_for({"z0"}), wide.allowing_for(())) == (wide, PRIOR)
