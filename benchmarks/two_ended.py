"""Accuracy of two-ended location on the 200 km line of Castro (2016), and how often it refuses.

Run from the checkout: python -m benchmarks.two_ended [faults]
"""

import sys
from dataclasses import replace
from itertools import product
from typing import get_args

import numpy as np

from analytics.errors import InputError
from analytics.location.results import Unlocated
from analytics.two_ended.locator import TwoEndedMethod, locate_on_line
from tests.support.comtrade_files import line_ends
from tests.support.line_reports import PARAMETERS, drawn_faults, error_pct, measured, roughened, scaled

RNG = np.random.default_rng(1)
EXACT = [{}]
EACH_ALONE = [{key: factor} for key in PARAMETERS for factor in (0.8, 1.2)]
ALL_ALIKE = [dict.fromkeys(PARAMETERS, factor) for factor in (0.8, 1.2)]
EVERY_MIX = [dict(zip(PARAMETERS, factors, strict=True)) for factors in product((0.8, 1.2), repeat=6)]


def ends(fault, wrong_clock=True, rough=False, **simulation):
    files = line_ends(fault, RNG.uniform(-10, 10) if wrong_clock else 0, **simulation)
    return measured(roughened(files, RNG) if rough else files)


def accuracy(name, faults, errors=EXACT, each=1, method="adaptive", **recording):
    """Each fault is located with `each` of the sets of parameter errors, in turn."""
    found, refused = [], 0
    for number, fault in enumerate(faults):
        try:
            s, r = ends(fault, **recording)
        except InputError:
            refused += each
            continue
        for turn in range(each):
            result = locate_on_line(scaled(**errors[(number * each + turn) % len(errors)]), s, r, method)
            if isinstance(result, Unlocated):
                refused += 1
            else:
                found.append(
                    (
                        error_pct(result, fault),
                        abs(result.distance_km - fault.distance_km) <= result.uncertainty_km,
                    )
                )
    errors_pct, covered = np.array(found).T
    print(
        f"{name:52} median {np.median(errors_pct):.4f}%  worst {errors_pct.max():.4f}%  "
        f"within ± {covered.mean():.0%}  refused {refused}/{each * len(faults)}",
        flush=True,
    )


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
    for method in get_args(TwoEndedMethod):
        accuracy(f"{method}, true clocks and parameters", faults, method=method, wrong_clock=False)
    accuracy("wrong clock", faults)
    accuracy("wrong clock, each parameter 20% off alone", faults, EACH_ALONE, each=12)
    accuracy("wrong clock, all 20% high or all 20% low", faults, ALL_ALIKE, each=2)
    accuracy("wrong clock, all 20% off in mixed directions", faults, EVERY_MIX, each=2)
    accuracy("the same, with no load", drawn_faults(count, 2016, load_angle_deg=0.0), EVERY_MIX)
    accuracy("johns-jamali, all 20% high or low", faults, ALL_ALIKE, method="johns-jamali", wrong_clock=False)
    accuracy("two cycles of fault", faults, cycles=2.0)
    accuracy("rough instruments", faults, rough=True)
    accuracy("rough instruments, all 20% off", faults, EVERY_MIX, rough=True)
    accuracy("no filter", [replace(fault, filter_hz=None) for fault in faults])
    accuracy("no damping", [replace(fault, damping_ohm=1e5) for fault in faults])
    accuracy(
        "no filter and no damping", [replace(fault, filter_hz=None, damping_ohm=1e5) for fault in faults]
    )
    outside = [replace(fault, distance_km=-1 if fault.distance_km < 100 else 201) for fault in faults]
    refusals("a fault on either bus", list(zip(outside, outside, strict=True)))
    refusals("two unrelated faults", list(zip(faults, drawn_faults(count + 3, seed=7)[3:], strict=True)))
    refusals("two unrelated faults of one kind", list(zip(faults, drawn_faults(count, seed=7), strict=True)))
    for apart_km in (80, 30, 10):
        moved = [
            replace(
                fault, distance_km=fault.distance_km + (apart_km if fault.distance_km < 100 else -apart_km)
            )
            for fault in faults
        ]
        refusals(f"two faults {apart_km} km apart, alike in all else", list(zip(faults, moved, strict=True)))


if __name__ == "__main__":
    main(int(sys.argv[1]) if sys.argv[1:] else 100)
