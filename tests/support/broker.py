"""A real Mosquitto, and MQTT clients for it."""

import json
import os
import socket
import threading

import paho.mqtt.client as mqtt

from tests.support.processes import DEADLINE_S, LOOPBACK, Server, free_port, require, wait_until


class Client:
    """A connected client. `messages` holds (topic, payload) of all that it has received."""

    def __init__(self, port, username=None, password=None, ca_file=None, client_id=""):
        self.messages = []
        self._topics = []
        self._subscribed = threading.Event()
        self._answers = []
        self.paho = mqtt.Client(mqtt.CallbackAPIVersion.VERSION2, client_id=client_id)
        self.paho.max_inflight_messages_set(500)
        self.paho.reconnect_delay_set(1, 1)
        if username:
            self.paho.username_pw_set(username, password)
        if ca_file:
            self.paho.tls_set(str(ca_file))
        self.paho.on_connect = self._on_connect
        self.paho.on_subscribe = lambda *_: self._subscribed.set()
        self.paho.on_message = lambda _, __, message: self.messages.append((message.topic, message.payload))
        self.paho.connect(LOOPBACK, port)
        self.paho.loop_start()
        answer = wait_until(lambda: self._answers, "the broker's answer")[0]
        if answer.is_failure:
            self.close()
            raise ConnectionRefusedError(str(answer))

    def _on_connect(self, paho, _userdata, _flags, reason, _properties):
        self._answers.append(reason)
        for topic in self._topics:
            paho.subscribe(topic, qos=1)

    def subscribe(self, topic):
        self._topics.append(topic)
        self._subscribed.clear()
        self.paho.subscribe(topic, qos=1)
        assert self._subscribed.wait(DEADLINE_S), f"no answer to the subscription to {topic}"
        return self

    def publish(self, topic, payload, retain=False):
        self.publish_all([(topic, payload)], retain)

    def publish_all(self, messages, retain=False):
        """Publishes (topic, payload) at QoS 1, and returns once the broker has accepted them all."""
        receipts = []
        for topic, payload in messages:
            body = payload if isinstance(payload, bytes | str) else json.dumps(payload)
            receipts.append(self.paho.publish(topic, body, qos=1, retain=retain))
            if len(receipts) == 10_000:  # MQTT has only 65,535 packet ids
                _wait_for(receipts)
        _wait_for(receipts)

    def documents(self):
        return [json.loads(payload) for _, payload in list(self.messages)]

    def close(self):
        self.paho.disconnect()
        self.paho.loop_stop()

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.close()


def _wait_for(receipts):
    while receipts:
        receipt = receipts.pop()
        receipt.wait_for_publish(DEADLINE_S)
        assert receipt.is_published(), "the broker did not accept a message"


class Mosquitto(Server):
    """Durable, with no queue limit. `settings` are further lines for its listener, such as TLS or an ACL."""

    def __init__(self, folder, settings="allow_anonymous true"):
        self.config = folder / "mosquitto.conf"
        super().__init__(folder, [require("mosquitto"), "-c", self.config])
        self.port = free_port()
        self.url = f"mqtt://{LOOPBACK}:{self.port}"
        self._clients = []
        lines = [
            # Started by root it would become another user, who cannot enter the test's folder.
            "user root" if os.name == "posix" and os.geteuid() == 0 else "",
            "persistence true",
            f"persistence_location {folder}/",
            "max_queued_messages 0",
            "set_tcp_nodelay true",
            f"listener {self.port} {LOOPBACK}",
            settings,
        ]
        self.config.write_text("\n".join(lines) + "\n")

    def ready(self):
        with socket.socket() as probe:
            return probe.connect_ex((LOOPBACK, self.port)) == 0

    def client(self, **options):
        """A `Client` that is closed with this broker."""
        self._clients.append(Client(self.port, **options))
        return self._clients[-1]

    def subscribe(self, topic):
        return self.client().subscribe(topic)

    def publish(self, topic, payload, retain=False):
        self.publish_all([(topic, payload)], retain)

    def publish_all(self, messages, retain=False):
        with Client(self.port) as client:
            client.publish_all(messages, retain)

    def publish_events(self, network, events):
        """Publishes events, each on the topic of its `meter`."""
        self.publish_all((f"sagwatch/{network}/{event['meter']}/event", event) for event in events)

    def __exit__(self, *_):
        for client in self._clients:
            client.close()
        self.kill()
