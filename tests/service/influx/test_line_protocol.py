from contextlib import closing

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from influxdb_client import Point

from analytics.location.results import Candidate, Location, Unlocated
from analytics.notes import note
from service.outputs.influx.client import Database, Influx, InfluxError
from service.outputs.influx.line_protocol import point, series
from service.outputs.influx.projection import Projection
from tests.support.pipeline import NOON, Run, make_site, sag
from tests.support.servers import InfluxDB

plain = st.text("ab ,=\"'é;", min_size=1, max_size=8)


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    with InfluxDB(tmp_path_factory.mktemp("influxdb")) as running:
        running.create()
        yield running


@pytest.fixture(scope="module")
def influx(server):
    with closing(Influx(Database.from_url(server.url))) as client:
        yield client


@given(plain, plain | st.just("back\\slash"), st.floats(0.001, 0.999))
def test_lines_are_those_of_influxdbs_own_client(subject, message, share):
    theirs = (
        Point("alert")
        .tag("subject", subject)
        .field("message", message)
        .field("share", share)
        .time(NOON * 1000)
    )
    assert (
        point(series("alert", subject=subject), {"message": message, "share": share}, NOON)
        == theirs.to_line_protocol()
    )


@settings(max_examples=20)
@given(st.lists(st.text('a \\,="\n\r\0#é', max_size=6), min_size=5, max_size=20))
def test_no_name_or_text_breaks_out_of_its_point(server, influx, texts):
    server.series('DROP MEASUREMENT "hostile"')
    lines = [
        point(series("hostile", subject=text), {"text": text, "n": n}, NOON + n)
        for n, text in enumerate(texts)
    ]
    assert influx.write(lines) == []
    spaces = str.maketrans("\n\r\0", "   ")
    assert [row["text"] for row in server.query('SELECT * FROM "hostile"')] == [
        one.translate(spaces) for one in texts
    ]


def test_a_wrong_path_is_an_outage_and_no_verdict_on_the_lines(server):
    with (
        closing(Influx(Database.from_url(f"{server.base_url}/wrong/db"))) as client,
        pytest.raises(InfluxError),
    ):
        client.write(["m x=1"])


def test_lines_past_the_databases_retention_are_one_refusal_and_the_rest_are_written(server):
    server.series('CREATE DATABASE "brief" WITH DURATION 1d')
    with closing(Influx(Database.from_url(f"{server.base_url}/brief"))) as client:
        assert len(client.write([*(f"m x=1 {second}" for second in range(100)), "m x=2"])) == 1
    assert [row["x"] for row in server.query('SELECT x FROM "brief".."m"')] == [2]


def test_each_revision_retires_the_points_that_it_replaces(server, influx, tmp_path):
    def locate(incident, _alive):
        if "c" in incident.meters:
            return Unlocated(note("fault_upstream"))
        lines = ["l1", "l2"] if incident.meters == ("a",) else ["l3"]
        candidates = tuple(Candidate(line, 0.5, 1.0, 0.5, -35.2, -7.1) for line in lines)
        return Location("joint", "LG", "A", candidates, tuple(lines))

    def rows(measurement, key):
        while projection.step():
            pass
        found = server.query(f'SELECT * FROM "{measurement}"')
        return sorted((row["time"] - NOON, row[key], row["active"]) for row in found)

    with Run(tmp_path, make_site("abc", network={"geographic": True}), locate=locate) as run:
        projection = Projection(run.data_folder, influx)
        run.feed(sag(0))
        assert rows("candidate", "line") == [(0, "l1", 1), (0, "l2", 1)]
        assert [(row["latitude"], row["longitude"]) for row in server.query("SELECT * FROM incident")] == [
            (-7.1, -35.2)
        ]
        run.feed(sag(0, meter="b"))
        assert rows("candidate", "line") == [(0, "l2", 0), (0, "l3", 1)]
        assert rows("alert", "subject") == [(0, "l1", 0), (0, "l3", 1)]
        run.feed(sag(-0.001, meter="c"))
        assert rows("incident", "line") == [(-1000, "", 1), (0, "l3", 0)]
        assert {active for _, _, active in rows("candidate", "line") + rows("alert", "subject")} == {0}
