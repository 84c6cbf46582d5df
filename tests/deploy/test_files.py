"""What can be checked of the deployment without Docker or a running systemd."""

import re
import stat
import subprocess
import tomllib

import pytest
import yaml

from tests.support.command import SAGWATCH
from tests.support.processes import require


@pytest.fixture
def compose(shipped):
    return yaml.safe_load((shipped / "compose.yaml").read_text())


def test_every_image_is_pinned_to_a_patch_release(shipped, compose):
    images = [service["image"] for service in compose["services"].values()]
    images += re.findall(r"^FROM (\S+)", (shipped / "Dockerfile").read_text(), re.MULTILINE)
    assert len(images) == 7
    assert all(re.search(r":v?\d+\.\d+\.\d+", image) for image in images), images


def test_the_image_does_not_run_as_root(shipped):
    last_stage = (shipped / "Dockerfile").read_text().rpartition("\nFROM ")[2]
    assert re.findall(r"^USER (.*)", last_stage, re.MULTILINE) == ["10001:10001"]


def test_the_build_context_holds_every_package_and_nothing_of_deploy(shipped):
    project = tomllib.loads((shipped.parent / "pyproject.toml").read_text())
    rules = (shipped / "Dockerfile.dockerignore").read_text().splitlines()
    kept = {rule[1:] for rule in rules if rule.startswith("!")}
    packages = project["tool"]["hatch"]["build"]["targets"]["wheel"]["packages"]
    assert "*" in rules
    assert kept == {*packages, project["project"]["readme"], "pyproject.toml", "constraints.txt"}


def test_no_secret_has_a_default_and_prepare_makes_them_all(compose, variables):
    needed = {
        re.fullmatch(r"\$\{(\w+):(?:\?.*|-)\}", value)[1]
        for service in compose["services"].values()
        for name, value in service.get("environment", {}).items()
        if name.endswith(("PASSWORD", "TOKEN", "KEY"))
    }
    assert needed == variables.keys() - {"SITES"}
    assert len({variables[name] for name in needed if len(variables[name]) >= 32}) == len(needed)


def test_only_the_tls_listener_is_published_beyond_loopback(compose):
    ports = [port for service in compose["services"].values() for port in service.get("ports", [])]
    assert [port for port in ports if not port.startswith("127.0.0.1:")] == ["8883:8883"]


def test_every_mounted_path_exists_once_prepared(compose, prepared):
    mounts = [mount.split(":")[0] for service in compose["services"].values() for mount in service["volumes"]]
    assert [
        name for name in mounts if name not in compose["volumes"] and not (prepared / name).exists()
    ] == []


def test_prepare_keeps_its_secrets_private_and_never_replaces_them(prepared):
    files = [prepared / ".env", prepared / "tls" / "broker.key"]
    before = [path.read_bytes() for path in files]
    subprocess.run([prepared / "prepare.sh", "broker.example.com"], check=True, capture_output=True)
    assert [path.read_bytes() for path in files] == before
    assert [stat.S_IMODE((prepared / name).stat().st_mode) for name in (".env", "tls")] == [0o600, 0o700]


def test_prepare_adds_a_secret_that_an_older_env_file_lacks(prepared, variables):
    older = [f"{name}={value}" for name, value in variables.items() if name != "MQTT_LISTEN_PASSWORD"]
    (prepared / ".env").write_text("\n".join(older))
    subprocess.run([prepared / "prepare.sh", "broker.example.com"], check=True, capture_output=True)
    *kept, added = (prepared / ".env").read_text().splitlines()
    assert kept == older
    assert re.fullmatch(r"MQTT_LISTEN_PASSWORD=\w{48}", added)


def test_prepare_asks_for_the_host(prepared):
    done = subprocess.run([prepared / "prepare.sh"], capture_output=True, text=True)
    assert done.returncode == 2
    assert "by which meters reach this machine" in done.stderr


def test_systemd_accepts_the_unit(shipped, tmp_path):
    unit = tmp_path / "sagwatch.service"
    text = (shipped / "systemd" / unit.name).read_text()
    unit.write_text(text.replace("/opt/sagwatch/bin/sagwatch", SAGWATCH))
    done = subprocess.run([require("systemd-analyze"), "verify", unit], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    assert unit.name not in done.stdout + done.stderr  # an unknown key is only a warning
