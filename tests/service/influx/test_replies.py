"""Each server's refusals. InfluxDB 1.6 is real; the others are mocks that answer in their words."""

from contextlib import closing, contextmanager

import pytest

from service.outputs.influx.client import Database, Influx, InfluxError
from tests.support.receivers import JsonServer

OLD = [f"event,meter=a voltage_pu=0.5 {second}000000000" for second in range(3000)]
WRONG_TYPE = (
    "invalid column type for column 'x', expected iox::column_type::field::float, "
    "got iox::column_type::field::string"
)


class MockInflux(JsonServer):
    def __init__(self, reply):
        super().__init__()
        self.reply = reply

    def parse(self, body):
        return body.decode().splitlines()

    def answer(self, request):
        return self.reply(request.document)


@contextmanager
def answering(reply):
    with MockInflux(reply) as server, closing(Influx(Database.from_url(f"{server.url}/db"))) as client:
        yield client, server.requests


@pytest.mark.parametrize(
    ("status", "body"),
    [
        (400, {"error": "partial write: points beyond retention policy dropped=3000"}),
        (
            500,
            {"code": "internal error", "message": "partial write: points beyond retention policy dropped=9"},
        ),
        (400, {"error": "partial write: dropped 3000 points outside retention policy of duration 24h0m0s"}),
        (
            422,
            {
                "code": "unprocessable entity",
                "message": "failure writing points to database: partial write: "
                "dropped 3000 points outside retention policy of duration 24h0m0s - oldest point event",
            },
        ),
    ],
)
def test_lines_past_the_retention_cost_one_request_however_it_is_worded(status, body):
    with answering(lambda _: (status, body)) as (client, requests):
        ((_, reason),) = client.write(OLD)
    assert len(requests) == 1
    assert "retention policy" in reason


@pytest.mark.parametrize("lists_all", [True, False])
def test_version_3_names_the_bad_lines_and_their_cause_under_data(lists_all):
    written = set()

    def reply(lines):
        bad = [
            {"original_line": line[:20], "line_number": number, "error_message": WRONG_TYPE}
            for number, line in enumerate(lines, 1)
            if '"' in line
        ]
        if not bad:
            written.update(lines)
            return 204, b""
        if lists_all:
            return 400, {"error": "partial write of line protocol occurred", "data": bad}
        return 400, {"error": "parsing failed for write_lp endpoint", "data": bad[0]}

    bad_lines = ['m x="a" 1', 'm x="b" 2']
    with answering(reply) as (client, requests):
        refused = client.write([*OLD[:100], bad_lines[0], *OLD[100:200], bad_lines[1]])
    assert [line for line, reason in refused if WRONG_TYPE in reason] == bad_lines
    assert written == set(OLD[:200])
    assert len(requests) <= (2 if lists_all else 20)


@pytest.mark.parametrize(
    ("status", "words"),
    [
        (400, "invalid character in database name: must be ASCII, containing only letters, numbers"),
        (400, "invalid character in database or rp name: must be ASCII"),
        (422, "Adding a new database would exceed limit of 5 databases"),
    ],
)
@pytest.mark.parametrize("as_json", [True, False])
def test_a_database_that_version_3_refuses_is_an_outage_and_no_line_is_given_up(status, words, as_json):
    body = {"error": words, "data": None} if as_json else words.encode()
    with answering(lambda _: (status, body)) as (client, requests), pytest.raises(InfluxError, match=words):
        client.write(OLD)
    assert len(requests) == 1


def test_a_measurement_that_a_real_server_refuses_wholesale_costs_few_requests(influxdb, monkeypatch):
    influxdb.create()
    influxdb.write('reading voltage_pu="text" 1')
    readings = [line.replace("event", "reading") for line in OLD]
    sent = []
    post = Influx._post
    monkeypatch.setattr(Influx, "_post", lambda *words, **keys: sent.append(1) or post(*words, **keys))
    with closing(Influx(Database.from_url(influxdb.url))) as client:
        refused = client.write([line for pair in zip(OLD[1:], readings, strict=False) for line in pair])
    assert [line for line, _ in refused] == readings[:-1]
    assert influxdb.query("SELECT count(voltage_pu) FROM event")[0]["count"] == len(OLD) - 1
    assert len(sent) < 30
