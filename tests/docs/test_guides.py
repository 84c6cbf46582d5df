"""Each guide is followed as written, in an empty folder. Only the servers' addresses are the test's own."""

import json
import os
import re
import shlex
import shutil
import subprocess
from contextlib import ExitStack, closing
from pathlib import Path

import httpx
import pytest
from playwright.sync_api import expect, sync_playwright

from tests.support.bdgd import layers, write_base
from tests.support.broker import Client
from tests.support.command import SAGWATCH
from tests.support.console_pages import PORTUGUESE, translator
from tests.support.processes import DEADLINE_S, LOOPBACK, free_port, require, wait_until

ROOT = Path(__file__).parents[2]
GUIDES = ROOT / "docs" / "guides"
_BLOCK = re.compile(r"(?:Save this as `(\S+)`:\n\n)?^```(\w+)\n(.*?)^```", re.MULTILINE | re.DOTALL)


class Reader:
    """Saves a page's files and types its commands. One that does not end gets a terminal of its own."""

    def __init__(self, folder, terminals):
        self.folder, self._terminals = folder, terminals
        self.console, self.broker_port = f"{LOOPBACK}:{free_port()}", free_port()
        self.replacements = {}
        self._logs = {}
        self._environment = {
            key: value for key, value in os.environ.items() if not key.startswith("SAGWATCH_")
        }
        self._environment |= {"PYTHONUNBUFFERED": "1", "COLUMNS": "200"}

    def follow(self, page):
        for name, language, text in _BLOCK.findall(page.read_text(encoding="utf-8")):
            if name:
                (self.folder / name).write_text(text, encoding="utf-8")
            elif language == "sh":
                for line in text.splitlines():
                    (self._publish if line.startswith("mosquitto_pub") else self._type)(line)

    def printed(self, start):
        """By the last command that starts so."""
        log = next(log for line, log in reversed(self._logs.items()) if line.startswith(start))
        return log.read_text(encoding="utf-8")

    def api(self, name):
        return httpx.get(f"http://{self.console}/api/{name}", trust_env=False).json()["items"]

    def _type(self, line):
        self._logs[line] = log = self.folder / f"terminal-{len(self._logs)}.log"
        with log.open("wb") as output:
            process = subprocess.Popen(
                self._words(line), cwd=self.folder, env=self._environment, stdout=output, stderr=output
            )
        self._terminals.callback(process.wait)
        self._terminals.callback(process.terminate)
        if line.startswith(("sagwatch serve", "sagwatch demo")):
            wait_until(lambda: process.poll() is not None or self._is_healthy(), line)
            assert process.poll() is None, self.printed(line)
        elif "--listen" in line:
            wait_until(lambda: process.poll() is not None or "Listening" in self.printed(line), line)
        else:
            assert process.wait(DEADLINE_S) == 0, f"{line}\n{self.printed(line)}"

    def _publish(self, line):
        """In place of Mosquitto's client, which is a package of its own."""
        words = shlex.split(line)[1:]
        options = dict(zip(words[::2], words[1::2], strict=True))
        with closing(Client(self.broker_port)) as client:
            client.publish(options["-t"], (self.folder / options["-f"]).read_bytes())
        wait_until(lambda: self.api("events"), "the event to be stored")

    def _words(self, line):
        for written, own in self.replacements.items():
            line = line.replace(written, own)
        program, *words = shlex.split(line, comments=True)
        broker = f"{LOOPBACK}:{self.broker_port}"
        assert program == "sagwatch"
        if words[0] in ("serve", "demo"):
            words += ["--http", self.console]
        if words[0] == "serve" and "--mqtt" not in words:
            words += ["--broker", broker]
        if "--listen" in words:
            words += ["--mqtt", f"mqtt://{broker}"]
        return [SAGWATCH, *words]

    def _is_healthy(self):
        try:
            return httpx.get(f"http://{self.console}/healthz", trust_env=False).status_code == 200
        except httpx.TransportError:
            return False


@pytest.fixture
def reader(tmp_path):
    (tmp_path / "reader").mkdir()
    with ExitStack() as terminals:
        yield Reader(tmp_path / "reader", terminals)


