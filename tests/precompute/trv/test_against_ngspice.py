"""ngspice solves the whole circuit, with its sources and a switch that opens at a current zero.

It shares only the element values with the code under test, which injects a current into the passive network.
"""

import cmath
import math
import subprocess

import numpy as np
import pytest

from analytics.trv.impedance import Impedance
from analytics.trv.rating import Rating
from precompute.trv.circuits import fault_circuit
from precompute.trv.transient import recovery_voltage
from tests.support.servers import require

OMEGA = 2 * math.pi * 60
PHASE_KV = 8.0
SOURCE = Impedance(0.15 + 1.5j, 0.09 + 1.07j)
LINE_OHM_PER_KM = 0.27 + 0.9j
HALF_CYCLE_S = 1 / 120
STEP_S = 2e-7
CELLS = [(0, 0), (300, 0), (0, 450), (150, 150)]


def rating(source_surge_nf, line_surge_nf):
    return Rating(
        voltage_kv=15, interrupting_ka=16, source_surge_nf=source_surge_nf, line_surge_nf=line_surge_nf
    )


def supply(node, section, angle_rad):
    """One phase of the source, up to the device."""
    return f"""
        V{node} e{node} 0 SIN(0 {math.sqrt(2) * PHASE_KV * 1000} 60 0 0 {math.degrees(angle_rad)})
        R{node} e{node} m{node} {section.resistance_ohm}
        L{node} m{node} {node} {section.inductance_h}
        C{node} {node} 0 {section.capacitance_f}
        RD{node} {node} 0 {1 / section.damping_siemens}"""


def simulate(folder, elements, opens_s, until_s, probe):
    """The times from half a cycle on, and `probe`, with a switch from node a to node f."""
    netlist = f"""trv{elements}
        VI a pole 0
        S1 pole f control 0 ideal
        VTRIP control 0 PWL(0 1 {opens_s - 1e-9} 1 {opens_s + 1e-9} 0)
        .model ideal SW(vt=0.5 ron=1e-5 roff=1e10)
        .control
        tran {STEP_S} {until_s} {HALF_CYCLE_S - 1e-4} {STEP_S} uic
        set numdgt=15
        wrdata out.txt {probe}
        quit
        .endc
        .end"""
    (folder / "trv.cir").write_text("\n".join(line.strip() for line in netlist.splitlines()))
    subprocess.run([require("ngspice"), "-n", "-b", "trv.cir"], cwd=folder, check=True, capture_output=True)
    return np.loadtxt(folder / "out.txt").T


def ngspice(folder, elements, lasts_us):
    """The fault starts with no offset. One run finds its next current zero; a second opens there."""
    time_s, amperes = simulate(folder, elements, 1, HALF_CYCLE_S + 1e-4, "i(VI)")
    zero_s = float(np.interp(0, -amperes, time_s))
    time_s, volts = simulate(folder, elements, zero_s, zero_s + lasts_us * 1e-6, "v(a,f)")
    after = time_s > zero_s + STEP_S / 2
    return (time_s[after] - zero_s) * 1e6, np.abs(volts[after]) / 1000


def peak_and_rate(time_us, voltage_kv):
    return voltage_kv.max(), (voltage_kv[time_us > 0] / time_us[time_us > 0]).max()


@pytest.mark.parametrize("cells_nf", CELLS)
def test_the_terminal_fault_agrees_with_three_phases_in_ngspice(cells_nf, tmp_path):
    circuit = fault_circuit(rating(*cells_nf), "LLL", SOURCE, 0j, 60)
    ours = recovery_voltage(circuit, PHASE_KV / abs(SOURCE.positive_ohm))
    phase, back = circuit.sections
    angle_rad = cmath.phase(SOURCE.positive_ohm)
    elements = "".join(
        supply(node, phase, angle_rad - turn * 2 * math.pi / 3) for turn, node in enumerate("abc")
    )
    elements += f"""
        RB2 b f 1e-5
        RC2 c f 1e-5
        CF f 0 {3 * (0.5 + cells_nf[1]) * 1e-9}
        RF f 0 {1 / (back.damping_siemens - 2 * phase.damping_siemens)}"""
    theirs = ngspice(tmp_path, elements, ours[0][-1])
    assert peak_and_rate(*ours) == pytest.approx(peak_and_rate(*theirs), rel=0.02)


@pytest.mark.parametrize("distance_km", [0.3, 2.0])
@pytest.mark.parametrize("cells_nf", CELLS)
def test_the_short_line_fault_agrees_with_a_transmission_line_in_ngspice(cells_nf, distance_km, tmp_path):
    loop_ohm = SOURCE.self_ohm + LINE_OHM_PER_KM * distance_km
    circuit = fault_circuit(rating(*cells_nf), "LG", SOURCE, LINE_OHM_PER_KM * distance_km, 60)
    ours = recovery_voltage(circuit, PHASE_KV / abs(loop_ohm))
    phase, line = circuit.sections
    elements = f"""{supply("a", phase, cmath.phase(loop_ohm))}
        CF f 0 {line.capacitance_f}
        RF f 0 {1 / line.damping_siemens}
        T1 f 0 end 0 Z0={line.wave_impedance_ohm} TD={line.travel_time_s} REL=1e3 ABS=1e9
        RE end 0 {line.resistance_ohm}"""
    theirs = ngspice(tmp_path, elements, ours[0][-1])
    assert peak_and_rate(*ours) == pytest.approx(peak_and_rate(*theirs), rel=0.02)
