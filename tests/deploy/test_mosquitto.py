"""Real Mosquitto on the shipped configuration and ACL."""

import paho.mqtt.client as mqtt
import pytest

from tests.support.broker import Client
from tests.support.processes import LOOPBACK, wait_until

HOSPITAL = "sagwatch/demo/hospital"


@pytest.fixture
def service(broker, variables):
    return broker.client(username="sagwatch", password=variables["MQTT_PASSWORD"], client_id="sagwatch")


def topics_up_to(client, last):
    """The broker keeps order, so a message that is not here by the `last` was refused."""
    wait_until(lambda: last in dict(client.messages), last)
    return [topic for topic, _ in client.messages]


def test_a_meter_publishes_on_its_own_topics_and_on_no_others(broker, service):
    service.subscribe("#")
    others = [
        "sagwatch/demo/dairy/event",
        "sagwatch/demo/dairy/status",
        "sagwatch/south/hospital/event",
        "sagwatch/demo/breaker-west/trip",
        "sagwatch/demo/breaker-west/switch",
        "sagwatch/demo/alerts",
        "dt/pqopen/dairy/event/json",
    ]
    kinds = ("reading", "status", "data", "phasors", "recording", "switch", "indicator", "outage", "event")
    own = [f"{HOSPITAL}/{kind}" for kind in kinds]
    with broker.outsider("demo/hospital") as meter:
        meter.publish_all((topic, {}) for topic in others + own)
    assert topics_up_to(service, own[-1]) == own


def test_the_service_publishes_alerts_only_and_they_reach_their_reader(broker, service):
    service.subscribe("#")
    with broker.outsider("alerts") as reader, broker.outsider("demo/breaker-west") as breaker:
        reader.subscribe("#")
        reader.publish("sagwatch/demo/alerts", "from the reader")
        breaker.publish("sagwatch/demo/breaker-west/trip", {})
        service.publish_all([(f"{HOSPITAL}/event", {}), ("sagwatch/demo/alerts", {})])
        assert topics_up_to(reader, "sagwatch/demo/alerts") == ["sagwatch/demo/alerts"]
    assert topics_up_to(service, "sagwatch/demo/alerts") == [
        "sagwatch/demo/breaker-west/trip",
        "sagwatch/demo/alerts",
    ]


def test_a_meter_reads_nothing(broker, service):
    with broker.outsider("demo/hospital") as hospital, broker.outsider("demo/dairy") as dairy:
        hospital.subscribe("#")
        dairy.publish("sagwatch/demo/dairy/event", {})
        service.publish("sagwatch/demo/alerts", {})
        hospital.publish(f"{HOSPITAL}/event", {})  # its receipt follows anything that was sent before
        assert hospital.messages == []


@pytest.mark.parametrize("login", [(None, None), ("demo/hospital", "wrong"), ("sagwatch", "")])
def test_neither_listener_takes_a_client_without_its_password(broker, login):
    for port, ca_file in ((broker.port, None), (broker.meter_port, broker.ca_file)):
        with pytest.raises(ConnectionRefusedError, match="Not authorized"):
            Client(port, *login, ca_file)


def test_a_burst_waits_for_the_service_through_a_restart_and_a_meter_with_its_id(broker, variables):
    received = []
    service = mqtt.Client(mqtt.CallbackAPIVersion.VERSION2, "sagwatch", clean_session=False)
    service.username_pw_set("sagwatch", variables["MQTT_PASSWORD"])
    service.on_subscribe = lambda *_: service.disconnect()
    service.on_message = lambda _, __, message: received.append(int(message.payload))
    service.connect(LOOPBACK, broker.port)
    service.subscribe("sagwatch/demo/+/+", qos=1)
    service.loop_forever()

    with broker.outsider("demo/hospital", client_id="sagwatch") as meter:
        meter.publish_all((f"{HOSPITAL}/event", number) for number in range(3000))
    broker.restart()

    service.connect(LOOPBACK, broker.port)
    service.loop_start()
    wait_until(lambda: len(received) >= 3000, "three times Mosquitto's default queue")
    service.disconnect()
    service.loop_stop()
    assert received == list(range(3000))
    broker.outsider("demo/dairy").close()  # the meters' passwords outlive a restart
