import random

import pytest

from analytics.events import Event, Reading
from analytics.instants import SECOND_US
from analytics.location.results import Candidate, Location, VoltageCheck
from ingest.journal.history import History
from service.outputs.wording.sentences import ENGLISH
from tests.support.pipeline import NOON, Run, make_site, sag

SITE = make_site(meters="abcde")
ON_A = (0.5, 1.0, 1.0)


class Locator:
    """Expects a dip to 0.5 pu on A everywhere, and remembers whom it was told of."""

    def __init__(self):
        self.told = {}

    def __call__(self, incident, alive):
        self.told[(incident.start_us - NOON) // SECOND_US] = "".join(incident.meters), "".join(sorted(alive))
        checks = tuple(
            VoltageCheck(m, phase, None, pu) for m in "abcde" for phase, pu in zip("ABC", ON_A, strict=True)
        )
        return Location("joint", "LG", "A", (Candidate("l1", 1.0, 1.0, 0.5),), ("l1",), voltages=checks)


def fault(second, **own):
    return [Event(meter, NOON + second * SECOND_US, 200.0, own.get(meter, ON_A)) for meter in "abcde"]


def live(run, second, *messages):
    run.now_us = NOON + (second + 1) * SECOND_US
    return run.feed(*messages)


def test_an_hour_of_chatter_gives_one_alert_and_the_meter_is_no_witness_until_it_stops(tmp_path):
    locator = Locator()
    with Run(tmp_path, SITE, NOON, locator) as run:
        for second in range(0, 3600, 120):
            live(run, second, sag(second, meter="e", A=0.89))
        live(run, 3550, *fault(3550))
        (alert,) = run.alerts("meter_faulty")
        assert (alert.subject, alert.start_us, alert.active) == ("e", NOON, True)
        assert "no other meter sees" in ENGLISH.say(alert.message)
        assert [incident.meters for incident in run.incidents()] == [tuple("abcd")]
        assert [one.active for one in run.alerts("fault_located")] == [False] * 4 + [True]
        assert [(one.active, pages) for one, pages in run.notices() if one.kind == "meter_faulty"] == [
            (True, True)
        ]
        live(run, 7200, *fault(7200))
        assert not run.alerts("meter_faulty")[0].active
        assert (locator.told[3550], locator.told[7200]) == (("abcd", "abcd"), ("abcde", "abcde"))


@pytest.mark.parametrize("seed", range(3))
def test_chatter_comes_out_the_same_in_any_order(tmp_path, seed):
    events = [sag(second, meter="e", A=0.88) for second in range(0, 4000, 200)] + fault(1111) + fault(-5000)
    random.Random(seed).shuffle(events)
    with Run(tmp_path, SITE, NOON + 4100 * SECOND_US) as run:
        for event in events:
            run.feed(event)
        assert [(one.subject, one.start_us) for one in run.alerts("meter_faulty") if one.active] == [
            ("e", NOON)
        ]
        assert sorted(incident.meters for incident in run.incidents()) == [tuple("abcd"), tuple("abcde")]


def test_dips_that_another_meters_late_log_bears_out_were_no_chatter(tmp_path):
    with Run(tmp_path, SITE, NOON + 1800 * SECOND_US) as run:
        for meter in "ab":
            run.feed(*(sag(second, meter=meter, A=0.88) for second in range(0, 1800, 200)), live=False)
            assert [one.active for one in run.alerts("meter_faulty")] == [meter == "a"]
        assert [incident.meters for incident in run.incidents()] == [("a", "b")] * 9


def test_one_more_dip_of_a_chattering_meter_makes_nothing_be_grouped_again(tmp_path, monkeypatch):
    with Run(tmp_path, SITE, NOON) as run:
        live(run, 600, *(sag(second, meter="e", A=0.89) for second in range(0, 600, 3)))
        monkeypatch.setattr(History, "events", lambda *_: pytest.fail("it read the events around the dip"))
        live(run, 603, sag(603, meter="e", A=0.89)).settle(200)
        assert run.incidents() == []


@pytest.mark.parametrize(
    ("voltages", "faults", "words"),
    [((1.0, 0.5, 1.0), 4, "keeps disagreeing"), ((0.5, 0.0, 1.0), 3, "on phase B")],
)
def test_a_meter_that_is_wrong_fault_after_fault_is_left_out_until_it_agrees_again(
    tmp_path, voltages, faults, words
):
    locator = Locator()
    with Run(tmp_path, SITE, NOON, locator) as run:
        for hour in range(faults):
            assert not run.alerts("meter_faulty")
            live(run, 3600 * hour, *fault(3600 * hour, e=voltages)).settle(200)
        (alert,) = run.alerts("meter_faulty")
        assert (alert.subject, alert.active, words in ENGLISH.say(alert.message)) == ("e", True, True)
        for hour in range(faults, faults + 4):
            live(run, 3600 * hour, *fault(3600 * hour)).settle(200)
        assert [one.active for one in run.alerts("meter_faulty")] == [False]
        assert [meters for meters, _ in locator.told.values()] == ["abcde"] * faults + ["abcd"] * 3 + [
            "abcde"
        ]


def test_three_readings_with_a_dead_phase_raise_the_alert_and_a_healthy_one_clears_it(tmp_path):
    locator = Locator()
    with Run(tmp_path, SITE, NOON, locator) as run:
        for second in (0, 60, 120):
            assert not run.alerts("meter_faulty")
            live(run, second, Reading("e", NOON + second * SECOND_US, (1.0, 1.0, 0.02)))
        live(run, 150, *fault(150))
        assert [(alert.subject, alert.active) for alert in run.alerts("meter_faulty")] == [("e", True)]
        assert locator.told[150] == ("abcd", "abcd")
        live(run, 180, Reading("e", NOON + 180 * SECOND_US, (1.0, 1.0, 1.0)))
        assert [alert.active for alert in run.alerts("meter_faulty")] == [False]
