"""What can be imitated of Windows on another system."""

import os
import signal
from xml.etree import ElementTree

from tests.support.command import sagwatch
from tests.support.processes import DEADLINE_S, require_posix
from tests.support.stored import event, received, write_site

REGISTRY = 'import mimetypes\nmimetypes.add_type("text/plain", ".js")\n'


def test_the_service_runs_on_winsws_settings_serves_scripts_as_such_and_stops_on_ctrl_c(
    shipped, broker, variables, serve, tmp_path
):
    require_posix("a test that sends signals")
    base = tmp_path / "Subestação Norte"
    (base / "site").mkdir(parents=True)
    write_site(base, "demo", ["hospital"]).rename(base / "site" / "site.toml")
    (base / "mqtt-password.txt").write_text(variables["MQTT_PASSWORD"] + "\r\n", encoding="utf-8-sig")
    (base / "sitecustomize.py").write_text(REGISTRY)
    definition = ElementTree.parse(shipped / "windows" / "sagwatch-service.xml")
    settings = {
        one.get("name"): one.get("value").replace("\\", os.sep).replace("%BASE%", str(base))
        for one in definition.iter("env")
    }
    assert definition.findtext("arguments") == "serve"
    env = settings | {"SAGWATCH_MQTT": broker.url, "PYTHONPATH": str(base)}
    service = serve(env=env, data_dir=base / "data")
    with broker.outsider("demo/hospital") as meter:
        meter.publish("sagwatch/demo/hospital/event", event(0, "hospital"))
    received(service, 1)
    assert service.http.get("/static/js/routes.js").headers["content-type"].startswith("text/javascript")
    service.process.send_signal(signal.SIGINT)
    assert service.process.wait(DEADLINE_S) == 0


def test_output_to_a_pipe_is_utf_8_whatever_the_code_page(tmp_path):
    narrow = {"LC_ALL": "C", "PYTHONCOERCECLOCALE": "0", "PYTHONUTF8": "0", "PYTHONIOENCODING": ""}
    site = write_site(tmp_path)
    site.write_text('"resistência_Ω" = 1\n' + site.read_text(), encoding="utf-8")
    done = sagwatch("check", site, env=os.environ | narrow, encoding="utf-8")
    assert done.returncode == 2
    assert "resistência_Ω" in done.stderr
