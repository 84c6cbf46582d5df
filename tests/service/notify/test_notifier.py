import io
import logging
import sqlite3
import time
from contextlib import ExitStack, closing
from dataclasses import replace
from itertools import count

import pytest
from pydantic import ValidationError

from analytics.alerts import Alert
from analytics.errors import InputError
from analytics.instants import DAY_US, MINUTE_US
from service.outputs.notify.notice import Notice
from service.outputs.notify.notifier import Notifier
from service.outputs.notify.outbox import FILE_NAME, Outbox
from service.site.schema import Site
from tests.support.processes import wait_until
from tests.support.receivers import Webhook

ACKNOWLEDGED = set()
CONSOLE = "https://console.example.com"
NUMBERS = count(1)


def site(*receivers, network="north"):
    tables = [{"id": f"r{n}", **receiver} for n, receiver in enumerate(receivers)]
    return Site.model_validate(
        {"network": {"id": network, "timezone": "America/Fortaleza"}, "notify": tables}
    )


def alert(subject="l32", kind="fault_located", network="north", age_us=0):
    name = f"a{next(NUMBERS)}"
    incident = name if kind == "fault_located" else None
    start_us = time.time_ns() // 1000 - age_us
    return Alert(name, network, kind, start_us, subject, f"Text on {subject}.", incident=incident)


def offer(notifier, *alerts, live=True):
    notifier.offer([Notice(one, live) for one in alerts])


def settle(notifier, *alerts, live=True):
    offer(notifier, *alerts, live=live)
    wait_until(lambda: not any(notifier.waiting().values()), "every alert to be delivered")


def told(webhook):
    return [(document["change"], document["subject"]) for document in webhook.received]


@pytest.fixture
def start(tmp_path):
    with ExitStack() as running:

        def started(*sites):
            notifier = Notifier(sites, tmp_path, CONSOLE + "/", lambda alert: alert.id in ACKNOWLEDGED)
            notifier.start()
            running.callback(notifier.stop)
            return notifier

        yield started


def test_a_webhook_gets_the_alert_with_its_link_and_token(start, webhook, monkeypatch, tmp_path):
    (tmp_path / "url").write_text(f"{webhook.url}/hook?key=k\n")
    monkeypatch.setenv("HOOK_FILE", str(tmp_path / "url"))
    monkeypatch.setenv("TOKEN", "t0ken")
    fault = alert()
    settle(start(site({"url_env": "HOOK", "token_env": "TOKEN"})), fault)
    (request,) = webhook.requests
    assert (request.method, request.path) == ("POST", "/hook?key=k")
    assert request.headers["Authorization"] == "Bearer t0ken"
    expected = {
        "id": fault.id,
        "network": "north",
        "kind": "fault_located",
        "subject": "l32",
        "message": "Text on l32.",
        "change": "new",
        "title": "[north] Fault on line l32",
        "link": f"{CONSOLE}/networks/north/incidents/{fault.id}",
    }
    assert expected.items() <= request.document.items()


def test_a_mail_has_the_text_the_local_time_and_the_link(start, mailbox):
    fault = replace(alert(), start_us=1_772_328_233_688_000)  # 2026-03-01T01:23:53.688Z
    settle(start(site({"url": mailbox.url, "max_age_min": 1e8})), fault)
    (mail,) = mailbox.received
    assert mail["Subject"] == "[north] Fault on line l32"
    assert mail.get_body(["plain"]).get_content().splitlines() == [
        "Text on l32.",
        "Started: 2026-02-28 22:23:53 -03",
        f"{CONSOLE}/networks/north/incidents/{fault.id}",
    ]


@pytest.mark.parametrize(
    ("option", "part", "shown"), [("", "plain", "<b>São</b>"), ("&format=html", "html", "&lt;b&gt;São")]
)
def test_a_name_stays_text_in_a_mail(start, mailbox, option, part, shown):
    settle(start(site({"url": mailbox.url + option})), alert("<b>São</b>\r\nBcc: other@example.com"))
    (mail,) = mailbox.received
    assert mail["Bcc"] is None
    assert mail["Subject"] == r"[north] Fault on line <b>São</b>\r\nBcc: other@example.com"
    assert mail.get_body().get_content_subtype() == part
    assert shown in mail.get_body().get_content()


