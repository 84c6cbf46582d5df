import os
import re
import shutil
import subprocess
from pathlib import Path

import pytest

from tests.support.broker import Client, Mosquitto
from tests.support.processes import LOOPBACK, free_port, require, require_posix

ROOT = Path(__file__).resolve().parents[2]


@pytest.fixture(scope="session")
def shipped():
    return ROOT / "deploy"


@pytest.fixture
def prepared(shipped, tmp_path):
    """A copy of deploy/ in which prepare.sh has run."""
    require_posix("a shell script")
    require("openssl")
    copy = tmp_path / "deploy"
    shutil.copytree(shipped, copy, ignore=shutil.ignore_patterns(".env", "notify.env", "sites", "tls"))
    (tmp_path / "service").symlink_to(ROOT / "service")
    subprocess.run([copy / "prepare.sh", "127.0.0.1"], check=True, capture_output=True)
    return copy


@pytest.fixture
def variables(prepared):
    """What prepare.sh put in .env."""
    return dict(line.split("=", 1) for line in (prepared / ".env").read_text().splitlines())


class ShippedBroker(Mosquitto):
    """Mosquitto as start.sh runs it. Only the paths, the ports and the user differ from the container's."""

    def __init__(self, folder, deploy, variables):
        super().__init__(folder)
        self.meter_port = free_port()
        self.ca_file = deploy / "tls" / "broker.crt"
        places = {
            "/mosquitto/config/": f"{folder}/",
            "/mosquitto/data/": f"{folder}/",
            "/mosquitto/tls/": f"{deploy}/tls/",
            "listener 1883": f"listener {self.port} {LOOPBACK}",
            "listener 8883": f"listener {self.meter_port} {LOOPBACK}",
        }
        for source in (deploy / "mosquitto").iterdir():
            text = re.sub("|".join(places), lambda found: places[found[0]], source.read_text())
            (folder / source.name).write_text(text)
        self.config.write_text("user root\n" * (os.geteuid() == 0) + self.config.read_text())
        programs = [str(Path(require(name)).parent) for name in ("mosquitto", "mosquitto_passwd")]
        self.env = variables | {"PATH": os.pathsep.join([*programs, os.defpath])}
        self.command = ["/bin/sh", str(folder / "start.sh")]
        (folder / "passwords").touch(0o600)

    def add_user(self, name):
        command = [require("mosquitto_passwd"), "-b", self.folder / "passwords", name, f"{name} password"]
        subprocess.run(command, check=True)

    def outsider(self, name, client_id=""):
        """A client on the listener for meters."""
        return Client(self.meter_port, name, f"{name} password", self.ca_file, client_id)


@pytest.fixture
def broker(prepared, variables, tmp_path):
    server = ShippedBroker(tmp_path / "mosquitto", prepared, variables)
    for name in ("demo/hospital", "demo/dairy", "demo/breaker-west", "alerts", "simulator"):
        server.add_user(name)
    with server:
        yield server
