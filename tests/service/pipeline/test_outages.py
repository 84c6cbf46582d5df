"""Outages, and the outcome of a fault, on two feeders with a fuse on one."""

import pytest

from analytics.events import Event, EventOpened, Reading, SupplyReport, Switching, Trip
from analytics.instants import SECOND_US
from analytics.location.results import Candidate, DeviceChance, Location, Unlocated
from analytics.notes import note
from tests.support.networks import OVERHEAD, write_model
from tests.support.pipeline import EVERYTHING, NOON, Run, make_site, sag
from tests.support.words import said

MODEL = f"""
New Circuit.two bus1=s basekv=13.8 r1=0 x1=1 r0=0 x0=1
New Line.e1 bus1=s bus2=e1 length=2 {OVERHEAD}
New Line.e2 bus1=e1 bus2=e2 length=2 {OVERHEAD}
New Line.e3 bus1=e1 bus2=e3 length=1 {OVERHEAD}
New Line.w1 bus1=s bus2=w1 length=3 {OVERHEAD}
New Load.c1 bus1=e3 kv=13.8 kw=50 numcust=40
New Load.c2 bus1=e3 kv=13.8 kw=50 numcust=25
New Load.c3 bus1=e2 kv=13.8 kw=50 numcust=10
Set VoltageBases=[13.8]
CalcVoltageBases
"""
RELAY = {"phase": {"curve": "IEC-VI", "pickup_a": 300, "tms": 0.1}}
DARK = (0.0, 0.0, 0.0)


def cleared_by(device):
    place = (Candidate("e3", 0.6, 2.5, 0.5),)
    return lambda *_: Location(
        "joint",
        "LG",
        "A",
        place,
        ("e3",),
        cleared_by=device,
        feeder="east",
        devices=(DeviceChance(device, 0.95),),
    )


@pytest.fixture
def start(tmp_path):
    site = make_site(
        network={"model": write_model(tmp_path, MODEL)},
        protection=[
            {"id": "east", "line": "e1", **RELAY},
            {"id": "west", "line": "w1", **RELAY},
            {"id": "fuse", "line": "e3", "fuse": "15K"},
        ],
    )
    buses = {"bar": "s", "mid": "e1", "end": "e2", "far": "w1"}
    meters = tuple(site.meters[0].model_copy(update={"id": name, "bus": bus}) for name, bus in buses.items())
    return lambda locate=None: Run(
        tmp_path, site.model_copy(update={"meters": meters}), NOON, locate or cleared_by("east")
    )


def at(second):
    return NOON + round(second * SECOND_US)


def outages(run):
    return [(alert.subject, alert.active) for alert, _ in run.notices() if alert.kind == "outage"]


def dark(meter, second=0, minutes=20):
    return Event(meter, at(second), minutes * 60_000.0, DARK)


def test_a_blackout_at_every_meter_is_one_alert_that_is_announced_and_then_cleared(start):
    with start() as run:
        run.settle(1300).feed(*(dark(meter) for meter in ("end", "far", "bar", "mid")))
        assert outages(run) == [("bar", True), ("bar", False)]
        assert "off for 20 min" in said(run.alerts("outage")[0].message)


def test_an_open_event_alerts_after_three_minutes_and_clears_when_it_is_closed(start):
    with start() as run:
        assert (
            outages(run.feed(EventOpened("mid", at(0), DARK), EventOpened("end", at(0.01), DARK)).settle(170))
            == []
        )
        assert [
            (alert.subject, live) for alert, live in run.settle(15).notices() if alert.kind == "outage"
        ] == [("east", True)]
        assert "75 customers" in said(run.alerts("outage")[0].message)
        assert ("east", False) not in outages(run.settle(1100).feed(dark("mid")))
        assert outages(run.feed(dark("end", 0.01))) == [("east", False)]


def test_an_open_event_that_is_closed_within_three_minutes_raises_nothing(start):
    with start() as run:
        run.feed(EventOpened("end", at(0), DARK)).settle(30).feed(dark("end", minutes=0.5))
        assert outages(run.settle(600)) == []


@pytest.mark.parametrize(
    "back",
    [
        Switching("east", at(100), True),
        Switching("e1", at(100), True),
        Reading("end", at(100), (1.0, 1.0, 1.0)),
        dark("end", 0, 100 / 60),
    ],
)
def test_a_lockout_alerts_at_once_until_anything_shows_that_supply_is_back(start, back):
    with start() as run:
        assert outages(run.feed(Trip("east", at(0), lockout=True))) == [("east", True)]
        assert (
            outages(
                run.settle(50).feed(Reading("far", at(50), (1.0, 1.0, 1.0)), Switching("west", at(50), True))
            )
            == []
        )
        assert outages(run.settle(50).feed(back)) == [("east", False)]


