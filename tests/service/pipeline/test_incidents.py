"""The wiring around the locator. A stand-in shows what it was given."""

import pytest

from analytics.events import Reading, Status
from analytics.instants import SECOND_US
from analytics.location.results import Candidate, Location, Unlocated, VoltageCheck
from service.core.pipeline import incidents
from service.outputs.wording.sentences import Wording
from tests.support.pipeline import EVERYTHING, NOON, Run, make_site, sag
from tests.support.words import said

SITE = make_site("abcd", network={"timezone": "America/Fortaleza"})


def locate(incident, alive):
    if "d" in incident.meters:
        return Unlocated("no fault in the model explains it")
    line = "".join(incident.meters)
    candidates = (
        Candidate(line, 0.81, 6.94, 0.5),
        Candidate("l33", 0.12, 7.2, 0.1),
        Candidate("l9", 0.001, 1, 0),
    )
    checks = tuple(VoltageCheck(meter, "A", None, 1.0) for meter in sorted(alive))
    return Location(
        "joint",
        "LG",
        "A",
        candidates,
        (line, "l33"),
        5.0,
        790.4,
        "feeder1",
        checks,
        notes=("it fits poorly",),
    )


def beat(meter, second, online=True):
    return Status(meter, NOON + second * SECOND_US, online)


def alive(run):
    return "".join(check.meter for check in run.incidents()[0].location.voltages)


def test_the_alert_is_enough_to_send_a_crew(tmp_path):
    with Run(tmp_path, SITE, locate=locate) as run:
        (alert,) = run.feed(sag(0)).alerts()
    assert Wording.of(SITE).say(alert.message) == (
        "Ground fault (A) at 2026-03-01 09:00:00 -03. "
        "It is not known whether supply is back: check before sending a crew. "
        "The likeliest lines, with distances from the source: a at 6.9 km (81%), l33 at 7.2 km (12%). "
        "Fault current about 790 A. It fits poorly."
    )


def test_a_late_meter_revises_the_alert_under_its_id_even_if_it_moves_the_start(tmp_path):
    with Run(tmp_path, SITE, locate=locate) as run:
        ((first, _),) = run.feed(sag(0)).notices()
        ((second, _),) = run.settle(7200).feed(sag(-0.004, meter="b")).notices()
        assert (second.id, second.subject, second.start_us, second.active) == (
            first.id,
            "ab",
            NOON - 4000,
            True,
        )
        assert run.alerts() == [second]
        assert len(run.incidents()) == 1


def test_a_location_that_no_longer_fits_withdraws_its_alert_and_says_why(tmp_path):
    with Run(tmp_path, SITE, locate=locate) as run:
        notices = run.feed(sag(0)).feed(sag(0, meter="d")).notices()
        assert [(alert.kind, alert.active) for alert, _ in notices] == [
            ("fault_located", True),
            ("fault_located", False),
            ("fault_unlocated", True),
        ]
        assert [(one.alert.active, one.withdrawn) for one in run.store.alerts(EVERYTHING)] == [
            (False, True),
            (True, False),
        ]
        assert [(one.location, one.reason) for one in run.incidents()] == [
            (None, "no fault in the model explains it")
        ]


def test_a_fault_waits_for_its_other_meters_and_is_announced_once(tmp_path):
    with Run(tmp_path, SITE, locate=locate, settle_us=500_000) as run:
        assert run.feed(sag(0)).settle(0.3).feed(sag(0, meter="b")).settle(0.3).notices() == []
        assert len(run.aggregates()) == 2
        assert [alert.subject for alert, _ in run.settle(0.2).notices()] == ["ab"]


def test_scoring_goes_on_while_the_tables_are_built(tmp_path):
    with Run(tmp_path, SITE, locate=locate) as run:
        run.tables_are_ready = False
        assert (len(run.feed(sag(0)).aggregates()), run.incidents()) == (1, [])
        run.tables_are_ready = True
        assert len(run.settle().alerts()) == 1


def test_a_model_that_is_added_later_locates_the_stored_incidents_and_its_removal_erases_none(tmp_path):
    with Run(tmp_path, SITE) as run:
        assert "no network model" in said(run.feed(sag(0)).incidents()[0].reason)
    with Run(tmp_path, SITE, locate=locate) as run:
        assert len(run.settle().alerts()) == 1
    with Run(tmp_path, SITE) as run:
        assert [alert.active for alert in run.settle().alerts()] == [True]


def test_a_backlog_is_located_oldest_first_and_once_but_the_present_fault_goes_ahead(tmp_path, monkeypatch):
    monkeypatch.setattr(incidents, "_LOCATING_A_STEP_S", -1)
    asked = []
    with Run(tmp_path, SITE, locate=lambda *given: asked.append(given[0].start_us) or locate(*given)) as run:
        run.feed(*(sag(-150 * number) for number in range(700)), sag(3590))
        run.feed(sag(-25, A=1.0))
    assert asked[:701] == [NOON + second * SECOND_US for second in (3590, *range(-150 * 699, 1, 150))]
    # The locator has taught nothing, so the few faults beside the late event were asked for their lessons.
    assert len(asked) < 710


def test_a_storm_that_goes_on_does_not_keep_an_earlier_fault_waiting(tmp_path):
    with Run(tmp_path, SITE, locate=locate) as run:
        run.feed(*(sag(number / 10, 20, A=1.0) for number in range(700)))
        run.receive(sag(-86_400), sag(70, 20, A=1.0))
        run.step()
        assert [alert.start_us for alert in run.alerts()] == [sag(-86_400).start_us]


def test_a_locator_that_fails_on_one_incident_holds_up_no_other(tmp_path):
    def fragile(incident, alive):
        return locate(incident, alive) if incident.start_us == NOON else 1 / 0

    with Run(tmp_path, SITE, locate=fragile) as run:
        located, failed = run.feed(sag(0), sag(900)).incidents()
    assert located.location is not None
    assert "ZeroDivisionError" in said(failed.reason)


@pytest.mark.parametrize(
    ("signs", "expected"),
    [
        ([], "abcd"),
        ([beat("b", -600, online=False)], "acd"),
        ([beat("b", -60)], "ab"),
        ([Reading("c", NOON - 300 * SECOND_US, (1.0, None, None))], "ac"),
        ([beat("b", -60), beat("c", -7200)], "ab"),
        ([beat("b", -60), beat("b", -30, online=False), beat("c", -90, online=False), beat("c", -20)], "ac"),
        ([beat("b", -60), beat("b", 45, online=False), beat("c", -60), beat("c", 600, online=False)], "ac"),
        (
            [
                *(beat("b", second) for second in (-400, -370, -340)),
                *(beat("c", s) for s in (-940, -640, -340)),
            ],
            "ac",
        ),
    ],
)
def test_only_a_meter_known_to_be_alive_is_evidence_however_late_that_is_known(tmp_path, signs, expected):
    with Run(tmp_path, SITE, locate=locate) as run:
        assert alive(run.feed(sag(0)).feed(*signs)) == expected