def test_setting_up_a_network_ends_with_a_located_fault(reader, tmp_path):
    (tmp_path / "base").mkdir()
    write_base(tmp_path / "base" / "mux-2024.gdb", layers())
    shutil.make_archive(reader.folder / "mux-2024.gdb", "zip", tmp_path / "base")
    reader.replacements["TAP2"] = "são"  # the substation of the invented base
    reader.follow(GUIDES / "own-network.md")

    assert (reader.folder / "tapejara" / "site.toml").exists()
    truth = [json.loads(line)["line"] for line in (reader.folder / "truth.jsonl").read_text().splitlines()]
    assert len(set(truth) & set(re.findall(r"\w+", reader.printed("sagwatch replay")))) > len(truth) / 2
    assert len(reader.api("networks")[0]["meters"]) == 10 + 2
    wait_until(lambda: any(incident["location"] for incident in reader.api("incidents")), "a located fault")


def test_connecting_a_meter_stores_its_sag_and_its_spreadsheet(reader):
    reader.follow(GUIDES / "meters.md")

    wait_until(lambda: "0.45" in reader.printed("sagwatch check"), "the listener to show the sag")
    assert "0.45" in reader.printed("sagwatch query events")
    assert [min(event["voltage_pu"].values()) for event in reader.api("events")] == [0.45, 0.62, 0.785]


def test_answering_the_regulator_writes_both_documents(reader):
    reader.follow(GUIDES / "regulator.md")

    assert (reader.folder / "demo-2026-03.xlsx").exists()
    assert "west-end" in (reader.folder / "demo-2026-03.html").read_text(encoding="utf-8")
    answer = (reader.folder / "answer.html").read_text(encoding="utf-8")
    assert "2026/0412" in answer
    assert "west-end" not in answer


def test_running_in_production_leaves_an_account_a_backup_and_a_database(reader, mosquitto, influxdb):
    reader.replacements |= {
        "mqtt://localhost:1883": mosquitto.url,
        "http://localhost:8086/sagwatch": influxdb.url,
    }
    reader.follow(GUIDES / "production.md")

    assert httpx.get(f"http://{reader.console}/api/alerts", trust_env=False).status_code == 401
    assert (reader.folder / "backups" / "first" / "accounts.sqlite").exists()
    assert influxdb.query("SELECT * FROM service")


def test_a_dispatcher_acknowledges_a_fault_and_records_a_switching_and_a_finding(reader):
    executable = require("chromium")
    reader.follow(GUIDES / "dispatcher.md")
    wait_until(lambda: "located" in reader.printed("sagwatch demo"), "the first fault")
    with sync_playwright() as playwright, playwright.chromium.launch(executable_path=executable) as browser:
        page = browser.new_page()
        page.set_default_timeout(DEADLINE_S * 1000)
        page.goto(f"http://{reader.console}")
        page.get_by_role("link", name="Open the incident").click()
        expect(page.get_by_text("Stretches in driving order").first).to_be_visible(timeout=DEADLINE_S * 1000)

        page.get_by_role("button", name="Acknowledge").first.click()
        wait_until(lambda: reader.api("alerts?state=acknowledged"), "the acknowledgement")

        page.get_by_role("button", name="Record a switching").click()
        page.get_by_label("Switch, line or device").fill("north6")
        page.get_by_role("button", name="Record the switching").click()
        wait_until(lambda: reader.api("switchings"), "the switching")

        page.get_by_label("Line where it was found").fill("west1")
        page.get_by_label("Cause").select_option("animal")
        page.get_by_role("button", name="Record the finding").click()
        wait_until(lambda: reader.api("incidents?cause=animal"), "the finding")


def test_both_dispatchers_guides_name_what_the_console_shows():
    def bold(name):
        return re.findall(r"\*\*(.+?)\*\*", (GUIDES / name).read_text(encoding="utf-8"))

    english = bold("dispatcher.md")
    assert english
    assert set(english) <= PORTUGUESE.keys()
    assert bold("dispatcher.pt-BR.md") == list(map(translator("pt-BR"), english))
