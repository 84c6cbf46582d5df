"""`serve` fetching files and Modbus registers by itself."""

import json
import socket
import time
from datetime import UTC, datetime, timedelta

from ingest.watching.watcher import SETTLE_S
from tests.ingest.files.test_reading import workbook
from tests.support.command import sagwatch_json
from tests.support.comtrade_files import START, Comtrade, three_phase
from tests.support.modbus import floats, modbus_server
from tests.support.pqdif_files import Pqdif, Track, trend
from tests.support.processes import free_port, wait_until
from tests.support.stored import wait_idle

SITE = 'network = {id = "n", timezone = "UTC"}\nmeters = [%s]\n'
METER = '{id = "mv", nominal_kv = 13.8, files = {columns = {voltage = "Nível"}, date_order = "dmy"}}'


def files_of_each_format():
    def recording(hour, **options):
        return Comtrade(
            three_phase([("A", 0.1, 0.3, 0.5)]), 1920, start=START + timedelta(hours=hour), **options
        )

    sag = trend([[1] * 10 + [0.6] * 6 + [1] * 5, [1] * 21, [1] * 21])
    log = [Track("values", "A", [0, 600], {"mean": [7900, 8000]})]
    rows = "".join(f"01/03/2026;0{hour}:00:00,5;B;120;{hour}1,25%\r\n" for hour in range(1, 7))
    lines = [
        {"start": f"2026-03-02T0{hour}:00:00Z", "duration_ms": 90, "voltage_pu": {"C": 0.7}}
        for hour in range(3)
    ]
    return {
        "eventos.csv": f"Data;Hora;Fase;Duração (ms);Nível\r\n{rows}".encode("cp1252"),
        "leituras.csv": b"Time,Va (V)\n" + b"".join(b"2026-03-03 00:%d0,7950.5\n" % n for n in range(6)),
        "book.xlsx": workbook(
            ("Log", [["Start", "Duration (ms)", "Va (%)"], ["2026-03-04 10:00:00", 70, 35]])
        ),
        "events.jsonl": "".join(json.dumps(line) + "\n" for line in lines).encode(),
        "fault.cfg": recording(1).cfg().encode(),
        "fault.dat": recording(1).dat(),
        "single.cff": recording(2, data_format="BINARY").cff(),
        "packed.zip": recording(3).zipped(),
        "meter.pqd": Pqdif([(START + timedelta(hours=4), sag), (START, log)]).content(),
    }


def listed(service, what):
    answer = service.http.get(f"/api/{what}", params={"limit": 1000})
    assert answer.status_code == 200, answer.text
    return answer.json()["items"]


def test_files_dropped_in_pieces_across_kills_give_what_replay_gives(tmp_path, serve, mosquitto):
    site, folder, files = tmp_path / "site.toml", tmp_path / "drop/n/mv", files_of_each_format()
    site.write_text(SITE % METER, encoding="utf-8")
    folder.mkdir(parents=True)
    for piece in range(3):
        service = serve(site, env={"SAGWATCH_WATCH": str(tmp_path / "drop")}, mqtt=mosquitto)
        for name, content in files.items():
            with (folder / name).open("ab") as file:
                file.write(content[len(content) * piece // 3 : len(content) * (piece + 1) // 3])
        if piece < 2:
            wait_until(lambda running=service: running.metric("sagwatch_messages_total"), "the first rows")
            time.sleep(SETTLE_S * piece)
            service.kill()
    paths = [folder / name for name in files if name != "fault.dat"]
    expected = sagwatch_json("replay", site, *paths, "--data-dir", tmp_path / "tables")
    assert (expected["events"], expected["readings"], expected["rejected"]) == (14, 8, [])
    wait_until(
        lambda: len(listed(service, "events")) >= 14 and len(listed(service, "readings")) >= 8, "the rest"
    )
    wait_idle(service)
    keys = ("meter", "start", "voltage_pu", "duration_ms", "phases", "region")
    stored, replayed = (
        sorted([row[key] for key in keys] for row in rows)
        for rows in (listed(service, "aggregates"), expected["aggregates"])
    )
    assert stored == replayed
    assert (len(listed(service, "events")), len(listed(service, "readings"))) == (14, 8)
    assert sagwatch_json("rejected", "--data-dir", service.data_dir)["total"] == 0
    assert {path.name: path.read_bytes() for path in folder.iterdir()} == files


def polled(name, port):
    link = f'host = "127.0.0.1", port = {port}, map = "mine", every_s = 1'
    return f'{{id = "{name}", nominal_kv = 0.4, modbus = {{{link}}}}}'


MAP = "modbus_maps.mine = {function = 4, voltage = {A = 6}}"


def test_a_hung_meter_becomes_silent_while_one_added_to_the_site_file_is_polled(tmp_path, serve, mosquitto):
    site = tmp_path / "site.toml"
    with socket.create_server(("127.0.0.1", 0)) as mute, modbus_server({6: floats(230.94)}) as (port, _):
        hung = polled("hung", mute.getsockname()[1])
        site.write_text(SITE % hung + MAP)
        service = serve(site, mqtt=mosquitto)
        site.write_text(SITE % f"{hung}, {polled('good', port)}" + MAP)
        reading = wait_until(lambda: listed(service, "readings"), "a reading")[0]
        wait_until(
            lambda: [
                a for a in listed(service, "alerts") if (a["kind"], a["subject"]) == ("meter_silent", "hung")
            ]
        )
    assert (reading["meter"], round(reading["voltage_pu"]["A"], 3)) == ("good", 1)
    assert abs(datetime.fromisoformat(reading["time"]) - datetime.now(UTC)) < timedelta(minutes=10)
    assert "(hung): it " in " ".join(service.http.get("/healthz").json()["problems"])


def test_check_shows_what_a_poll_gives_with_no_broker(tmp_path):
    with modbus_server({6: floats(230.94)}) as (port, _):
        (tmp_path / "site.toml").write_text(SITE % polled("m", port) + MAP)
        nobody = f"mqtt://127.0.0.1:{free_port()}"
        result = sagwatch_json("check", tmp_path / "site.toml", "--listen", "--count", 1, "--mqtt", nobody)
    [message] = result["messages"]
    assert json.loads(message["payload"]) == {"voltage": {"A": 230.94}}
    assert round(message["understood"][0]["voltage_pu"]["A"], 3) == 1
    assert "cannot see sags: m." in " ".join(result["notes"])


def test_readings_with_no_time_that_waited_at_the_broker_are_set_aside(tmp_path, serve, mosquitto):
    site = tmp_path / "site.toml"
    site.write_text(SITE % '{id = "s", nominal_kv = 0.4, reference_v = 200, format = "shelly"}')
    serve(site, mqtt=mosquitto).stop()
    mosquitto.publish_all([("s/status/em:0", {"a_voltage": 170})] * 5)
    service = serve(site, mqtt=mosquitto)
    mosquitto.publish("s/status/em:0", {"a_voltage": 200})
    readings = wait_until(lambda: listed(service, "readings"), "a reading")
    assert [one["voltage_pu"]["A"] for one in readings] == [1]
    assert service.metric("sagwatch_rejected_total") == 5
