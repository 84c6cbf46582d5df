"""The files that Grafana reads at its start."""

import json
from pathlib import Path

from grafana_foundation_sdk.cog.encoder import JSONEncoder

from service.outputs.grafana.alert_rules import GROUP, INTERVAL_S, RULES
from service.outputs.grafana.dashboards import all_dashboards
from service.outputs.grafana.queries import DATASOURCE_UID

FOLDER = "Sagwatch"
GRAFANA_PROVISIONING = "/etc/grafana/provisioning"


def to_json(document: object) -> str:
    return json.dumps(document, cls=JSONEncoder, indent=2, ensure_ascii=False) + "\n"


def datasource(url: str, database: str, username: str, password: str) -> dict[str, object]:
    """With Basic authentication, which InfluxDB 1, 2 and 3 all accept."""
    return {
        "uid": DATASOURCE_UID,
        "name": "Sagwatch InfluxDB",
        "type": "influxdb",
        "access": "proxy",
        "url": url,
        "basicAuth": True,
        "basicAuthUser": username,
        "jsonData": {"version": "InfluxQL", "dbName": database, "httpMode": "GET"},
        "secureJsonData": {"basicAuthPassword": password},
    }


def write_provisioning(folder: Path, influx_url: str, database: str) -> list[Path]:
    """The files hold no secret: Grafana takes InfluxDB's credentials from its own environment."""
    source = datasource(influx_url, database, "$SAGWATCH_INFLUX_USERNAME", "$SAGWATCH_INFLUX_PASSWORD")
    provider = {
        "name": "sagwatch",
        "type": "file",
        "folder": FOLDER,
        "options": {"path": f"{GRAFANA_PROVISIONING}/dashboards/sagwatch"},
    }
    group = {
        "orgId": 1,
        "name": GROUP,
        "folder": FOLDER,
        "interval": f"{INTERVAL_S}s",
        "rules": [rule.document() for rule in RULES],
    }
    # JSON is also YAML, which is the only ending that Grafana looks for in the first two folders.
    documents: dict[str, object] = {
        "datasources/sagwatch.yaml": {"apiVersion": 1, "datasources": [source]},
        "dashboards/sagwatch.yaml": {"apiVersion": 1, "providers": [provider]},
        "alerting/sagwatch.json": {"apiVersion": 1, "groups": [group]},
        **{f"dashboards/sagwatch/{board.uid}.json": board for board in all_dashboards()},
    }
    for name, document in documents.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text(to_json(document), encoding="utf-8", newline="\n")
    return [folder / name for name in documents]
