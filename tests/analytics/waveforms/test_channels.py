import numpy as np
import pytest

from analytics.errors import InputError
from analytics.waveforms.channels import choose_set
from tests.support.comtrade_files import Comtrade, three_phase
from tests.support.line_reports import opened

WAVES = three_phase([], seconds=0.1)


def chosen(channels, values=None, numbers=None):
    values = np.resize(WAVES, (len(channels), WAVES.shape[1])) if values is None else values
    return choose_set(opened(Comtrade(values, 1920, channels)), "voltage", numbers, "--voltage")


def named(*names):
    return [(name, "", "kV") for name in names]


@pytest.mark.parametrize(
    "names",
    [
        ("VA", "VB", "VC", "VN"),
        ("Ua", "Ub", "Uc", "3U0"),
        ("UL1", "UL2", "UL3", "UE"),
        ("V1", "V2", "V3", "V4"),
        ("VAN(kV)", "VBN(kV)", "VCN(kV)", "VS(kV)"),
        ("U L1-N", "U L2-N", "U L3-N", "Uo"),
        ("Tensão fase R", "Tensão fase S", "Tensão fase T", "Neutro"),
        ("Bus 2 A", "Bus 2 B", "Bus 2 C", "Sync"),
        ("UА", "UВ", "UС", "3U0"),
    ],
    ids=lambda names: names[0],
)
def test_phases_are_known_by_the_names_that_recorders_use(names):
    found = chosen(named(*names))
    assert (found.numbers, found.phases, found.line_to_line) == ("1,2,3", "ABC", False)


@pytest.mark.parametrize(
    "names", [("VAB", "VBC", "VCA"), ("U21", "U32", "U13"), ("UL1-L2", "UL2-L3", "UL3-L1")]
)
def test_line_voltages_are_known_as_such(names):
    found = chosen(named(*names))
    assert (found.numbers, found.line_to_line) == ("1,2,3", True)


def test_channels_in_another_order_are_sorted_by_their_phase_field():
    channels = [("x", "C", "V"), ("y", "A", "A"), ("z", "A", "V"), ("w", "B", "V")]
    assert chosen(channels).numbers == "3,4,1"


def test_two_live_sets_are_listed_as_choices():
    with pytest.raises(InputError, match=r"--voltage: 1,2,3 \(Va, Vb, Vc\); 4,5,6 \(Ua, Ub, Uc\)"):
        chosen(named("Va", "Vb", "Vc", "Ua", "Ub", "Uc"))


def test_an_unused_set_is_no_choice():
    noise = np.random.default_rng(1).normal(size=WAVES.shape)
    assert chosen(named("Va", "Vb", "Vc", "Ua", "Ub", "Uc"), np.vstack([noise, WAVES])).numbers == "4,5,6"


def test_chosen_channels_that_hold_only_noise_are_refused():
    with pytest.raises(InputError, match="channels 1,2 carry no wave of 60 Hz"):
        chosen(named("Va", "Vb", "Vc"), np.random.default_rng(1).normal(size=WAVES.shape), [1, 2])


def test_a_single_chosen_channel_keeps_its_phase():
    assert chosen(named("Va", "Vb", "Vc"), numbers=[3]).phases == "C"


def test_a_minus_sign_reverses_a_channel():
    assert chosen(named("Va", "Vb", "Vc"), numbers=[-1]).channels[0].values == pytest.approx(
        -1000 * WAVES[0], abs=200
    )


@pytest.mark.parametrize(
    ("numbers", "cause"),
    [([3], "no channel 3"), ([0], "no channel 0"), ([2], "is a current"), (None, '1 "CH1"')],
)
def test_a_wrong_or_missing_choice_is_refused_with_its_cause(numbers, cause):
    with pytest.raises(InputError, match=cause):
        chosen([("CH1", "", "V"), ("CH2", "", "A")], numbers=numbers)


@pytest.mark.parametrize(
    "names",
    [
        ("VA", "VB", "VV"),
        ("VR", "VY", "VB"),
        ("U R-N", "U W-N", "U B-N"),
        ("VU", "VV", "VW"),
        ("V Red", "V Yellow", "V Blue"),
        ("Tensão azul", "Tensão branca", "Tensão vermelha"),
        ("VRY", "VYB", "VBR"),
        ("VAB", "VBV", "VVA"),
    ],
    ids=" ".join,
)
def test_phases_that_are_named_by_colours_or_other_letters_are_all_kept(names):
    found = chosen(named(*names))
    assert (found.numbers, found.phases, found.notes) == ("1,2,3", "ABC", ())
    assert found.line_to_line == (names[0] in ("VRY", "VAB"))


@pytest.mark.parametrize("names", [("VV", "VA", "VB"), ("VA", "VB", "Vx3"), ("VR", "VY")], ids=" ".join)
def test_a_channel_that_could_be_a_missing_phase_is_asked_about(names):
    with pytest.raises(InputError, match=r"A, B and C with --voltage"):
        chosen(named(*names))


def test_a_live_voltage_that_is_not_read_is_named():
    assert 'not 4 "Line side"' in chosen(named("Va", "Vb", "Vc", "Line side")).notes[0]
