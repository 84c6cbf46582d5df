"""Ways to lose messages at the broker, against real Mosquitto with the shipped files."""

import os
import re
import shutil
from datetime import UTC, datetime

import paho.mqtt.client as mqtt
import pytest

from tests.support.command import sagwatch, sagwatch_json
from tests.support.processes import DEADLINE_S, LOOPBACK, wait_until
from tests.support.stored import event, received, write_site

HOSPITAL = "sagwatch/demo/hospital"


@pytest.fixture
def site(tmp_path):
    return write_site(tmp_path, "demo", ["hospital"])


@pytest.fixture
def login(variables):
    """As Compose gives it to the service."""
    return {
        "SAGWATCH_CLIENT_ID": "sagwatch",
        "SAGWATCH_MQTT_USERNAME": "sagwatch",
        "SAGWATCH_MQTT_PASSWORD": variables["MQTT_PASSWORD"],
    }


@pytest.fixture
def by_login(broker):
    """The listener for meters, which has `use_username_as_clientid`."""
    return {
        "SAGWATCH_MQTT": f"mqtts://{LOOPBACK}:{broker.meter_port}",
        "SAGWATCH_MQTT_CA_FILE": str(broker.ca_file),
    }


def publish_sags(broker, numbers):
    with broker.outsider("demo/hospital") as meter:
        meter.publish_all((f"{HOSPITAL}/event", event(4 * n, "hospital", duration_ms=900)) for n in numbers)


def problems(service):
    return service.http.get("/healthz").json()["problems"]


def gap_of(service):
    """The times of the one gap, which the log, the console and /healthz must all tell of."""
    (text,) = wait_until(lambda: service.ready() and problems(service), "a gap")
    since, until = re.search(r"from (\S+) to (\S+) may be missing", text).groups()
    assert since in service.log
    assert since in service.http.get("/console/status").text
    assert service.metric("sagwatch_gaps") == 1
    return datetime.fromisoformat(since), datetime.fromisoformat(until), text


def intruder(broker, variables, clean):
    """Another program with the service's client id."""
    client = mqtt.Client(mqtt.CallbackAPIVersion.VERSION2, "sagwatch", clean, reconnect_on_failure=False)
    client.username_pw_set("sagwatch", variables["MQTT_PASSWORD"])
    client.connect(LOOPBACK, broker.port)
    return client


def test_where_the_login_is_the_client_id_every_event_is_stored_while_alerts_go_out(
    broker, site, serve, login, by_login
):
    service = serve(site, env=login | by_login)
    with broker.outsider("alerts") as reader:
        reader.subscribe("sagwatch/demo/alerts")
        publish_sags(broker, range(100))
        wait_until(reader.documents, "an alert")
        publish_sags(broker, range(100, 300))
        received(service, 300)
    assert (service.metric("sagwatch_messages_total"), problems(service)) == (300, [])
    assert service.log.count("subscribed at") == 1


def test_listening_leaves_the_services_queue_whole_under_either_login(
    broker, site, serve, login, by_login, variables
):
    service = serve(site, mqtt=broker, env=login)
    service.stop()
    publish_sags(broker, range(40))
    with broker.outsider("demo/hospital") as meter:
        meter.publish(f"{HOSPITAL}/event", event(0, "hospital", duration_ms=900), retain=True)
    listen, env = ("check", site, "--listen", "--count", 1), os.environ | login | by_login
    refused = sagwatch(*listen, env=env, timeout=DEADLINE_S)
    assert refused.returncode == 2
    assert "use a login of your own" in refused.stderr
    own = {
        "SAGWATCH_LISTEN_USERNAME": "listener",
        "SAGWATCH_LISTEN_PASSWORD": variables["MQTT_LISTEN_PASSWORD"],
    }
    (heard,) = sagwatch_json(*listen, env=env | own, timeout=DEADLINE_S)["messages"]
    assert heard["topic"] == f"{HOSPITAL}/event"
    service.start()
    received(service, 42)
    assert (service.metric("sagwatch_messages_total"), problems(service)) == (40, [])


