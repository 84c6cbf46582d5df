from contextlib import suppress

import pytest
from hypothesis import given
from hypothesis import strategies as st

from analytics.errors import InputError
from ingest.mqtt.broker import Broker
from service.entry.runtime.settings import Address
from service.outputs.influx.client import Database


def test_a_url_gives_the_login_and_never_shows_the_password():
    broker = Broker.from_url("mqtts://meter:p%40ss@[::1]")
    assert (broker.host, broker.port, broker.username, broker.password) == ("::1", 8883, "meter", "p@ss")
    assert str(broker) == "mqtts://[::1]:8883"
    assert "p@ss" not in repr(broker)


@pytest.mark.parametrize(
    ("variables", "advice"),
    [
        ({"SAGWATCH_MQTT_PASSWORD": "x", "SAGWATCH_MQTT_PASSWORD_FILE": "x"}, "keep one"),
        ({"SAGWATCH_MQTT_PASSWORD_FILE": "missing"}, "No such file"),
        ({"SAGWATCH_MQTT_CA_FILE": "ca.crt"}, "no TLS"),
    ],
)
def test_settings_that_contradict_each_other_are_refused(monkeypatch, variables, advice):
    for name, value in variables.items():
        monkeypatch.setenv(name, value)
    with pytest.raises(InputError, match=advice):
        Broker.from_url("mqtt://127.0.0.1")


@given(
    st.sampled_from(["", "mqtt://", "http://", "http://u:s3cret@"]),
    st.text(":/@[]?#.%1a \n²\udcff", max_size=12),
)
def test_any_address_is_read_or_refused_without_its_password(start, rest):
    for read in (Broker.from_url, Database.from_url):
        try:
            shown = str(read(start + rest))
        except InputError as error:
            shown = str(error)
        assert "s3cret" not in shown
    with suppress(InputError):
        assert 0 <= Address.parse(rest, "--http").port < 65_536
