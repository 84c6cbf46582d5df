import json
import os
import signal
import socket
import subprocess
import sys
from contextlib import contextmanager

import httpx
import pytest

from service.core.store.reading import Store
from service.core.store.records import Selection
from tests.support.command import SAGWATCH, sagwatch
from tests.support.processes import require_posix
from tests.support.servers import wait_until


@pytest.fixture
def scratch(tmp_path):
    """The demo's working folder, and its temporary one."""
    (tmp_path / "scratch").mkdir()
    return tmp_path / "scratch"


@contextmanager
def running(scratch, *options):
    command = [SAGWATCH, "demo", "--http", "127.0.0.1:0", *map(str, options)]
    environment = os.environ | {"TMPDIR": str(scratch), "SAGWATCH_DATA_DIR": str(scratch / "real")}
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    with subprocess.Popen(command, cwd=scratch, env=environment, text=True, **pipes) as process:
        try:
            yield process
        finally:
            process.kill()


def test_faults_are_located_beside_the_truth_even_when_the_port_is_taken(tmp_path):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        port = taken.getsockname()[1]
        done = sagwatch("demo", "--http", port, "--faults", 6, "--json", cwd=tmp_path)
    assert done.returncode == 0, done.stderr
    assert f"Port {port} is not free" in done.stderr
    assert "  true     line " in done.stderr
    faults = json.loads(done.stdout)["faults"]
    assert len(faults) == 6
    assert sum(fault["truth"]["line"] in fault["incident"]["location"]["zone"] for fault in faults) >= 4


def test_it_keeps_going_with_a_past_and_a_console_until_sigterm(tmp_path, scratch):
    require_posix("a test that sends signals")
    with running(scratch, "--json", "--data-dir", tmp_path / "data") as process:
        document = json.loads(process.stdout.readline())
        assert httpx.get(document["console"], follow_redirects=True, timeout=60).status_code == 200
        with Store(tmp_path / "data") as store:
            wait_until(lambda: store.count("incidents", Selection()) >= 20)
            wait_until(lambda: store.count("readings", Selection(meter="dairy")) > 144)
            next(line for line in process.stderr if line.startswith("Fault 2"))
            assert store.incidents(Selection(limit=1, newest_first=True))[0].outcome == "temporary"
            (outage,) = wait_until(lambda: store.alerts(Selection(kind="outage"), active=True), "the outage")
            wait_until(lambda: store.incident("demo", outage.alert.incident).outcome == "sustained")
            assert not store.alerts(Selection(kind="meter_silent"), active=True)
            standing = [
                one.alert for one in store.alerts(Selection(kind="trv_superseded")) if not one.alert.incident
            ]
            assert [alert.subject for alert in standing] == ["breaker-west"]
        process.terminate()
        assert process.wait(60) == 0
        assert process.stdout.read() == ""


def test_ctrl_c_while_the_tables_are_prepared_leaves_nothing_behind(scratch):
    require_posix("a test that sends signals")
    with running(scratch) as process:
        assert process.stdout.readline().startswith("Console: http://127.0.0.1:")
        process.send_signal(signal.SIGINT)
        _, errors = process.communicate(timeout=120)
    assert (process.returncode, errors, list(scratch.iterdir())) == (0, "", [])


def test_a_ctrl_c_that_lands_inside_a_callback_from_c_still_stops_it():
    script = """
import ctypes, signal, time
from service.entry.cli.commands.demo import stop_on_signals

stop_on_signals()
try:
    ctypes.CFUNCTYPE(None)(lambda: signal.raise_signal(signal.SIGINT))()
    for _ in range(600):
        time.sleep(0.1)
except KeyboardInterrupt:
    print("stopped")
"""
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert (done.stdout, done.stderr) == ("stopped\n", "")
