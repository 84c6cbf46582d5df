import ssl
import subprocess

import httpx
import pytest

from tests.support.command import sagwatch
from tests.support.servers import Client, InfluxDB, Mosquitto, free_port, require, wait_until
from tests.support.stored import count, event, write_site

PASSWORD = "s3cret/p@ss"


@pytest.fixture
def certificate(tmp_path):
    """Self-signed for loopback, with its key beside it."""
    path, key = tmp_path / "server.crt", tmp_path / "server.key"
    request = "req -x509 -newkey rsa:2048 -nodes -days 2 -subj /CN=test -addext subjectAltName=IP:127.0.0.1"
    subprocess.run(
        [require("openssl"), *request.split(), "-out", path, "-keyout", key], check=True, capture_output=True
    )
    return path, key


def test_tls_and_passwords_reach_both_servers_and_never_the_log(serve, tmp_path, certificate):
    crt, key = certificate
    passwords = tmp_path / "passwords"
    subprocess.run([require("mosquitto_passwd"), "-b", "-c", passwords, "sagwatch", PASSWORD], check=True)
    (tmp_path / "secret").write_text(PASSWORD + "\r\n")
    secured = (
        f'auth-enabled = true\nhttps-enabled = true\nhttps-certificate = "{crt}"\nhttps-private-key = "{key}"'
    )
    influx = InfluxDB(tmp_path / "influx", secured)
    influx.base_url = influx.base_url.replace("http:", "https:")
    influx.http = httpx.Client(
        base_url=influx.base_url, verify=ssl.create_default_context(cafile=crt), timeout=60, trust_env=False
    )
    with (
        Mosquitto(tmp_path / "broker", f"password_file {passwords}\ncertfile {crt}\nkeyfile {key}") as broker,
        influx,
    ):
        influx.series(f"CREATE USER admin WITH PASSWORD '{PASSWORD}' WITH ALL PRIVILEGES")
        influx.http.auth = ("admin", PASSWORD)
        site, url = write_site(tmp_path), broker.url.replace("mqtt:", "mqtts:")
        trust = {"SAGWATCH_MQTT_CA_FILE": str(crt), "SAGWATCH_INFLUX_CA_FILE": str(crt)}

        for env, words in (
            ({}, ["certificate verify failed"]),
            (trust, ["refused the connection", "answers 401"]),
        ):
            wrong = [one.replace("://", "://admin:wrong-s3cret@") for one in (url, influx.url)]
            refused = serve(site, mqtt=wrong[0], influx=wrong[1], env=env, wait=False)
            wait_until(
                lambda refused=refused, words=words: all(word in refused.log for word in [*words, "console"])
            )
            assert "s3cret" not in refused.log + refused.http.get("/healthz").text
            refused.stop()

        login = {
            "SAGWATCH_MQTT_USERNAME": "sagwatch",
            "SAGWATCH_MQTT_PASSWORD_FILE": str(tmp_path / "secret"),
        }
        service = serve(
            site, mqtt=url, influx=influx.url.replace("://", "://admin:s3cret%2Fp%40ss@"), env=trust | login
        )
        meter = broker.client(username="sagwatch", password=PASSWORD, ca_file=crt).subscribe(
            "sagwatch/net/alerts"
        )
        meter.publish_all(
            [("sagwatch/net/a/event", event(minute, duration_ms=900)) for minute in range(1000)]
        )
        wait_until(lambda: count(influx, "event", "voltage_pu") == 1000 and meter.messages)
        service.stop()
    assert "s3cret" not in service.log
    assert not any(b"s3cret" in path.read_bytes() for path in service.data_dir.glob("*.sqlite*"))


@pytest.mark.parametrize(
    ("arguments", "advice"),
    [
        (("--http", "0.0.0.0:0"), "SAGWATCH_HTTP_TOKEN"),
        (("--http", "127.0.0.1:0", "--broker", "0.0.0.0:0"), "SAGWATCH_BROKER_PASSWORD"),
        (("--http", "localhost"), "HOST:PORT"),
        (("--mqtt", "tcp://user:s3cret@127.0.0.1"), "mqtt://"),
        (("--influx", "http://user:s3cret@127.0.0.1:8086"), "database"),
    ],
)
def test_an_unsafe_or_unclear_address_is_refused_with_advice(tmp_path, arguments, advice):
    done = sagwatch("serve", write_site(tmp_path), *arguments, cwd=tmp_path, timeout=200)
    assert done.returncode == 2
    assert advice in done.stderr
    assert "s3cret" not in done.stderr


def test_the_embedded_broker_with_credentials_admits_nobody_else(serve, tmp_path):
    port = free_port()
    login = {"SAGWATCH_BROKER_USERNAME": "meter", "SAGWATCH_BROKER_PASSWORD": PASSWORD}
    service = serve(write_site(tmp_path), "--broker", port, env=login)
    for wrong in ({}, {"username": "meter", "password": "guess"}):
        with pytest.raises(ConnectionRefusedError):
            Client(port, **wrong)
    with Client(port, "meter", PASSWORD) as meter:
        meter.publish("sagwatch/net/a/event", event(0))
    wait_until(lambda: service.metric("sagwatch_messages_total") == 1)
