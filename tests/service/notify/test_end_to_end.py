"""From a meter's message over real MQTT to a real webhook receiver and SMTP server."""

import json
import time

from analytics.instants import DAY_US, MINUTE_US, SECOND_US
from ingest.meters.native import encode
from precompute.simulation.simulator import Fault, Simulator
from service.examples.catalogue import copy_example
from service.site.loading import load_site
from tests.support.command import sagwatch_json
from tests.support.receivers import Webhook
from tests.support.servers import wait_until

RECEIVERS = """
[[notify]]
id = "unreachable"
url = "{unreachable}/hunter2"

[[notify]]
id = "dispatch"
url_env = "DISPATCH_URL"
kinds = ["fault_located"]

[[notify]]
id = "crew"
url_env = "CREW_URL"
kinds = ["fault_located"]
"""


def test_each_receiver_gets_a_live_fault_once_and_nothing_of_a_backlog_or_an_import(
    tmp_path, mosquitto, serve, webhook, mailbox
):
    copy_example("demo", tmp_path / "demo")
    path, data = tmp_path / "demo" / "site.toml", ("--data-dir", tmp_path / "data")
    path.write_text(path.read_text() + RECEIVERS.format(unreachable=Webhook().url))
    sagwatch_json("precompute", path, "--samples", 50_000, *data)
    site = load_site(path)
    simulator = Simulator(site.network.model, site.meters, site.protection, site.faults, seed=1)

    def fault(line, age_us):
        start_us = time.time_ns() // 1000 - age_us
        events = simulator.apply(Fault(line, 0.5, "LG", "A", 2.0, False), start_us).events
        return [encode(event) for event in events]

    def located():
        return {alert["id"] for alert in topic.documents() if alert["kind"] == "fault_located"}

    imported = tmp_path / "events.jsonl"
    imported.write_text("\n".join(map(json.dumps, fault("east3", 20 * MINUTE_US))))
    sagwatch_json("import", path, imported, *data)
    topic = mosquitto.subscribe("sagwatch/demo/alerts")
    env = {"DISPATCH_URL": webhook.url, "CREW_URL": mailbox.url}
    service = serve(path, mqtt=mosquitto, env=env)
    mosquitto.publish_events("demo", fault("west3", 3 * DAY_US))
    wait_until(lambda: len(located()) == 2, "the import and the backlog on the alerts topic")

    first = fault("north4", 10 * MINUTE_US)
    mosquitto.publish_events("demo", first * 2)
    wait_until(lambda: webhook.received and mailbox.received, "the live fault")
    assert service.stop() == 0
    service.start()
    mosquitto.publish_events("demo", first + fault("east5", 30 * SECOND_US))
    wait_until(lambda: min(len(webhook.received), len(mailbox.received)) >= 2, "the fault after the restart")

    assert [(hook["change"], hook["subject"][:4]) for hook in webhook.received] == [
        ("new", "nort"),
        ("new", "east"),
    ]
    for hook, mail in zip(webhook.received, mailbox.received, strict=True):
        text = mail.get_body(["plain"]).get_content()
        assert all(part in text for part in (hook["message"], hook["link"], " km", "%", "breaker-"))
        assert service.http.get(hook["link"]).status_code == 200
    assert service.metric("sagwatch_notifications_waiting", receiver="unreachable") >= 2
    assert service.http.get("/healthz").status_code == 200
    assert "hunter2" not in service.log
