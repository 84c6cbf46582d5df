"""A running service follows its site file and model."""

from analytics.instants import MINUTE_US
from ingest.clock import now_us
from ingest.meters.native import encode
from precompute.simulation.simulator import Fault, Simulator
from service.site.loading import load_site
from tests.support.command import sagwatch_json
from tests.support.networks import OVERHEAD
from tests.support.receivers import Webhook
from tests.support.servers import wait_until
from tests.support.stored import count, received, wait_idle

MODEL = f"""
New Circuit.r bus1=s basekv=13.8 r1=0.1 x1=1 r0=0.1 x0=1
New Line.near bus1=s bus2=b1 length=2 {OVERHEAD}
New Line.far bus1=b1 bus2=b2 length=8 {OVERHEAD}
New Load.one bus1=b2 kv=13.8 kw=600 pf=0.95
Set VoltageBases=[13.8]
CalcVoltageBases
"""
SITE = """
[network]
id = "net"
model = "model.dss"
[[meters]]
id = "bar"
bus = "s"
nominal_kv = 13.8
[[meters]]
id = "end"
bus = "b2"
nominal_kv = 13.8
"""
NEW_METER = """[[meters]]
id = "shop"
nominal_kv = 0.38
format = "shelly"
topic = "shop/status/em:0"
"""


def test_an_edit_moves_no_past_fault_until_revise_and_a_backup_alone_gives_the_same_past(
    tmp_path, mosquitto, influxdb, serve
):
    def incidents():
        return service.http.get("/api/incidents").json()["items"]

    def problems():
        return " ".join(service.http.get("/healthz").json()["problems"])

    def fault(start_us):
        events = simulator.apply(Fault("far", 0.3, "LG", "A", 1.0, False), start_us).events
        mosquitto.publish_events("net", map(encode, events))
        return len(events)

    path, model, data = tmp_path / "site.toml", tmp_path / "model.dss", ("--data-dir", tmp_path / "data")
    path.write_text(SITE)
    model.write_text(MODEL)
    site = load_site(path)
    simulator = Simulator(model, site.meters, site.protection, site.faults, seed=1)
    topic = mosquitto.subscribe("sagwatch/net/alerts")
    service = serve(path, mqtt=mosquitto, influx=influxdb)
    sent = fault(now_us() - 10 * MINUTE_US)
    received(service, sent)
    (past,) = incidents()
    assert (past["revision"], past["location"]["candidates"][0]["line"]) == (1, "far")

    model.write_text(MODEL.replace("New Line.far", "Nwe Line.far"))
    wait_until(lambda: "keeps its last good revision" in problems(), "the broken model to be reported")
    assert service.http.get("/healthz").status_code == 200
    assert service.http.get("/console/networks/net/map").status_code == 200

    with Webhook() as hook:
        model.write_text(MODEL.replace("length=2", "length=7").replace("length=8", "length=3"))
        path.write_text(
            f'{SITE}{NEW_METER}[[notify]]\nid = "desk"\nurl = "{hook.url}"\nkinds = ["fault_located"]\n'
        )
        wait_until(
            lambda: "shop" in service.http.get("/api/networks").text and not problems(), "the revision"
        )

        def shop_is_heard():
            mosquitto.publish(
                "shop/status/em:0", {"id": 0, "a_voltage": 220.0, "b_voltage": 220.0, "c_voltage": 220.0}
            )
            return service.http.get("/api/readings").json()["items"]

        wait_until(shop_is_heard, "the new meter's own topic")
        wait_idle(service)
        assert (incidents(), len(topic.messages)) == ([past], 1)

        fault(now_us())
        wait_until(lambda: hook.received, "the new receiver to hear of a new fault")
        wait_idle(service)
        assert [one["location"]["candidates"][0]["line"] for one in incidents()] == ["far", "near"]

        path.write_text(path.read_text().replace('bus = "b2"', 'bus = "b2"\nclock_offset_ms = 5'))
        revised = sagwatch_json("revise", path, "--since", "1h", *data)
        moved = next(one for one in revised["changed"] if one["id"] == past["id"])
        assert moved["after"]["location"]["candidates"][0]["line"] == "near"
        assert revised["retimed"].keys() == {"end"}
        wait_idle(service)
        assert [alert["change"] for alert in hook.received] == ["new"]

    events = service.http.get("/api/events").json()["items"]
    assert count(influxdb, "event", "voltage_pu", "phase = 'A'") == len(events)
    expected = incidents()
    sagwatch_json("backup", tmp_path / "copy", *data)
    service.stop()
    for file in (path, model, tmp_path / "copy" / "results.sqlite"):
        file.unlink()
    sagwatch_json("rebuild", "--influx", f"{influxdb.base_url}/again", "--data-dir", tmp_path / "copy")
    assert sagwatch_json("query", "incidents", "--data-dir", tmp_path / "copy")["items"] == expected