def test_readings_at_qos_0_wait_for_the_service_through_a_restart_of_the_broker(broker, site, serve, login):
    service = serve(site, mqtt=broker, env=login)
    service.stop()
    with broker.outsider("demo/hospital") as meter:
        for minute in range(50):
            reading = f'{{"time": "2020-03-01T00:{minute:02}:00Z", "voltage_pu": {{"A": 1}}}}'
            meter.paho.publish(f"{HOSPITAL}/reading", reading, qos=0)
        meter.publish(f"{HOSPITAL}/event", event(0, "hospital"))  # Its receipt follows the readings.
    broker.restart()
    service.start()
    received(service, 51)
    assert problems(service) == []


def test_a_backup_takes_the_session_only_at_the_original_path_or_when_told_to(
    broker, site, serve, login, by_login, tmp_path
):
    service = serve(site, mqtt=broker, env=login)
    backup = tmp_path / "backup"
    sagwatch_json("backup", backup, "--data-dir", service.data_dir)
    for name in ("checked", "same-login", "moved"):
        shutil.copytree(backup, tmp_path / name)
    checked = serve(site, mqtt=broker, env=login, data_dir=tmp_path / "checked")
    publish_sags(broker, range(100))
    received(service, 100)
    received(checked, 100)
    assert problems(service) == []
    assert "--client-id sagwatch" in checked.log
    assert "--client-id sagwatch" in problems(checked)[0]
    checked.stop()
    service.stop()

    publish_sags(broker, range(100, 110))
    refused = serve(site, env=login | by_login, data_dir=tmp_path / "same-login", wait=False)
    assert refused.process.wait(DEADLINE_S) == 2
    assert "another login" in refused.log

    shutil.rmtree(service.data_dir)
    backup.rename(service.data_dir)
    service.start()
    received(service, 10)
    service.stop()

    publish_sags(broker, range(110, 115))
    moved = serve(site, "--client-id", "sagwatch", mqtt=broker, env=login, data_dir=tmp_path / "moved")
    received(moved, 5)
    assert problems(moved) == []


def test_a_session_that_the_broker_lost_is_reported_with_its_times_also_after_a_restart(
    broker, site, serve, login
):
    began = datetime.now(UTC)
    service = serve(site, mqtt=broker, env=login)
    service.stop()
    broker.stop()
    (broker.folder / "mosquitto.db").unlink()
    broker.start()
    lost = datetime.now(UTC)
    service.start()
    since, until, text = gap_of(service)
    assert began < since < lost < until < datetime.now(UTC)
    assert "lost the session" in text
    service.restart()
    assert problems(service) == [text]


@pytest.mark.parametrize(("clean", "words"), [(True, "lost the session"), (False, "takes the session")])
def test_a_client_that_evicts_the_service_is_reported(broker, site, serve, login, variables, clean, words):
    service = serve(site, mqtt=broker, env=login)
    intruder(broker, variables, clean).loop_forever()  # Until the service takes the session back.
    assert words in gap_of(service)[2]


def test_a_client_that_empties_the_queue_while_the_service_is_stopped_is_reported(
    broker, site, serve, login, variables
):
    service = serve(site, mqtt=broker, env=login)
    publish_sags(broker, range(10))
    received(service, 10)
    service.stop()
    publish_sags(broker, range(10, 15))
    client, taken = intruder(broker, variables, clean=False), []
    client.on_message = lambda *message: taken.append(message)
    while len(taken) < 5 or client.want_write():
        client.loop(0.1)
    client.disconnect()
    service.start()
    publish_sags(broker, [15])
    assert "another client took the session" in gap_of(service)[2]


def test_alerts_that_the_acl_refuses_are_reported(broker, site, serve, login):
    acl = broker.folder / "acl"
    acl.write_text(acl.read_text().replace("topic write sagwatch/+/alerts\n", ""))
    broker.restart()
    service = serve(site, mqtt=broker, env=login)
    publish_sags(broker, range(10))
    assert "refuses the alerts" in wait_until(lambda: problems(service))[0]