def test_alerts_are_routed_by_kind_and_network(start, webhook):
    with Webhook() as engineers:
        crew = {"id": "crew", "url": webhook.url, "kinds": ["fault_located"]}
        office = {"id": "office", "url": engineers.url}
        notifier = start(site(crew, office), site(office | {"kinds": ["trv_superseded"]}, network="south"))
        settle(notifier, alert("l1"), alert("m1", "meter_silent"), alert("l2", network="south"))
        settle(notifier, alert("b1", "trv_superseded", "south"), alert("l3", network="elsewhere"))
    assert told(webhook) == [("new", "l1")]
    assert sorted(told(engineers)) == [("new", "b1"), ("new", "l1"), ("new", "m1")]


def test_a_backlog_and_an_import_page_nobody(start, webhook):
    notifier = start(site({"url": webhook.url}))
    old, imported = alert("old", age_us=61 * MINUTE_US), alert("imported", "meter_silent")
    settle(notifier, old, replace(old, subject="moved"), alert("recent", age_us=50 * MINUTE_US))
    settle(notifier, imported, live=False)
    settle(notifier, replace(imported, active=False))
    assert told(webhook) == [("new", "recent")]


def test_an_alert_is_sent_once_though_offered_again_after_a_restart(start, webhook):
    faults = [alert("l1"), alert("m1", "meter_silent")]
    first = start(site({"url": webhook.url}))
    settle(first, *faults, *faults)
    first.stop()
    settle(start(site({"url": webhook.url})), *faults)
    assert sorted(told(webhook)) == [("new", "l1"), ("new", "m1")]


def test_a_crew_hears_when_the_line_changes_or_the_fault_is_withdrawn(start, webhook):
    notifier, fault = start(site({"url": webhook.url})), alert("l1")
    for change in ({}, {"message": "A little likelier."}, {"subject": "l2"}, {"active": False}):
        fault = replace(fault, **change)
        settle(notifier, fault)
    assert told(webhook) == [("new", "l1"), ("revised", "l2"), ("cleared", "l2")]


def test_a_meter_that_returns_after_days_is_announced(start, webhook):
    notifier, silent = start(site({"url": webhook.url})), alert("m1", "meter_silent")
    settle(notifier, silent)
    settle(notifier, replace(silent, active=False, start_us=silent.start_us - 3 * DAY_US))
    assert [hook["title"] for hook in webhook.received] == [
        "[north] Meter m1 is silent",
        "[north] Cleared: meter m1 is back",
    ]


def test_an_alert_that_clears_while_it_is_being_sent_is_then_cleared(start, webhook):
    notifier, silent = start(site({"url": webhook.url})), alert("m1", "meter_silent")
    webhook.answering.clear()
    offer(notifier, silent)
    wait_until(lambda: webhook.requests)
    offer(notifier, replace(silent, active=False))
    webhook.answering.set()
    wait_until(lambda: len(webhook.received) == 2)
    assert told(webhook) == [("new", "m1"), ("cleared", "m1")]


def test_alerts_wait_for_a_receiver_across_a_restart_and_arrive_as_they_now_stand(start, webhook):
    webhook.status = 503
    first, moved, over = start(site({"url": webhook.url})), alert("l1"), alert("m1", "meter_silent")
    offer(first, moved, over)
    assert wait_until(first.problems) == ['Alerts do not reach "r0": it answered with status 503']
    offer(first, replace(moved, subject="l2"), replace(over, active=False))
    assert first.waiting() == {"r0": 1}
    first.stop()
    second = start(site({"url": webhook.url}))
    wait_until(second.problems)
    webhook.status = 200
    settle(second)
    assert told(webhook) == [("new", "l2")]
    wait_until(lambda: not second.problems())


def test_a_receiver_that_hangs_delays_no_other(start, webhook):
    with Webhook() as stuck:
        stuck.answering.clear()
        notifier = start(site({"url": stuck.url}, {"url": webhook.url}))
        offer(notifier, alert("l1"))
        wait_until(lambda: stuck.requests)
        offer(notifier, alert("l2"))
        wait_until(lambda: notifier.waiting() == {"r0": 2, "r1": 0})
        assert told(webhook) == [("new", "l1"), ("new", "l2")]


