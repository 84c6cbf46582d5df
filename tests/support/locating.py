"""Locating faults that OpenDSS solved, one after another, as the pipeline does."""

from analytics.instants import DAY_US
from analytics.location.incidents import find_incidents
from analytics.location.locator import locate_and_learn
from analytics.location.model_learning import PRIOR
from analytics.location.results import Location

NOW_US = 20_000 * DAY_US


def seen_faults(simulator, count):
    return [fault for _ in range(count) if (fault := simulator.next_fault(NOW_US)).events]


def incident_of(events, *others):
    return find_incidents("n", events, *others)[0]


def everyone(tables):
    return frozenset(meter.id for meter in tables.meters)


def located_in_turn(tables, faults, belief=PRIOR):
    """Each fault's answer, and the belief after the last."""
    answers = []
    for fault in faults:
        answer, belief = locate_and_learn(tables, incident_of(fault.events), everyone(tables), belief=belief)
        answers.append(answer)
    return answers, belief


def coverage(faults, answers):
    """A fault that was not located counts as outside its zone."""
    pairs = zip(faults, answers, strict=True)
    return sum(isinstance(a, Location) and f.fault.line in a.zone for f, a in pairs) / len(faults)