def test_two_feeders_that_go_out_together_are_two_outages(start):
    with start() as run:
        run.feed(
            Trip("west", at(0), lockout=True),
            EventOpened("far", at(0), DARK),
            EventOpened("end", at(20), DARK),
        )
        assert sorted(outages(run.settle(240))) == [("east", True), ("west", True)]


def test_last_gasps_name_the_fuse_above_them_and_clear_with_their_returns(start):
    with start(cleared_by("fuse")) as run:
        run.feed(sag(0, meter="mid"), SupplyReport("ami", at(4), "c1"), SupplyReport("ami", at(9), bus="e3"))
        assert outages(run.settle(200)) == [("fuse", True)]
        assert run.alerts("outage")[0].incident == run.incidents()[0].id
        assert outages(run.settle(3000).feed(SupplyReport("ami", at(3100), "c1", restored=True))) == [
            ("fuse", False)
        ]


def test_gasps_in_a_reclosers_dead_time_are_no_outage(start):
    with start() as run:
        run.feed(sag(0, meter="bar"), dark("end", 0.2, 0.1), SupplyReport("ami", at(4), "c1"))
        assert outages(run.settle(600)) == []


def test_dead_readings_alert_once_and_a_later_event_of_the_same_outage_adds_no_other(start):
    with start() as run:
        for minute in range(0, 60, 10):
            run.feed(Reading("far", at(60 * minute), DARK)).settle(600)
        assert outages(run) == [("west", True)]
        assert outages(run.feed(dark("far", -200, 62))) == [("west", False)]
        assert outages(run.feed(Reading("far", at(3600), (1.0, 1.0, 1.0)))) == []
        assert len(run.alerts("outage")) == 1


def test_an_inferred_fuse_makes_the_fault_sustained_but_raises_no_outage(start):
    with start(cleared_by("fuse")) as run:
        assert [one.outcome for one in run.feed(sag(0, meter="mid")).settle(600).incidents()] == ["sustained"]
        assert outages(run) == []
        assert "send a crew" in said(run.alerts("fault_located")[0].message)


def test_a_good_reclose_asks_for_an_inspection_and_a_repeat_is_pointed_out(start):
    with start() as run:
        for hour in range(3):
            run.settle(3600).feed(sag(3600 * hour, 51, "bar"), dark("end", 3600 * hour + 0.051, 0.03))
        first, _, third = (said(alert.message) for alert in run.alerts("fault_located"))
        assert [one.outcome for one in run.incidents()] == ["temporary"] * 3
        assert ("no crew is needed" in first, "temporary fault" in first) == (True, False)
        assert "2 other temporary faults in 30 days" in third


def test_a_fault_becomes_sustained_when_its_open_interruption_has_lasted_three_minutes(start):
    with start() as run:
        run.feed(sag(0, meter="bar"), EventOpened("end", at(0.2), DARK))
        assert [one.outcome for one in run.incidents()] == ["unknown"]
        run.settle(200)
        assert [one.outcome for one in (*run.incidents(), *run.alerts("fault_located"))] == ["sustained"] * 2
        assert [one.outcome for one in run.feed(sag(0.004, meter="far")).incidents()] == ["sustained"]


@pytest.mark.parametrize(
    ("reason", "alerts"), [("no_fault_fits", ["mid"]), ("fault_upstream", []), ("motor_start", [])]
)
def test_a_fault_that_cannot_be_placed_alerts_unless_it_is_none_of_ours(start, reason, alerts):
    with start(lambda *_: Unlocated(note(reason))) as run:
        run.feed(sag(0, meter="bar", A=0.7), sag(0, meter="mid", A=0.4))
        assert [alert.subject for alert in run.alerts("fault_unlocated")] == alerts


def test_imported_history_is_listed_but_waits_for_no_acknowledgement(start):
    with start() as run:
        run.feed(sag(-9000, meter="mid"), live=False).feed(sag(0, meter="mid"))
        assert [one.historic for one in run.store.alerts(EVERYTHING)] == [True, False]
        assert len(run.store.alerts(EVERYTHING, active=True, acknowledged=False)) == 1


def test_an_open_event_is_listed_until_the_message_that_closes_it_takes_its_place(start):
    with start() as run:
        opened = EventOpened("end", at(0), DARK)
        assert [row.item for row in run.feed(opened).store.events_and_open(EVERYTHING)] == [opened]
        assert [row.item for row in run.feed(dark("end")).store.events_and_open(EVERYTHING)] == [dark("end")]
