"""Installs the folder, data source, dashboards and alert rules through Grafana's HTTP API."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

import httpx

from analytics.errors import InputError
from analytics.text import printable
from ingest.credentials import login, secret, split_url, tls_context
from service.outputs.grafana.alert_rules import GROUP, INTERVAL_S, RULES
from service.outputs.grafana.dashboards import all_dashboards
from service.outputs.grafana.provisioning import FOLDER, datasource, to_json
from service.outputs.grafana.queries import DATASOURCE_UID
from service.outputs.influx.client import Database

FOLDER_UID = "sagwatch"
TIMEOUT_S = 30.0

_VARIABLES = "SAGWATCH_GRAFANA"
_LOCAL_INFLUX = "http://127.0.0.1:8086/sagwatch"
_NEEDS_ADMIN = f"set {_VARIABLES}_TOKEN to the token of a service account that has the Admin role"


@dataclass(frozen=True, slots=True)
class Installed:
    kind: str
    uid: str
    action: str
    """created, updated or kept."""


def push(url: str, influx: Database | None) -> list[Installed]:
    """Safe to repeat. With no `influx`, a data source that exists is kept as it is."""
    with _connect(url) as grafana:
        folder = _push_folder(grafana)
        source = _push_datasource(grafana, influx)
        return [folder, source, *_push_dashboards(grafana, folder.uid), *_push_rules(grafana, folder.uid)]


class _Grafana:
    def __init__(self, client: httpx.Client) -> None:
        self._client = client

    def exists(self, path: str) -> bool:
        answer = self._client.get(path)
        if answer.status_code == httpx.codes.NOT_FOUND:
            return False
        self._read(answer)
        return True

    def call(self, method: str, path: str, document: object = None) -> Any:
        content = None if document is None else to_json(document)
        return self._read(self._client.request(method, path, content=content))

    def _read(self, answer: httpx.Response) -> Any:
        where = f"{self._client.base_url}: {answer.request.method} {answer.request.url.path}"
        if answer.status_code in (httpx.codes.UNAUTHORIZED, httpx.codes.FORBIDDEN):
            raise InputError(f"{where} was refused with status {answer.status_code}; {_NEEDS_ADMIN}")
        try:
            document = answer.json()
        except ValueError:
            document = None
        if not isinstance(document, dict | list):
            raise InputError(f"{where} gave status {answer.status_code} and no JSON; is this Grafana's URL?")
        if not answer.is_success:
            message = document.get("message", "") if isinstance(document, dict) else ""
            raise InputError(f"{where} gave status {answer.status_code}: {printable(str(message)[:300])}")
        return document


@contextmanager
def _connect(url: str) -> Iterator[_Grafana]:
    parts = split_url(url, "--url", ("http", "https"), "http://127.0.0.1:3000")
    address = f"{parts.scheme}://{parts.netloc.rpartition('@')[2]}{parts.path}"
    username, password = login(parts, _VARIABLES)
    # Without the second header, Grafana would not let anyone edit or pause the rules.
    headers = {"Content-Type": "application/json", "X-Disable-Provenance": "true"}
    if token := secret(f"{_VARIABLES}_TOKEN"):
        if not (token.isascii() and token.isprintable() and token == token.strip()):
            raise InputError(f"{_VARIABLES}_TOKEN must be one word of ASCII characters")
        headers["Authorization"] = f"Bearer {token}"
    try:
        with httpx.Client(
            base_url=address,
            headers=headers,
            auth=(username, password or "") if username and not token else None,
            verify=tls_context(_VARIABLES, parts.scheme == "https") or True,
            timeout=TIMEOUT_S,
        ) as client:
            yield _Grafana(client)
    except (httpx.HTTPError, httpx.InvalidURL) as error:
        raise InputError(f"{address}: cannot reach Grafana ({error}); give its address with --url") from None


def _push_folder(grafana: _Grafana) -> Installed:
    folders = grafana.call("GET", "/api/folders")
    if not isinstance(folders, list):
        raise InputError("--url: GET /api/folders gave no list of folders; is this Grafana's URL?")
    for folder in folders:
        if folder.get("title") == FOLDER or folder.get("uid") == FOLDER_UID:
            return Installed("folder", folder["uid"], "kept")
    grafana.call("POST", "/api/folders", {"uid": FOLDER_UID, "title": FOLDER})
    return Installed("folder", FOLDER_UID, "created")


def _push_datasource(grafana: _Grafana, influx: Database | None) -> Installed:
    if influx is None and grafana.exists(f"/api/datasources/uid/{DATASOURCE_UID}"):
        return Installed("data source", DATASOURCE_UID, "kept")
    influx = influx or Database.from_url(_LOCAL_INFLUX)
    document = datasource(influx.url, influx.name, influx.username or "", influx.password or "")
    action = _save(grafana, "/api/datasources", f"uid/{DATASOURCE_UID}", document)
    return Installed("data source", DATASOURCE_UID, action)


def _push_dashboards(grafana: _Grafana, folder_uid: str) -> Iterator[Installed]:
    for board in all_dashboards():
        action = "updated" if grafana.exists(f"/api/dashboards/uid/{board.uid}") else "created"
        document = {"dashboard": board, "folderUid": folder_uid, "overwrite": True}
        grafana.call("POST", "/api/dashboards/db", document)
        yield Installed("dashboard", str(board.uid), action)


def _push_rules(grafana: _Grafana, folder_uid: str) -> Iterator[Installed]:
    # One at a time: Grafana 11 cannot create a whole group with uids of one's own choosing.
    for rule in RULES:
        document = rule.document() | {"folderUID": folder_uid, "ruleGroup": GROUP}
        action = _save(grafana, "/api/v1/provisioning/alert-rules", rule.uid, document)
        yield Installed("alert rule", rule.uid, action)
    # The group is sent back as it came, so that rules which someone added to it stay.
    path = f"/api/v1/provisioning/folder/{folder_uid}/rule-groups/{GROUP}"
    grafana.call("PUT", path, {**grafana.call("GET", path), "interval": INTERVAL_S})


def _save(grafana: _Grafana, collection: str, name: str, document: object) -> str:
    if grafana.exists(f"{collection}/{name}"):
        grafana.call("PUT", f"{collection}/{name}", document)
        return "updated"
    grafana.call("POST", collection, document)
    return "created"
