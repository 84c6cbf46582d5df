"""Accuracy of two-ended location on the 200 km line of Castro (2016), and how often it refuses.

Run from the checkout: python -m benchmarks.two_ended [faults]
"""

import sys
from contextlib import suppress
from dataclasses import replace
from itertools import product
from typing import get_args

import numpy as np

from analytics.errors import InputError
from analytics.location.results import Unlocated
from analytics.two_ended.locator import TwoEndedMethod, locate_on_line
from tests.support.comtrade_files import line_ends
from tests.support.line_reports import (
    PARAMETERS,
    drawn_faults,
    error_pct,
    measured,
    on_a_real_line,
    roughened,
    scaled,
)

RNG = np.random.default_rng(1)
EXACT = [{}]
ALL_ALIKE = [dict.fromkeys(PARAMETERS, factor) for factor in (0.8, 1.2)]
EVERY_MIX = [dict(zip(PARAMETERS, factors, strict=True)) for factors in product((0.8, 1.2), repeat=6)]


def ends(fault, wrong_clock=True, rough=False, **simulation):
    files = line_ends(fault, RNG.uniform(-10, 10) if wrong_clock else 0, **simulation)
    return measured(roughened(files, RNG) if rough else files)


def accuracy(name, faults, errors=EXACT, method="adaptive", **recording):
    """The faults take the sets of parameter errors in turn."""

    def locate(number, fault):
        return locate_on_line(scaled(**errors[number % len(errors)]), *ends(fault, **recording), method)

    report(name, faults, locate)


def real_line(name, faults, capacitor_km, described):
    report(
        name, faults, lambda _, fault: locate_on_line(*on_a_real_line(fault, capacitor_km, described, RNG))
    )


def report(name, faults, locate):
    found = []
    for number, fault in enumerate(faults):
        with suppress(InputError):
            if not isinstance(result := locate(number, fault), Unlocated):
                found.append((error_pct(result, fault), 100 * result.uncertainty_km / scaled().length_km))
    figures = ""
    if found:
        errors_pct, stated_pct = np.array(found).T
        figures = (
            f"error: median {np.median(errors_pct):.4f}% worst {errors_pct.max():.4f}%  "
            f"stated: median {np.median(stated_pct):.1f}% worst {stated_pct.max():.1f}%, "
            f"under 8% {np.mean(stated_pct < 8):.0%}, holds {np.mean(errors_pct <= stated_pct):.0%}  "
        )
    print(f"{name:48} {figures}refused {len(faults) - len(found)}/{len(faults)}", flush=True)


def refusals(name, pairs):
    counts = [
        sum(
            isinstance(
                locate_on_line(scaled(), ends(one, rough=rough)[0], ends(other, rough=rough)[1]), Unlocated
            )
            for one, other in pairs
        )
        for rough in (False, True)
    ]
    print(f"{name:52} refused: exact {counts[0]}/{len(pairs)}, rough {counts[1]}/{len(pairs)}", flush=True)


def main(count):
    faults = drawn_faults(count, seed=2016)
    real_line("capacitor behind R, reactors not described", faults, 201, False)
    real_line("capacitor at S, all described", faults, 0, "fully")
    real_line("the same, without protective_kv", faults, 0, True)
    real_line("capacitor in the middle, all described", faults, 100, "fully")
    real_line("capacitor at R, nothing described", faults, 200, False)
    for method in get_args(TwoEndedMethod):
        accuracy(f"{method}, true clocks and parameters", faults, method=method, wrong_clock=False)
    accuracy("wrong clock, all 20% off in mixed directions", faults, EVERY_MIX)
    accuracy("johns-jamali, all 20% high or low", faults, ALL_ALIKE, method="johns-jamali", wrong_clock=False)
    accuracy("two cycles of fault", faults, cycles=2.0)
    accuracy("rough instruments, all 20% off", faults, EVERY_MIX, rough=True)
    accuracy(
        "no filter and no damping", [replace(fault, filter_hz=None, damping_ohm=1e5) for fault in faults]
    )
    outside = [replace(fault, distance_km=-1 if fault.distance_km < 100 else 201) for fault in faults]
    refusals("a fault on either bus", list(zip(outside, outside, strict=True)))
    real_line("a fault on either bus, real line", outside, 201, False)
    refusals("two unrelated faults of one kind", list(zip(faults, drawn_faults(count, seed=7), strict=True)))
    for apart_km in (80, 30):
        moved = [
            replace(
                fault, distance_km=fault.distance_km + (apart_km if fault.distance_km < 100 else -apart_km)
            )
            for fault in faults
        ]
        refusals(f"two faults {apart_km} km apart, alike in all else", list(zip(faults, moved, strict=True)))


if __name__ == "__main__":
    main(int(sys.argv[1]) if sys.argv[1:] else 50)
