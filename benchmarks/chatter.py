"""The pipeline's CPU time for one more event from a chattering meter, and at ten times the chatter.

python -m benchmarks.chatter [--every 12]
"""

import argparse
import time
from pathlib import Path
from tempfile import TemporaryDirectory

from analytics.instants import SECOND_US
from tests.support.pipeline import NOON, Run, make_site, sag

HISTORY_S = 3 * 3600
NEW_EVENTS = 100


def cost_ms(every_s):
    times_s = [number * every_s for number in range(round(HISTORY_S / every_s) + NEW_EVENTS)]
    dips = [sag(second, duration_ms=50, A=0.89) for second in times_s]
    with TemporaryDirectory() as folder, Run(Path(folder), make_site(), NOON + HISTORY_S * SECOND_US) as run:
        run.feed(*dips[:-NEW_EVENTS])
        began_s = time.process_time()
        for dip in dips[-NEW_EVENTS:]:
            run.now_us = dip.end_us
            run.feed(dip)
        return 1000 * (time.process_time() - began_s) / NEW_EVENTS


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--every", type=float, default=12, help="seconds between dips, at the lower rate")
    every_s = parser.parse_args().every
    slow_ms, fast_ms = cost_ms(every_s), cost_ms(every_s / 10)
    print(f"a dip every {every_s:g} s: {slow_ms:.2f} ms; every {every_s / 10:g} s: {fast_ms:.2f} ms")
    print(f"ratio {fast_ms / slow_ms:.2f}")
