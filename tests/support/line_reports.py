"""Simulated faults as the reports of a line's ends, by way of COMTRADE files."""

from dataclasses import replace
from datetime import UTC
from random import Random

import numpy as np
from scipy.signal import bilinear, lfilter

from analytics.two_ended.line import LineEnd, MonitoredLine, SeriesCapacitor
from analytics.two_ended.measurement import measure_end
from ingest.recordings.comtrade import ReadingOptions, parse_recording
from tests.support.comtrade_files import line_ends
from tests.support.line_faults import KINDS, PAPER_LINE, Fault

LINE = MonitoredLine(id="tie", **PAPER_LINE)
PARAMETERS = [key for key in PAPER_LINE if key != "length_km"]


def opened(comtrade):
    return parse_recording("test", comtrade.cff(), ReadingOptions(UTC))


def measured(files):
    return [measure_end(opened(one), LINE.id, end, LineEnd()) for one, end in zip(files, "sr", strict=True)]


def reports(fault, clock_offset_s=0.0, **simulation):
    return measured(line_ends(fault, clock_offset_s, **simulation))


def scaled(**factors):
    """The line as a user would give it who has these parameters wrong."""
    return LINE.model_copy(update={key: PAPER_LINE[key] * factor for key, factor in factors.items()})


def drawn_faults(count, seed=1, **fixed):
    """Every kind in turn, anywhere on the line, with the paper's resistances, at any instant and load."""
    draw = Random(seed)
    faults = (
        Fault(
            kind=KINDS[index % len(KINDS)],
            distance_km=draw.uniform(2, 198),
            resistance_ohm=draw.choice((0.1, 5, 15, 25, 50, 75, 100)),
            inception_deg=draw.uniform(0, 360),
            load_angle_deg=draw.uniform(-20, 20),
        )
        for index in range(count)
    )
    return [replace(fault, **fixed) for fault in faults]


def roughened(files, rng, gain=0.003, noise=0.0003):
    """With a ratio error on each channel, and noise as a share of each quantity's peak."""
    rough = []
    for one in files:
        peaks = np.repeat(np.abs(one.values).reshape(2, -1).max(axis=1), 3)[:, None]
        values = one.values * rng.normal(1, gain, (6, 1)) + rng.normal(0, noise, one.values.shape) * peaks
        rough.append(replace(one, values=values))
    return rough


def through_field_instruments(comtrade, rng):
    """Each channel is 1 to 3% and up to 1° off, a current transformer's ratio moves by up to 1% more at fault
    current, and the voltages come through capacitive dividers, which ring at 6 to 15 Hz."""
    values, omega = comtrade.values.copy(), 2 * np.pi * 60
    settled = np.hstack([np.tile(values[:3, :16], 120), values[:3]])
    slow, warped = 2 * np.pi * rng.uniform(6, 15), omega / 2 / np.tan(omega / 2 / 960)
    for poles in ([1, 1.4 * omega, omega**2], np.array([1, 0.6 * slow, slow**2]) * (omega / slow) ** 2):
        values[:3] -= lfilter(*bilinear([0.5, 0, 0.5 * omega**2], poles, warped), settled)[:, 1920:]
    values += np.gradient(values, omega / 960, axis=1) * np.radians(rng.uniform(-1, 1, (6, 1)))
    values *= 1 + rng.uniform(0.01, 0.03, (6, 1)) * rng.choice([-1, 1], (6, 1))
    values[3:] *= 1 + rng.uniform(-0.01, 0.01, (3, 1)) * np.abs(values[3:]) / np.abs(values[3:]).max()
    return roughened([replace(comtrade, values=values)], rng, gain=0)[0]


def on_a_real_line(fault, capacitor_km, described, rng):
    """The line as its user gives it, and both reports: with reactors, a capacitor and its varistor, field
    instruments, a wrong clock, and a line that differs from its data.

    `described` is False, True, or "fully" for a file that also has the varistor's level, within 10%.
    """
    x_ohm = rng.uniform(20, 60) if capacitor_km > LINE.length_km else rng.uniform(15, 35)
    reactor_ohm, varistor_v = rng.uniform(2400, 4000), x_ohm * rng.choice([5e3, 1e6])
    fault = replace(
        fault, reactor_ohm=reactor_ohm, capacitor_ohm=x_ohm, capacitor_km=capacitor_km, varistor_v=varistor_v
    )
    files = line_ends(fault, rng.uniform(-10, 10), cycles=rng.choice([2.5, 3.0, 4.0]))
    line = scaled(**dict(zip(PARAMETERS, rng.normal(1, [0.1, 0.02, 0.05, 0.2, 0.1, 0.1]), strict=True)))
    if described:
        level_kv = min(varistor_v / 1000 * rng.uniform(0.9, 1.1), 2000) if described == "fully" else None
        capacitor = SeriesCapacitor(
            at_km=capacitor_km, x_ohm=x_ohm * rng.normal(1, 0.02), protective_kv=level_kv
        )
        capacitors = (capacitor,) * (capacitor_km <= LINE.length_km)
        end = LineEnd(reactor_ohm=reactor_ohm)
        line = line.model_copy(update={"capacitors": capacitors, "s": end, "r": end})
    return line, *measured([through_field_instruments(one, rng) for one in files])


def error_pct(found, fault):
    return 100 * abs(found.distance_km - fault.distance_km) / LINE.length_km