def test_a_storm_becomes_one_digest_that_holds_every_alert(start, webhook, mailbox):
    storm = [alert(f"l{n}", age_us=(60 - n) * 1000_000) for n in range(60)]
    settle(start(site({"url": webhook.url}, {"url": mailbox.url})), *storm)
    (digest,) = webhook.received
    assert digest["kind"] == "digest"
    assert [item["id"] for item in digest["alerts"]] == [one.id for one in storm]
    (mail,) = mailbox.received
    text = mail.get_body(["plain"]).get_content()
    assert mail["Subject"] == "[north] 60 alerts on faults"
    assert text.startswith(f"All alerts: {CONSOLE}/networks/north/alerts")
    assert text.index("Text on l59.") < text.index("Text on l40.") < text.index("And 40 more")


def test_what_a_storm_holds_back_goes_by_itself_when_the_window_ends(start, webhook):
    notifier = start(site({"url": webhook.url, "burst": 1, "digest_s": 1}))
    settle(notifier, alert("l1"))
    settle(notifier, alert("l2"), alert("l3"))
    assert [hook["kind"] for hook in webhook.received] == ["fault_located", "digest"]


def test_a_storm_of_silent_meters_does_not_hold_back_a_fault(start, webhook):
    notifier = start(site({"url": webhook.url, "burst": 1, "digest_s": 3600}))
    settle(notifier, alert("m1", "meter_silent"))
    offer(notifier, alert("m2", "meter_silent"), alert("l1"))
    wait_until(lambda: notifier.waiting() == {"r0": 1})
    assert told(webhook) == [("new", "m1"), ("new", "l1")]


def test_a_full_disk_does_not_repeat_a_message(start, webhook, monkeypatch):
    def refuse(*_):
        raise sqlite3.OperationalError("database or disk is full")

    notifier = start(site({"url": webhook.url}))
    with monkeypatch.context() as full:
        full.setattr(Outbox, "mark_told", refuse)
        offer(notifier, alert())
        wait_until(notifier.problems)
    settle(notifier)
    assert len(webhook.received) == 1


def test_no_secret_reaches_the_log(start, webhook, caplog, monkeypatch):
    caplog.set_level(logging.DEBUG)
    log = io.StringIO()  # caplog would also show the loggers that are cut off from the program's log
    monkeypatch.setattr(logging.root, "handlers", [logging.StreamHandler(log)])
    webhook.status = 401
    closed = Webhook().port
    urls = [
        f"http://crew:hunter22@127.0.0.1:{webhook.port}/hunter23?key=hunter24",
        f"http://crew:hunter22@127.0.0.1:{closed}/hunter23",
        f"json://crew:hunter22@127.0.0.1:{webhook.port}/hunter23",
        f"mailto://crew:hunter22@127.0.0.1:{closed}?from=a@example.com&to=b@example.com&mode=insecure",
    ]
    notifier = start(site(*({"url": url} for url in urls)))
    offer(notifier, alert())
    wait_until(lambda: len(notifier.problems()) == len(urls))
    assert 'Alerts for "r0" are waiting' in log.getvalue()
    assert "hunter2" not in log.getvalue() + str(notifier.problems())


def test_every_unusable_receiver_is_reported_at_once_without_its_url(tmp_path, monkeypatch, capfd):
    monkeypatch.setenv("TOKEN", "two hunter2")
    cases = {
        "set ABSENT_URL, or ABSENT_URL_FILE": {"url_env": "ABSENT_URL"},
        "its URL is not valid": {"url": "https:///hunter2"},
        "Apprise cannot use its URL": {"url": "pigeon://hunter2"},
        "has 2 addressees": {"url": "mailto://127.0.0.1?from=a@example.com&to=b@example.com,c@example.com"},
        "one word of ASCII": {"url": "http://127.0.0.1/hunter2", "token_env": "TOKEN"},
        "token_env is for webhooks": {"url": "json://127.0.0.1", "token_env": "TOKEN"},
        "another table has this id": {"id": "r0", "url": "http://127.0.0.1/hunter2"},
    }
    with pytest.raises(InputError) as error:
        Notifier([site(*cases.values())], tmp_path, CONSOLE, bool)
    for cause, problem in zip(cases, error.value.problems, strict=True):
        assert problem.startswith('network "north": notify "r')
        assert cause in problem
    assert "hunter2" not in str(error.value) + capfd.readouterr().err


