"""Simulated faults as the reports of a line's ends, by way of COMTRADE files."""

from dataclasses import replace
from datetime import UTC
from random import Random

import numpy as np

from analytics.two_ended.line import LineEnd, MonitoredLine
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


def error_pct(found, fault):
    return 100 * abs(found.distance_km - fault.distance_km) / LINE.length_km
