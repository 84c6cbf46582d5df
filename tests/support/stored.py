"""Compare what a service put in InfluxDB with what `replay` prints."""

import json

from tests.support.command import sagwatch_json
from tests.support.pipeline import at
from tests.support.servers import wait_until

SITE = """
[network]
id = "{network}"
timezone = "America/Fortaleza"
{meters}
"""


def write_site(folder, network="net", meters=("a", "b")):
    tables = "".join(f'[[meters]]\nid = "{name}"\nnominal_kv = 13.8\n' for name in meters)
    path = folder / f"{network}.toml"
    path.write_text(SITE.format(network=network, meters=tables))
    return path


def event(minute, meter="a", voltage_pu=0.5, duration_ms=200, day="2020-03-01"):
    start = f"{day}T{minute // 60:02}:{minute % 60:02}:00.250Z"
    return {"meter": meter, "start": start, "duration_ms": duration_ms, "voltage_pu": {"A": voltage_pu}}


def read_lines(path):
    return [json.loads(line) for line in path.read_text().splitlines()]


def write_lines(path, records):
    path.write_text("".join(json.dumps(record) + "\n" for record in records))
    return path


def count(influx, measurement, field, where="1 = 1"):
    rows = influx.query(f'SELECT count("{field}") FROM "{measurement}" WHERE {where}')
    return rows[0]["count"] if rows else 0


def wait_idle(service):
    """Until all that the journal has is analysed and delivered."""

    def idle():
        health = service.http.get("/healthz").json()
        return health["ok"] and not health["lag_s"] and not any(health["outbox"].values())

    wait_until(idle, "the service to catch up", 300)


def received(service, messages):
    """Until this start of the service has taken that many messages, and is done with them."""
    names = ("messages", "duplicates", "rejected")
    wait_until(lambda: sum(service.metric(f"sagwatch_{name}_total") for name in names) >= messages, "intake")
    wait_idle(service)


def replayed(site, events_file, data_dir):
    result = sagwatch_json("replay", site, events_file, "--data-dir", data_dir)
    keys = ("meter", "kind", "class", "voltage_pu", "duration_ms", "phases", "region")
    return {
        "aggregates": sorted((at(row["start"]), *map(row.get, keys)) for row in result["aggregates"]),
        "impact_factor": {
            (row["meter"], row["day"]): row["value"] for row in result["impact_factor"] if row["value"]
        },
        "incidents": sorted(
            (at(row["start"]), row["id"], *_best(row["location"])) for row in result["incidents"]
        ),
        "located": sorted(
            (row["id"], row["message"]) for row in result["alerts"] if row["kind"] == "fault_located"
        ),
    }


def _best(location):
    if location is None:
        return "", 0, ""
    best = location["candidates"][0]
    return best["line"], best["probability"], ",".join(location["zone"])


def stored(influx, network, day, zone):
    """The same shape as `replayed`, with the impact factors of `day`."""

    def active(measurement, *keys, also=""):
        rows = influx.query(
            f"SELECT * FROM \"{measurement}\" WHERE network = '{network}' AND active = 1 {also}"
        )
        return sorted(tuple(map(row.get, keys)) for row in rows)

    midnight_us = at(f"{day}T00:00{zone}")
    return {
        "aggregates": active(
            "aggregate", "time", "meter", "kind", "class", "voltage_pu", "duration_ms", "phases", "region"
        ),
        "impact_factor": {
            (meter, day): value
            for time_us, meter, value in active("impact_factor", "time", "meter", "value")
            if time_us == midnight_us and value
        },
        "incidents": active("incident", "time", "id", "line", "probability", "zone"),
        "located": active("alert", "id", "message", also="AND kind = 'fault_located'"),
    }
