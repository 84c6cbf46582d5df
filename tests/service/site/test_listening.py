"""`check --listen` against a real Mosquitto."""

import json
import signal
import subprocess
from contextlib import contextmanager

import pytest

from tests.support.command import SAGWATCH, sagwatch
from tests.support.processes import require_posix
from tests.support.servers import free_port
from tests.support.shared import shared
from tests.support.sites import MAKERS_SITE, MAKERS_TOPICS


@pytest.fixture
def site(tmp_path):
    (tmp_path / "site.toml").write_text(MAKERS_SITE)
    return tmp_path / "site.toml"


@contextmanager
def listening(site, broker, *options):
    command = [SAGWATCH, "check", site, "--listen", "--mqtt", broker.url, *options]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True) as process:
        try:
            assert process.stderr.readline().startswith("Listening")
            yield process
        finally:
            process.kill()


def test_every_makers_sample_comes_through_a_broker_with_its_published_values(site, mosquitto):
    assert {path.name for path in shared("meters").iterdir()} == set(MAKERS_TOPICS)
    with listening(site, mosquitto, "--json", "--count", str(len(MAKERS_TOPICS))) as process:
        for name, topic in MAKERS_TOPICS.items():
            mosquitto.publish(topic, shared(f"meters/{name}").read_bytes())
        messages = json.loads(process.communicate(timeout=90)[0])["messages"]
    heard = {name: message["understood"] for name, message in zip(MAKERS_TOPICS, messages, strict=True)}

    def voltages(name):
        return {phase: round(value, 3) for phase, value in heard[name][0]["voltage_pu"].items()}

    (sag,), (swell,) = heard["pqopen_event_sag_closed.json"], heard["pqopen_event_swell.json"]
    assert (sag["start"], sag["duration_ms"], swell["duration_ms"]) == (
        "2026-01-01T12:00:03.412871+00:00",
        240,
        220,
    )
    assert voltages("pqopen_event_sag_closed.json") == {"A": 0.646}
    assert voltages("pqopen_event_swell.json") == {"B": 1.137}
    assert heard["pqopen_event_sag_open.json"][0]["kind"] == "event_opened"
    assert heard["pqopen_event_sag_closed.gjson"] == [sag]
    assert heard["pqopen_bulk.cbor"] == [sag, *heard["pqopen_agg_data.json"]]
    assert voltages("tasmota_1ph.json") == {"A": 0.996}
    readings = ("pqopen_agg_data.json", "shelly_pro3em_status.json", "tasmota_3ph.json", "kron_ks3000.json")
    assert [voltages(name)["A"] for name in readings] == [0.995, 1.006, 0.996, 1.001]


def test_listening_shows_why_a_message_is_not_understood_until_it_is_stopped(site, mosquitto):
    require_posix("a test that sends signals")
    with listening(site, mosquitto) as process:
        mosquitto.publish("tele/plugg/SENSOR", b"{}")
        mosquitto.publish("tele/plugg/SENSOR", b"{}")
        mosquitto.publish("tele/plug/SENSOR", b"\x1b[2J")
        mosquitto.publish("panel/status/em:0", {"a_voltage": 115})
        shown = ""
        while "far from 1 pu" not in shown:
            shown += process.stdout.readline() or pytest.fail(f"it stopped after {shown}")
        process.send_signal(signal.SIGTERM)
        assert process.wait(timeout=90) == 0
    assert shown.count('no meter of the site has this topic; the nearest name is "tele/plug/SENSOR"') == 1
    assert "rejected: not valid JSON" in shown
    assert "voltage_pu A=0.500" in shown
    assert "\x1b" not in shown


def test_a_broker_that_is_not_there_is_one_message(site):
    done = sagwatch("check", site, "--listen", "--mqtt", f"mqtt://127.0.0.1:{free_port()}")
    assert done.returncode == 2
    assert done.stderr.startswith("cannot reach the broker")
