"""Make `release_1.zip`: a data folder and an InfluxDB as the first release left them.

Install commit 1178cd171b8d0d5e91b9ee1c43a35e4612d10c36 into an environment of its own, then run this from
the root of today's checkout, with Mosquitto and InfluxDB installed:

    python -m tests.upgrade.make_release_1 PATH/TO/THAT/bin/sagwatch
"""

import json
import subprocess
import sys
import zipfile
from pathlib import Path
from tempfile import TemporaryDirectory

from tests.support.networks import OVERHEAD
from tests.support.receivers import Webhook
from tests.support.servers import InfluxDB, Mosquitto, Service, wait_until
from tests.support.stored import read_lines, wait_idle

ARCHIVE = Path(__file__).with_name("release_1.zip")
LISTS = ("events", "readings", "aggregates", "incidents", "alerts", "rejected")

MODEL = f"""
New Circuit.old bus1=s basekv=13.8 r1=0.1 x1=1 r0=0.1 x0=1
New Line.a bus1=s bus2=b1 length=2 {OVERHEAD}
New Line.b bus1=b1 bus2=b2 length=3 {OVERHEAD}
New Line.c bus1=b1 bus2=b3 length=5 {OVERHEAD}
New Load.two bus1=b2 kv=13.8 kw=600 pf=0.95
New Load.three bus1=b3 kv=13.8 kw=900 pf=0.95
Set VoltageBases=[13.8]
CalcVoltageBases
"""

SITE = """
meters = [
  { id = "bar", bus = "s", nominal_kv = 13.8 },
  { id = "mid", bus = "b2", nominal_kv = 13.8, clock_offset_ms = 7000 },
  { id = "end", bus = "b3", nominal_kv = 13.8 },
]

[network]
id = "old"
model = "model.dss"
timezone = "America/Fortaleza"

[[protection]]
id = "head"
line = "a"
phase = { curve = "IEC-VI", pickup_a = 300, tms = 0.1 }
ground = { curve = "IEC-NI", pickup_a = 60, tms = 0.1 }
rating = { voltage_kv = 15, interrupting_ka = 4 }

[[notify]]
id = "dispatch"
url_env = "DISPATCH_URL"
max_age_min = 50000000  # so that an alert which went out again would be seen, however old
burst = 1000
"""


def main(sagwatch):
    with TemporaryDirectory() as name:
        work, kept = Path(name), Path(name) / "kept"
        kept.mkdir()
        (kept / "model.dss").write_text(MODEL)
        (kept / "site.toml").write_text(SITE)
        simulate = ["--faults", "8", "--seed", "3", "--start", "2026-03-01T12:00:00Z"]
        subprocess.run(
            [sagwatch, "simulate", "site.toml", *simulate, "--output", "events.jsonl"], cwd=kept, check=True
        )
        with Mosquitto(work / "broker") as broker, InfluxDB(work / "influx") as influx, Webhook() as hook:
            service = Service(
                work / "serve",
                kept / "site.toml",
                mqtt=broker,
                influx=influx,
                data_dir=kept / "data",
                env={"DISPATCH_URL": hook.url},
            )
            service.command[0] = sagwatch
            with service:
                answers = use(service, broker, read_lines(kept / "events.jsonl"))
                wait_until(lambda: not service.metric("sagwatch_notifications_waiting"))
                assert service.stop() == 0
            (kept / "answers.json").write_text(json.dumps(answers))
            (kept / "influx.lp").write_text("".join(line_protocol(influx)))
        for lock in list(kept.rglob("*.lock")):
            lock.unlink()
        with zipfile.ZipFile(ARCHIVE, "w", zipfile.ZIP_LZMA) as archive:
            for file in sorted(path for path in kept.rglob("*") if path.is_file()):
                archive.write(file, file.relative_to(kept))


def use(service, broker, events):
    """Send messages and record findings as a utility would. Returns what the API then answers."""

    def send(messages):
        before = service.metric("sagwatch_messages_total") + service.metric("sagwatch_rejected_total")
        broker.publish_all(messages)
        wait_until(
            lambda: (
                service.metric("sagwatch_messages_total") + service.metric("sagwatch_rejected_total")
                >= before + len(messages)
            )
        )
        wait_idle(service)

    def listed(what):
        return service.http.get(f"/api/{what}", params={"limit": 1000}).json()["items"]

    reading = {
        "time": "2026-03-01T11:55:00Z",
        "voltage_pu": {"A": 0.99, "B": 1.0, "C": 0.98},
        "thd_pct": {"A": 2.5},
    }
    send(
        [
            *((f"sagwatch/old/{event['meter']}/event", event) for event in events),
            ("sagwatch/old/mid/reading", reading),
            ("sagwatch/old/end/status", {"time": "2026-03-01T11:59:00Z", "online": True}),
            ("sagwatch/old/nobody/event", events[0]),
        ]
    )
    for alert in [one for one in listed("alerts") if one["kind"] == "fault_located"][:3]:
        remark = {"by": "dispatch", "note": "Equipe a caminho"}
        service.http.put(
            f"/api/networks/old/alerts/{alert['id']}/acknowledgement", json=remark
        ).raise_for_status()
        found = {"line": alert["subject"], "note": "Galho na rede", "by": "crew 2"}
        service.http.put(
            f"/api/networks/old/incidents/{alert['incident']}/finding", json=found
        ).raise_for_status()
    wait_idle(service)
    return {what: listed(what) for what in LISTS} | {
        "hit_rate": service.http.get("/api/networks/old/hit-rate").json()
    }


def line_protocol(influx):
    """All that InfluxDB holds."""
    for series in influx.series("SELECT * FROM /.*/ GROUP BY *"):
        tags = "".join(f",{key}={value}" for key, value in series["tags"].items() if value)
        for time_us, *values in series["values"]:
            named = zip(series["columns"][1:], values, strict=True)
            fields = ",".join(
                f"{key}={json.dumps(value, ensure_ascii=False)}" for key, value in named if value is not None
            )
            yield f"{series['name']}{tags} {fields} {time_us}000\n"


if __name__ == "__main__":
    main(str(Path(sys.argv[1]).absolute()))
