"""What grows with use: the disk that heartbeats and readings take, and the cost of a meter that chatters.

python -m benchmarks.growth [--messages 100000] [--chatter 300]

Disk is that of the whole data folder. The chatter is that many events from one meter within three minutes,
and then ten times as many. Each figure is the CPU time that PRODIST's scoring then takes for one more event.
`benchmarks.chatter` measures the incidents.
"""

import argparse
import random
import time
from pathlib import Path
from statistics import median
from tempfile import TemporaryDirectory

from analytics.events import Reading, Status
from analytics.instants import MINUTE_US, SECOND_US
from ingest.journal.writing import Received
from service.core.pipeline.alert_book import AlertBook
from service.core.pipeline.impact import ImpactFactors
from service.core.pipeline.scoring import Scoring
from tests.support.pipeline import NOON, Run, make_site, sag

METERS = [f"medidor-{number:03}" for number in range(100)]
MORE_EVENTS = 21


def heartbeat(_draw, meter, time_us):
    return Status(meter, time_us, True)


def reading(draw, meter, time_us):
    """Its voltages are unrounded, as they are once volts have been divided by the nominal."""
    voltages = tuple(draw.uniform(0.95, 1.05) for _ in "ABC")
    thd, pst = (tuple(round(draw.uniform(0, most), 2) for _ in "ABC") for most in (8, 1))
    return Reading(meter, time_us, voltages, thd, pst, round(draw.uniform(0, 2), 2))


def disk_bytes(make, count):
    draw = random.Random(1)
    with TemporaryDirectory() as temporary:
        folder = Path(temporary)
        with Run(folder, make_site(METERS)) as run:
            run.settle()
        empty = sum(path.stat().st_size for path in folder.glob("*.sqlite*"))
        with Run(folder, make_site(METERS)) as run:
            for minute in range(count // len(METERS)):
                run.now_us = NOON + minute * MINUTE_US
                run.journal.append(
                    Received("net", make(draw, meter, run.now_us - draw.randrange(SECOND_US)), run.now_us)
                    for meter in METERS
                )
                if minute % 50 == 0:
                    run.settle()
            run.settle()
        return (sum(path.stat().st_size for path in folder.glob("*.sqlite*")) - empty) / count


def chatter_us(count):
    draw = random.Random(1)
    events = [
        sag(170 * number / count, draw.uniform(20, 40), A=draw.uniform(0.85, 0.899))
        for number in range(count + MORE_EVENTS)
    ]
    with TemporaryDirectory() as temporary, Run(Path(temporary), make_site()) as run:
        run.receive(*events[:count])
        alerts = AlertBook(run.data_folder, "net")
        scoring = Scoring(run.data_folder, run.site, ImpactFactors(run.data_folder, run.site, alerts))
        while scoring.step()[0]:
            pass
        costs_s = []
        for event in events[count:]:
            run.receive(event)
            began_s = time.process_time()
            scoring.step()
            costs_s.append(time.process_time() - began_s)
    return 1e6 * median(costs_s)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--messages", type=int, default=100_000)
    parser.add_argument("--chatter", type=int, default=300)
    arguments = parser.parse_args()
    for name, make in (("a heartbeat", heartbeat), ("a three-phase reading", reading)):
        print(f"{f'disk for {name} (bytes)':44}{disk_bytes(make, arguments.messages):9.1f}")
    print(f"{'events of chatter':44}{arguments.chatter:9}{10 * arguments.chatter:9}    ratio")
    few, many = chatter_us(arguments.chatter), chatter_us(10 * arguments.chatter)
    print(f"{'CPU to score one more (µs)':44}{few:9.0f}{many:9.0f}{many / few:9.2f}")