@pytest.mark.parametrize(
    "table", [{}, {"url": "x://", "url_env": "X"}, {"url": ""}, {"url_env": "X", "kinds": ["faults"]}]
)
def test_a_table_needs_one_url_and_known_kinds(table):
    with pytest.raises(ValidationError):
        site(table)


def test_without_receivers_nothing_is_created(start, tmp_path):
    settle(start(site()), alert())
    assert not list(tmp_path.iterdir())


def test_a_file_of_a_later_release_is_refused(tmp_path):
    with closing(sqlite3.connect(tmp_path / FILE_NAME)) as database:
        database.execute("PRAGMA user_version = 99")
    with pytest.raises(InputError, match="a later Sagwatch wrote this file"):
        Outbox(tmp_path)


def test_a_receiver_can_ask_for_sustained_faults_of_some_feeders(start, webhook):
    notifier = start(site({"url": webhook.url, "sustained_only": True, "feeders": ["East"]}))
    unsure = replace(alert("unsure"), feeder="east", outcome="unknown")
    elsewhere = replace(alert("elsewhere"), feeder="west", outcome="sustained")
    settle(notifier, unsure, elsewhere, replace(alert("brief"), feeder="east", outcome="temporary"))
    settle(notifier, replace(unsure, outcome="sustained"), alert("m1", "meter_silent"))
    assert sorted(told(webhook)) == [("new", "m1"), ("new", "unsure")]


def test_learning_that_a_fault_is_sustained_is_worth_a_second_message(start, webhook):
    notifier, fault = start(site({"url": webhook.url})), replace(alert(), outcome="temporary")
    settle(notifier, fault)
    settle(notifier, replace(fault, outcome="sustained"))
    assert told(webhook) == [("new", "l32"), ("revised", "l32")]


def test_a_webhook_that_names_no_kinds_gets_the_first_releases_four_and_mail_gets_all(
    start, webhook, mailbox
):
    notifier = start(site({"url": webhook.url}, {"url": mailbox.url}))
    settle(notifier, alert("head", "outage"), alert("m1", "meter_silent"))
    assert (told(webhook), len(mailbox.received)) == ([("new", "m1")], 2)


def test_an_outage_that_is_over_before_it_is_known_is_told_and_then_cleared(start, webhook):
    notifier = start(site({"url": webhook.url, "kinds": ["outage"]}))
    over = alert("head", "outage", age_us=120 * 60_000_000)
    over = replace(over, end_us=over.start_us + 119 * 60_000_000)
    settle(notifier, over, replace(over, active=False))
    assert [(one["change"], one["active"]) for one in webhook.received] == [("new", True), ("cleared", False)]


def test_only_an_alert_that_still_holds_and_that_nobody_acknowledged_is_escalated(start, webhook):
    notifier = start(site({"url": webhook.url, "escalate_after_min": 0.03}))
    handled, withdrawn, ignored = alert("handled"), alert("withdrawn"), alert("ignored")
    ACKNOWLEDGED.add(handled.id)
    began_s = time.monotonic()
    offer(notifier, handled, withdrawn, replace(withdrawn, active=False), ignored)
    wait_until(lambda: webhook.received, "the escalation")
    assert time.monotonic() - began_s > 1.7
    settle(notifier, replace(handled, active=False))
    assert [one["title"] for one in webhook.received] == [
        "[north] Not acknowledged in 0.03 min: Fault on line ignored"
    ]


def test_a_receiver_is_told_in_its_own_language(start, webhook):
    settle(start(site({"url": webhook.url, "language": "pt-BR"})), alert("m1", "meter_silent"))
    assert webhook.received[0]["title"] == "[north] Medidor m1 sem comunicação"
