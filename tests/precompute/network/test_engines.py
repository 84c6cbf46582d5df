import opendssdirect

from precompute.network.engines import release
from precompute.network.opendss import compile_model

PLAIN = """New Circuit.c basekv=13.8
New WireData.w gmrac=0.003 rac=0.5 radius=0.005 runits=km gmrunits=m radunits=m
New LineGeometry.g nconds=1 nphases=1 cond=1 wire=w x=0 h=9 units=m
New Line.l bus1=sourcebus.1 bus2=b.1 geometry=g length=5 units=km
"""
OPTIONS = """Set DefaultBaseFrequency=50
New Circuit.other
Set EarthModel=Carson NumAllocIterations=7 LoadMult=3
"""


def test_an_engine_is_used_again_and_keeps_nothing_of_its_last_model(tmp_path):
    def seen(engine):
        engine.Solution.Solve()
        engine.Text.Command("get defaultbasefrequency basefrequency earthmodel numallociterations loadmult")
        options = engine.Text.Result()
        engine.Circuit.SetActiveElement("line.l")
        return options, list(engine.CktElement.YPrim())

    (tmp_path / "other.dss").write_text(OPTIONS)
    (tmp_path / "plain.dss").write_text(PLAIN)
    fresh = opendssdirect.NewContext()
    fresh.Text.Commands(PLAIN)
    used = compile_model(tmp_path / "other.dss")
    assert used.Solution.Frequency() == 50
    release(used)

    again = compile_model(tmp_path / "plain.dss")

    assert again is used
    assert seen(again) == seen(fresh)
