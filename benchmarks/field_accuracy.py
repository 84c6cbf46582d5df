"""How far from the fault `sagwatch replay` sends a crew, beside a simple likelihood on the same faults.

python -m benchmarks.field_accuracy [--faults 100] [--only CONDITION...] [--districts 1 2 3] [--keep DIR]

OpenDSS solves each fault on a generated district as it was built, while Sagwatch is given the drawing.
Every run starts with nothing learned, and its first faults count.
"""

import argparse
import pickle
import random
from dataclasses import dataclass, replace
from datetime import datetime
from pathlib import Path
from tempfile import TemporaryDirectory

from analytics.instants import MINUTE_US, SECOND_US
from benchmarks.baseline import SCALES_PU, Baseline
from benchmarks.district import AS_DRAWN, District, Errors
from benchmarks.patrol import HEADERS, Roads, Score
from precompute.network.reading import read_map
from service.entry.demo.meters import Realism, SimulatedMeters
from service.entry.demo.outlets import to_file
from service.entry.printing.terminal import print_table
from service.site.loading import load_site
from service.site.tables import open_tables
from tests.support.command import sagwatch_json

START_US = 1_700_000_000 * SECOND_US
SAME_FAULT_S = 300
FAULTS_BETWEEN_SWITCHINGS = 10

ERRORS = (
    Errors(z0=0.78, source=1.2, length=1.03, relay_dial=1.4, others=True),
    Errors(z0=1.3, source=0.85, length=0.98, relay_dial=0.7, others=True),
    Errors(z0=1.1, source=1.35, length=1.0, relay_dial=1.0, others=True),
)
"""District n has the n-th of these, counting round."""


@dataclass(frozen=True)
class Condition:
    realism: Realism
    as_built: bool = False
    switched: bool = False


FIELD = Condition(Realism("mixed", clock_error_s=110), as_built=True, switched=True)
CONDITIONS = {
    "tidy": Condition(Realism()),
    "meters": Condition(Realism("mixed")),
    "worst-phase": Condition(Realism("worst-phase")),
    "clocks": Condition(Realism(clock_error_s=110)),
    "as-built": Condition(Realism(), as_built=True),
    "field": FIELD,
    "evidence": replace(FIELD, realism=replace(FIELD.realism, evidence=True)),
}


def simulate(district, condition, count, folder):
    """Writes the messages, and returns each fault with the number of the switches' state."""
    errors = ERRORS[(district.seed - 1) % len(ERRORS)] if condition.as_built else AS_DRAWN
    built = load_site(district.write(folder / "as-built", errors, condition.realism.evidence))
    meters, states = SimulatedMeters(built, district.seed, realism=condition.realism), district.transfers()
    draw, faults, state = random.Random(district.seed), [], 0
    with to_file(folder / "messages.jsonl") as send:
        for number in range(count):
            hour_us = START_US + 60 * MINUTE_US * number
            if condition.switched and number and number % FAULTS_BETWEEN_SWITCHINGS == 0:
                state = (state + 1) % len(states)
                send(meters.switch(states[state], hour_us - 10 * MINUTE_US))
            simulated, messages = meters.fault(hour_us + draw.randrange(30 * 60_000) * 1000)
            send(messages)
            faults.append((simulated, state))
    return faults


def score_replay(site_file, messages, faults, roads, data_dir):
    """Where a fault became several incidents, the one that most meters saw is scored."""
    incidents = sagwatch_json("replay", site_file, messages, "--data-dir", data_dir)["incidents"]
    timed = [(datetime.fromisoformat(incident["start"]).timestamp(), incident) for incident in incidents]
    score = Score()
    for simulated, _ in faults:
        near = [one for start_s, one in timed if abs(start_s - simulated.start_us / SECOND_US) < SAME_FAULT_S]
        score.split += len(near) > 1
        if location := near and max(near, key=lambda incident: len(incident["meters"]))["location"]:
            point = location.get("point") or location["candidates"][0]
            score.add(roads, simulated.fault, (point["line"], point["fraction"]), location["zone"])
        else:
            score.add(roads, simulated.fault)
    return score


def score_baseline(baselines, faults, roads):
    """One score for each of its scales. It is told which events belong together, and their true times."""
    scores = [Score() for _ in SCALES_PU]
    for simulated, state in faults:
        answers = baselines[state].locate(simulated.events) if simulated.events else [()] * len(scores)
        for score, answer in zip(scores, answers, strict=True):
            score.add(roads, simulated.fault, *answer)
    return scores


def run(district, names, count, folder):
    """Yields each condition's name, Sagwatch's score and the baseline's scores."""
    site = load_site(district.write(folder / "drawn"))
    roads, data_dir = Roads(read_map(site.network.model)), folder / "data"
    baselines = [Baseline(open_tables(site, data_dir, state), roads) for state in district.transfers()]
    for name in names:
        condition, cases = CONDITIONS[name], folder / f"{name}-{count}"
        if not (cases / "faults.pickle").exists():
            faults = simulate(district, condition, count, cases)
            (cases / "faults.pickle").write_bytes(
                pickle.dumps((faults, score_baseline(baselines, faults, roads)))
            )
        faults, baseline_scores = pickle.loads((cases / "faults.pickle").read_bytes())
        site_file = district.write(cases / "drawn", sensors=condition.realism.evidence)
        yield (
            name,
            score_replay(site_file, cases / "messages.jsonl", faults, roads, data_dir),
            baseline_scores,
        )


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--faults", type=int, default=100, help="for each district and condition")
    parser.add_argument(
        "--only", nargs="+", choices=CONDITIONS, default=list(CONDITIONS), metavar="CONDITION"
    )
    parser.add_argument("--districts", nargs="+", type=int, default=[1, 2, 3], help="their seeds")
    parser.add_argument("--keep", type=Path, metavar="DIR", help="keep the cases there, and use them again")
    arguments = parser.parse_args()
    ours = dict.fromkeys(arguments.only, Score())
    theirs = {name: [Score() for _ in SCALES_PU] for name in arguments.only}
    with TemporaryDirectory() as scratch:
        for district in map(District, arguments.districts):
            folder, rows = (arguments.keep or Path(scratch)) / f"district-{district.seed}", []
            for name, score, baseline_scores in run(district, arguments.only, arguments.faults, folder):
                rows.append([name, *score.row()])
                ours[name] += score
                theirs[name] = [a + b for a, b in zip(theirs[name], baseline_scores, strict=True)]
            title = f"District {district.seed}: {len(district.spans)} spans, {district.km:.0f} km"
            print_table(title, ["condition", *HEADERS], rows)
    print_table("All districts", ["condition", *HEADERS], [[name, *ours[name].row()] for name in ours])
    best = [[name, *max(theirs[name], key=lambda score: score.near).row()] for name in theirs]
    print_table("The baseline, at its best scale for each condition", ["condition", *HEADERS], best)


if __name__ == "__main__":
    main()
