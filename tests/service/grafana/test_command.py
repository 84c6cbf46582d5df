"""`sagwatch grafana`. Push goes to a mock that follows Grafana's documented HTTP API."""

import json
import os
import re
from pathlib import Path

import pytest

from tests.support.command import sagwatch, sagwatch_json
from tests.support.receivers import JsonServer

SHIPPED = Path(__file__).resolve().parents[3] / "deploy" / "grafana"
TOKEN = "glsa_hunter2"
RULES = "/api/v1/provisioning/alert-rules"


class Grafana(JsonServer):
    def __init__(self):
        super().__init__()
        self.folders, self.datasources, self.dashboards, self.rules = {}, {}, {}, {}
        self.interval_s = 60

    def answer(self, request):
        if request.headers.get("Authorization") != f"Bearer {TOKEN}":
            return 401, {"message": "Unauthorized"}
        path, body = request.path, request.document
        if (request.method, path) == ("GET", "/api/folders"):
            return 200, list(self.folders.values())
        if path == "/api/dashboards/db":
            if body["folderUid"] not in self.folders or not body["overwrite"]:
                return 412, {"message": "no such folder, or version mismatch"}
            self.dashboards[body["dashboard"]["uid"]] = body["dashboard"]
            return 200, {"status": "success"}
        if re.fullmatch("/api/v1/provisioning/folder/[^/]+/rule-groups/Sagwatch", path):
            if request.method == "PUT":
                self.interval_s, self.rules = body["interval"], {rule["uid"]: rule for rule in body["rules"]}
            return 200, {"title": "Sagwatch", "interval": self.interval_s, "rules": list(self.rules.values())}
        return self.collection(request)

    def collection(self, request):
        items = {"/api/folders": self.folders, "/api/datasources": self.datasources, RULES: self.rules}
        if request.method == "POST":
            stored, uid = items[request.path], request.document["uid"]
            if uid in stored or request.document.get("folderUID") not in (None, *self.folders):
                return 409, {"message": "it exists, or its folder does not"}
        else:
            name, _, uid = request.path.rpartition("/")
            stored = {
                "/api/datasources/uid": self.datasources,
                "/api/dashboards/uid": self.dashboards,
                RULES: self.rules,
            }[name]
            if uid not in stored:
                return 404, {"message": "not found"}
        if request.method != "GET":
            stored[uid] = request.document
        return 200, stored[uid]


@pytest.fixture
def grafana():
    with Grafana() as server:
        yield server


def environment(**variables):
    return {key: value for key, value in os.environ.items() if not key.startswith("SAGWATCH_")} | variables


def push(grafana, *arguments, token=TOKEN):
    env = environment(SAGWATCH_GRAFANA_TOKEN=token)
    return sagwatch("grafana", "push", "--url", grafana.url, "--json", *arguments, env=env)


def contents(folder):
    return {path.relative_to(folder): path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def test_the_committed_files_are_what_the_code_writes(tmp_path):
    arguments = ("grafana", "write", tmp_path, "--influx", "http://influxdb:8086/sagwatch")
    written = sagwatch_json(*arguments, env=environment(SAGWATCH_INFLUX_PASSWORD="never written"))
    assert len(written["files"]) == 8
    remedy = "run: sagwatch grafana write deploy/grafana --influx http://influxdb:8086/sagwatch"
    assert contents(tmp_path) == contents(SHIPPED), remedy


def test_push_installs_what_the_files_hold(grafana):
    done = push(grafana, "--influx", "http://reader:p%40ss@127.0.0.1:18086/quality")
    assert {item["action"] for item in json.loads(done.stdout)["installed"]} == {"created"}
    boards = {path.stem: json.loads(path.read_bytes()) for path in SHIPPED.glob("dashboards/*/*.json")}
    assert grafana.dashboards == boards
    (group,) = json.loads((SHIPPED / "alerting/sagwatch.json").read_bytes())["groups"]
    place = {"folderUID": "sagwatch", "ruleGroup": group["name"]}
    assert list(grafana.rules.values()) == [rule | place for rule in group["rules"]]
    assert f"{grafana.interval_s}s" == group["interval"]
    (source,) = grafana.datasources.values()
    assert (source["url"], source["jsonData"]["dbName"]) == ("http://127.0.0.1:18086", "quality")
    assert (source["basicAuthUser"], source["secureJsonData"]) == ("reader", {"basicAuthPassword": "p@ss"})


def test_a_second_push_updates_and_keeps_what_the_user_set_up(grafana):
    grafana.folders["theirs"] = {"uid": "theirs", "title": "Sagwatch"}
    push(grafana, "--influx", "http://127.0.0.1:18086/quality")
    grafana.rules["own"] = {"uid": "own"}
    actions = {(item["kind"], item["action"]) for item in json.loads(push(grafana).stdout)["installed"]}
    assert actions == {
        ("folder", "kept"),
        ("data source", "kept"),
        ("dashboard", "updated"),
        ("alert rule", "updated"),
    }
    assert grafana.datasources["sagwatch-influxdb"]["jsonData"]["dbName"] == "quality"
    assert (list(grafana.folders), len(grafana.rules)) == (["theirs"], 9)


def test_a_wrong_token_is_one_message_that_does_not_repeat_it(grafana):
    done = push(grafana, token="hunter3")
    assert (done.returncode, done.stdout) == (2, "")
    assert "status 401; set SAGWATCH_GRAFANA_TOKEN" in done.stderr
    assert "hunter3" not in done.stderr


@pytest.mark.parametrize(
    ("answer", "cause"),
    [
        ((200, b"<html>"), "is this Grafana's URL?"),
        ((200, {"status": "ok"}), "is this Grafana's URL?"),
        ((500, {"message": "database is locked"}), "status 500: database is locked"),
    ],
)
def test_a_wrong_answer_is_one_message(grafana, answer, cause):
    grafana.answer = lambda _: answer
    done = push(grafana)
    assert (done.returncode, len(done.stderr.splitlines())) == (2, 1)
    assert cause in done.stderr


def test_a_server_that_is_down_is_named_without_its_password(grafana):
    grafana.stop()
    url = grafana.url.replace("://", "://admin:hunter2@")
    done = sagwatch("grafana", "push", "--url", url, env=environment())
    assert done.returncode == 2
    assert done.stderr.startswith(f"{grafana.url}: cannot reach Grafana")
    assert "hunter2" not in done.stderr
