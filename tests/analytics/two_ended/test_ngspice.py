"""The same line in ngspice: a second opinion on the locator, and on the tests' own simulator."""

import subprocess
from datetime import timedelta

import numpy as np
import pytest
from scipy.interpolate import CubicSpline

from analytics.two_ended.locator import locate_on_line
from tests.support import line_faults
from tests.support.comtrade_files import START, Comtrade
from tests.support.line_faults import NOMINAL_OMEGA, PAPER_LINE, Fault
from tests.support.line_reports import LINE, PARAMETERS, error_pct, measured, scaled
from tests.support.servers import require

RAMP_S = 0.2
"""The sources rise smoothly over this time, so that the line starts with no offset."""
FAULT_S = RAMP_S + line_faults.INCEPTION_S


def branch(name, first, last, impedance):
    return [
        f"R{name} {first} m{name} {impedance.real}",
        f"L{name} m{name} {last} {impedance.imag / NOMINAL_OMEGA}",
    ]


def netlist(fault):
    """The zero sequence's extra impedance is an earth return, so voltages are to each node's own earth g."""
    lengths, at = line_faults.section_lengths(fault)
    z1, z0 = (complex(PAPER_LINE[f"r{n}_ohm_per_km"], PAPER_LINE[f"x{n}_ohm_per_km"]) for n in "10")
    c1, c0 = (PAPER_LINE[f"b{n}_us_per_km"] * 1e-6 / NOMINAL_OMEGA for n in "10")
    lines, outputs = ["line", "Vearth g0 0 0"], []
    for n, km in enumerate(lengths):
        for phase, impedance in zip("abcg", (z1, z1, z1, (z0 - z1) / 3), strict=True):
            lines += branch(f"{phase}{n}", f"{phase}{n}", f"{phase}{n + 1}", impedance * km)
    for n, km in enumerate(np.convolve(lengths, [0.5, 0.5])):
        for phase, following in ("ab", "bc", "ca"):
            lines += [f"C{phase}{n} {phase}{n} g{n} {c0 * km}"]
            lines += [f"Cm{phase}{n} {phase}{n} {following}{n} {(c1 - c0) / 3 * km}"]
    ramp = f"(0.5-0.5*cos(pi*min(time/{RAMP_S},1)))"
    for n, emfs, (s1, s0) in zip(
        (0, len(lengths)), line_faults.source_phasors(fault), line_faults.SOURCE_OHM, strict=True
    ):
        lines += branch(f"n{n}", f"g{n}", f"n{n}", (s0 - s1) / 3)
        for phase, emf in zip("abc", emfs, strict=True):
            bus, wave = (
                f"bus{phase}{n}",
                f"{abs(emf)}*{ramp}*cos({NOMINAL_OMEGA}*(time-{FAULT_S})+({np.angle(emf)}))",
            )
            lines += [
                f"Be{phase}{n} e{phase}{n} n{n} V={wave}",
                *branch(f"s{phase}{n}", f"e{phase}{n}", bus, s1),
            ]
            lines += [f"Bd{phase}{n} g{n} {bus} I=({wave}-v({bus},g{n}))/{fault.damping_ohm}"]
            lines += [f"V{phase}{n} {bus} {phase}{n} 0"]
        outputs += [f"v({phase}{n},g{n})" for phase in "abc"] + [f"i(V{phase}{n})" for phase in "abc"]
    closing = f"min(max((time-{FAULT_S})*2e4,0),1)"
    for phase, row in zip("abc", line_faults.fault_conductance(fault), strict=True):
        current = "+".join(
            f"({siemens})*v({other}{at},g{at})" for other, siemens in zip("abc", row, strict=True)
        )
        lines += [f"Bf{phase} {phase}{at} g{at} I={closing}*({current})"]
    control = [
        "set wr_singlescale",
        f"tran 25u {FAULT_S + 0.09} {RAMP_S - 0.001} 25u uic",
        f"wrdata out {' '.join(outputs)}",
    ]
    return "\n".join(
        [*lines, ".options abstol=1e-3 vntol=1e-2", ".control", *control, "quit", ".endc", ".end", ""]
    )


@pytest.mark.parametrize(
    "fault",
    [Fault("AG", 150, 0.1), Fault("BC", 25, 15), Fault("ACG", 100, 5), Fault("ABC", 125, 25)],
    ids=lambda fault: fault.kind,
)
def test_a_fault_simulated_by_ngspice_is_located(fault, tmp_path):
    (tmp_path / "line.cir").write_text(netlist(fault))
    subprocess.run([require("ngspice"), "-b", "line.cir"], cwd=tmp_path, capture_output=True, check=True)
    table = np.loadtxt(tmp_path / "out")
    time_s, rows = np.unique(table[:, 0], return_index=True)
    values = CubicSpline(time_s, table[rows, 1:])(RAMP_S + np.arange(176) / 960).T

    own = line_faults.waveforms(Fault(fault.kind, fault.distance_km, fault.resistance_ohm, filter_hz=None))
    peaks = np.repeat(np.abs(own).reshape(4, -1).max(axis=1), 3)[:, None]
    assert np.abs((values - own) / peaks)[:, -32:].max() < 0.01

    s = Comtrade(values[:6])
    assert error_pct(locate_on_line(LINE, *measured([s, Comtrade(values[6:])])), fault) < 0.05
    late = measured([s, Comtrade(values[6:], start=START + timedelta(seconds=4.0031))])
    for factor in (0.8, 1.2):
        assert error_pct(locate_on_line(scaled(**dict.fromkeys(PARAMETERS, factor)), *late), fault) < 0.3
