"""A blackout, from the meters over real MQTT to real webhooks."""

from analytics.instants import MINUTE_US, to_iso
from ingest.clock import now_us
from tests.support.receivers import Webhook
from tests.support.servers import wait_until
from tests.support.stored import write_site

RECEIVERS = """
[[notify]]
id = "dispatch"
url = "{first}"
kinds = ["outage"]
language = "pt-BR"

[[notify]]
id = "supervisor"
url = "{second}"
kinds = ["outage"]
escalate_after_min = 0.25
"""


def test_a_blackout_reaches_the_first_receiver_and_escalates_unless_it_is_acknowledged(
    tmp_path, mosquitto, serve, webhook
):
    def blackout(start_us, duration_ms):
        event = {
            "start": to_iso(start_us),
            "duration_ms": duration_ms,
            "voltage_pu": dict.fromkeys("ABC", 0.0),
        }
        mosquitto.publish_events("net", [{"meter": meter, **event} for meter in "ab"])

    def told(receiver):
        return [(one["change"], one["start"]) for one in receiver.received]

    earlier_us, later_us = (now_us() // 1000 * 1000 - minutes * MINUTE_US for minutes in (40, 4))
    earlier, later = to_iso(earlier_us), to_iso(later_us)
    with Webhook() as supervisor:
        site = write_site(tmp_path)
        site.write_text(site.read_text() + RECEIVERS.format(first=webhook.url, second=supervisor.url))
        service = serve(site, mqtt=mosquitto)

        blackout(earlier_us, None)
        (first,) = wait_until(lambda: webhook.received, "the first blackout")
        service.http.put(f"/api/networks/net/alerts/{first['id']}/acknowledgement").raise_for_status()
        assert first["title"] == "[net] Interrupção em a"
        assert service.http.get(first["link"]).status_code == 200
        events = service.http.get("/api/events").json()["items"]
        assert [(one["open"], one["duration_ms"] >= 40 * 60_000) for one in events] == [(True, True)] * 2

        blackout(later_us, None)
        wait_until(lambda: supervisor.received, "the escalation")
        blackout(later_us, 240_000)
        wait_until(lambda: len(webhook.received) == 3 and len(supervisor.received) == 2, "the restoration")
        assert told(webhook) == [("new", earlier), ("new", later), ("cleared", later)]
        assert told(supervisor) == [("new", later), ("cleared", later)]
