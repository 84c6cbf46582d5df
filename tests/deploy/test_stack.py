"""The service with the settings of compose.yaml, between the shipped broker and an InfluxDB with logins."""

import re
from datetime import UTC, datetime

import httpx
import yaml
from prometheus_client.parser import text_string_to_metric_families

from tests.support.receivers import Webhook
from tests.support.servers import InfluxDB, wait_until

SITE = """
[network]
id = "demo"
[[meters]]
id = "hospital"
nominal_kv = 13.8
[[notify]]
id = "crew"
url = "{url}"
"""


def environment(service, variables):
    """With ${NAME:?message} and ${NAME:-default} filled in, as Compose does."""

    def fill(found):
        return variables[found[1]] if found[2] == "?" else variables.get(found[1], found[3])

    return {
        key: re.sub(r"\$\{(\w+):([?-])(.*)\}", fill, text) for key, text in service["environment"].items()
    }


def create_logins(influxdb, settings):
    """What the image does with these variables at its first start."""
    database = settings["INFLUXDB_DB"]
    admin = settings["INFLUXDB_ADMIN_USER"], settings["INFLUXDB_ADMIN_PASSWORD"]
    influxdb.series("CREATE USER \"{}\" WITH PASSWORD '{}' WITH ALL PRIVILEGES".format(*admin))
    influxdb.http.auth = admin
    influxdb.series(f"CREATE DATABASE {database}")
    for name, privilege in (("INFLUXDB_USER", "ALL"), ("INFLUXDB_READ_USER", "READ")):
        influxdb.series(f"CREATE USER {settings[name]} WITH PASSWORD '{settings[name + '_PASSWORD']}'")
        influxdb.series(f"GRANT {privilege} ON {database} TO {settings[name]}")


def test_an_event_reaches_grafanas_login_and_prometheus_finds_its_metrics(
    prepared, variables, broker, serve, tmp_path
):
    compose = yaml.safe_load((prepared / "compose.yaml").read_text())
    services = {name: body for name, body in compose["services"].items() if "environment" in body}
    settings = {name: environment(body, variables) for name, body in services.items()}
    site = tmp_path / "site.toml"
    with InfluxDB(tmp_path / "influxdb", "auth-enabled = true") as influxdb, Webhook() as webhook:
        create_logins(influxdb, settings["influxdb"])
        site.write_text(SITE.format(url=webhook.url))
        addresses = {
            "SAGWATCH_SITES": str(site),
            "SAGWATCH_MQTT": broker.url,
            "SAGWATCH_INFLUX": influxdb.url,
        }
        service = serve(env=settings["sagwatch"] | addresses)
        with broker.outsider("demo/hospital") as meter:
            sag = {"start": datetime.now(UTC).isoformat(), "duration_ms": 200, "voltage_pu": {"A": 0.5}}
            meter.publish("sagwatch/demo/hospital/event", sag)

        (source,) = yaml.safe_load((prepared / "grafana/datasources/sagwatch.yaml").read_text())[
            "datasources"
        ]
        assert f"{source['url']}/{source['jsonData']['dbName']}" == settings["sagwatch"]["SAGWATCH_INFLUX"]
        login = source["basicAuthUser"], source["secureJsonData"]["basicAuthPassword"]
        influxdb.http.auth = httpx.BasicAuth(*(settings["grafana"][name.lstrip("$")] for name in login))
        (row,) = wait_until(lambda: influxdb.query('SELECT "region" FROM "aggregate"'), "the sag")
        assert row["region"] == "D"

        assert service.http.get("/metrics").status_code == 401
        token = variables[compose["secrets"]["console_token"]["environment"]]
        page = service.http.get("/metrics", headers={"Authorization": f"Bearer {token}"}).text
    served = {sample.name for family in text_string_to_metric_families(page) for sample in family.samples}
    used = set(re.findall(r"sagwatch_\w+", (prepared / "prometheus/rules.yml").read_text()))
    assert len(used) >= 8
    assert used - served == set()
    assert [name for name, value in variables.items() if value in service.log] == []
