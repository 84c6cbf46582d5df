import socket
import time
from contextlib import closing

import pytest

from ingest.meters.source import MeterSource
from ingest.modbus.maps import BUILT_IN_MAPS, RegisterMap
from ingest.modbus.polling import Poller
from ingest.modbus.readings import PolledMeter
from tests.support.modbus import floats, modbus_server

PHASE_V, LINE_V, THD = (230, 218.5, 241.5), (400, 380, 420), (2.5, 3, 1.25)
PU = pytest.approx((1, 0.95, 1.05), abs=0.005)
JANITZA = {19000: floats(*PHASE_V, *LINE_V), 19110: floats(*THD)}


def polled(port, table, name="m", link=(), **keys):
    link = {"host": "127.0.0.1", "port": port, "map": "any", "timeout_s": 30, **dict(link)}
    meter = MeterSource.model_validate({"id": name, "nominal_kv": 0.4, "modbus": link, **keys})
    return PolledMeter("n", meter, meter.modbus, BUILT_IN_MAPS[table] if isinstance(table, str) else table)


def polls(*meters, count=1):
    done, deadline_s = [], time.monotonic() + 60
    with closing(Poller()) as poller:
        poller.follow(meters)
        while len(done) < count and time.monotonic() < deadline_s:
            done += poller.run_for(0.01)
    return done


@pytest.mark.parametrize(
    ("table", "unit", "function", "registers", "thd_pct"),
    [
        ("janitza", 1, 3, JANITZA, THD),
        ("kron", 1, 4, {4: floats(*LINE_V, *PHASE_V, layout="<f")}, (None,) * 3),
        ("kron-ks3000", 255, 4, {4: floats(*LINE_V, *PHASE_V, layout="<f")}, (None,) * 3),
        ("eastron", 1, 4, {0: floats(*PHASE_V), 234: floats(*THD)}, THD),
        ("schneider", 1, 3, {3027: floats(*PHASE_V)}, (None,) * 3),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_each_makers_map_reads_its_registers_and_only_reads(table, unit, function, registers, thd_pct):
    with modbus_server(registers, unit) as (port, functions):
        [reading] = polls(polled(port, table))[0].items
    assert (reading.voltage_pu, reading.thd_pct) == (PU, thd_pct)
    assert set(functions) == {function}


def test_a_umg_512_also_gives_flicker_unbalance_and_line_voltages():
    with modbus_server({4005: floats(0.75), 4161: floats(0.5, 0.25, 1)} | JANITZA) as (port, _):
        [reading] = polls(polled(port, "janitza-umg512"))[0].items
    assert (reading.pst, reading.unbalance_pct, reading.line_voltage_pu) == ((0.5, 0.25, 1), 0.75, PU)


def test_wiring_and_phases_choose_the_voltages():
    with modbus_server({19000: floats(0, 230, 0, *LINE_V), 19110: floats(*THD)}) as (port, _):
        [delta] = polls(polled(port, "janitza", wiring="delta"))[0].items
        [single] = polls(polled(port, "janitza", phases="B"))[0].items
    assert delta.voltage_pu == (1, 0.95, 1.05)
    assert single.voltage_pu == (None, pytest.approx(1, abs=0.005), None)


def test_a_map_of_the_site_file_may_have_scaled_integers_with_the_low_word_first():
    voltage = {"A": {"address": 7, "scale": 0.001}, "B": {"address": 9, "type": "uint16", "scale": 0.1}}
    table = RegisterMap(function=3, type="uint32", byte_order="CDAB", voltage=voltage)
    with modbus_server({7: [230_000 & 0xFFFF, 230_000 >> 16, 2185]}) as (port, _):
        [reading] = polls(polled(port, table, reference_v=230))[0].items
    assert reading.voltage_pu == (1, 0.95, None)


def test_the_wrong_byte_order_is_set_aside_and_is_no_interruption():
    with modbus_server({3027: floats(*PHASE_V, layout="<f")}) as (port, _):
        [rejection] = polls(polled(port, "schneider"))[0].items
        [reading] = polls(polled(port, "schneider", link={"byte_order": "DCBA"}))[0].items
    assert "byte_order" in rejection.reason
    assert reading.voltage_pu == PU


def test_a_refused_address_is_named_and_costs_no_other():
    with modbus_server({0: floats(*PHASE_V)}) as (port, _):
        reading, rejection = polls(polled(port, "eastron"))[0].items
    assert reading.voltage_pu == PU
    assert "addresses 234 to 239, it has no such address" in rejection.reason


def test_a_meter_that_hangs_holds_up_no_other():
    with socket.create_server(("127.0.0.1", 0)) as mute, modbus_server(JANITZA) as (port, _):
        hung = polled(mute.getsockname()[1], "janitza", "hung", {"timeout_s": 60})
        done = polls(hung, polled(port, "janitza", link={"every_s": 0.1}), count=3)
        [timed_out] = polls(polled(mute.getsockname()[1], "janitza", link={"timeout_s": 0.3}))
    assert [poll.items[0].meter for poll in done[:3]] == ["m"] * 3
    assert timed_out.items == ()
    assert timed_out.unanswered
