import pytest

from tests.support.command import sagwatch_json


def items(client, collection, **filters):
    answer = client.get(f"/api/{collection}", params=filters)
    assert answer.status_code == 200, answer.text
    return answer.json()["items"]


def test_networks_are_listed_with_their_zones_and_meters(client):
    assert items(client, "networks") == [
        {"id": "plant", "timezone": "America/Fortaleza", "meters": ["pcc", "mill"]},
        {"id": "port", "timezone": "UTC", "meters": ["quay"]},
    ]


def test_aggregates_are_those_that_replay_prints(client, imported):
    replayed = sagwatch_json("replay", "plant.toml", "plant.jsonl", cwd=imported)["aggregates"]
    assert len(replayed) == 9
    assert items(client, "aggregates", network="plant") == [{"network": "plant", **row} for row in replayed]


@pytest.mark.parametrize("collection", ["events", "aggregates"])
@pytest.mark.parametrize(
    ("filters", "count"),
    [
        ({}, 10),
        ({"network": "port"}, 1),
        ({"meter": "pcc"}, 8),
        ({"meter": "pcc", "kind": "swell"}, 1),
        ({"kind": "sag"}, 9),
        ({"since": "2024-03-08T13:00Z"}, 2),
        ({"since": "2024-03-07T00:00Z", "until": "2024-03-08T13:00Z"}, 2),
        ({"since": "1h"}, 0),
    ],
)
def test_filters_narrow_a_list(client, collection, filters, count):
    assert len(items(client, collection, **filters)) == count


def test_a_day_is_the_sites_own(client):
    [row] = items(client, "aggregates", network="plant", since="2024-03-02", until="2024-03-03")
    assert row["start"] == "2024-03-03T01:30:00.000+00:00"


def test_impact_factors_are_by_local_day(client):
    rows = items(
        client, "impact-factors", network="plant", meter="pcc", since="2024-03-07", until="2024-03-09"
    )
    assert [(row["day"], row["value"]) for row in rows] == [("2024-03-07", 1.183), ("2024-03-08", 1.192)]


@pytest.mark.parametrize("order", ["oldest", "newest"])
@pytest.mark.parametrize("limit", [1, 3, 5, 10])
def test_pages_give_every_row_once_and_the_last_says_so(client, order, limit):
    rows, offset, pages = [], 0, 0
    while offset is not None:
        page = client.get("/api/events", params={"order": order, "limit": limit, "offset": offset}).json()
        rows, offset, pages = rows + page["items"], page["next_offset"], pages + 1
    assert rows == sorted(items(client, "events"), key=lambda row: row["start"], reverse=order == "newest")
    assert pages == -(-10 // limit)


@pytest.mark.parametrize(
    ("query", "complaint"),
    [
        ("events?meter=pc", 'there is no meter "pc"; the nearest name is "pcc"'),
        ("events?meter=x' OR '1'='1", "there is no meter"),
        ("events?network=plnt", 'the nearest name is "plant"'),
        ("events?kind=dip", "is not one of sag, swell"),
        ("readings?kind=sag", "readings have no kind"),
        ("events?search=a", "events have no search"),
        ("incidents?cause=tree", "is not one of vegetation"),
        ("events?metre=pcc", "metre: Extra inputs"),
        ("events?limit=10001", "limit: Input should be less than or equal to 10000"),
        ("events?offset=-1", "offset: "),
        ("events?since=yesterday", "is not a day"),
        ("events?network=port&since=2024-03-02&until=2024-03-02", "must come after since"),
    ],
)
def test_a_mistake_in_a_filter_is_named(client, query, complaint):
    answer = client.get(f"/api/{query}")
    assert answer.status_code == 422
    assert complaint in answer.json()["detail"]


def test_an_offset_past_any_store_gives_an_empty_page(client):
    assert items(client, "events", offset=10**30) == []


def test_an_acknowledgement_is_kept_with_its_author(client, open_console):
    [alert] = items(client, "alerts", kind="impact_factor")
    assert alert["page"] == "/networks/plant/meters/pcc"
    client.put(
        f"/api/networks/plant/alerts/{alert['id']}/acknowledgement", json={"by": "desk 2", "note": "seen"}
    )
    [reread] = items(open_console(), "alerts", kind="impact_factor")
    assert (reread["acknowledgement"]["by"], reread["acknowledgement"]["note"]) == ("desk 2", "seen")


def test_an_undone_acknowledgement_opens_the_alert_again(client):
    [alert] = items(client, "alerts", kind="impact_factor")
    path = f"/api/networks/plant/alerts/{alert['id']}"
    client.put(f"{path}/acknowledgement")
    assert client.get(path).json()["acknowledgement"]
    assert client.delete(f"{path}/acknowledgement").status_code == 204
    assert client.get(path).json() == alert


def test_a_reader_may_ask_for_another_language_than_the_sites(client):
    [alert] = items(client, "alerts", kind="impact_factor", language="pt-BR")
    assert "chegou a 1,014 em 06/03/2024" in alert["message"]
    assert "não existe a rede" in client.get("/api/networks/x/hit-rate?language=pt-BR").json()["detail"]


@pytest.mark.parametrize(
    ("query", "detail"),
    [
        ("events?since=ontem", 'since: "ontem" não é um dia'),
        ("events?network=plant&since=2024-03-02&until=2024-03-01", "until: o fim do período deve ser"),
        ("events?network=plant&meter=pc", 'meter: não existe o medidor "pc"; o nome mais parecido é "pcc"'),
        ("incidents?outcome=x", 'outcome: "x" não é uma das opções: sustained, temporary, unknown'),
    ],
)
def test_a_mistake_in_a_filter_is_told_in_the_readers_language(client, query, detail):
    answer = client.get(f"/api/{query}&language=pt-BR")
    assert (answer.status_code, answer.json()["detail"][: len(detail)]) == (422, detail)


def test_incidents_are_found_by_cause_and_by_any_word_of_their_finding(client):
    first, second, *_ = items(client, "incidents", network="plant")
    for incident, finding in (
        (first, {"line": "ramal 7", "cause": "vegetation", "note": "Árvore caída, 100% sobre a rede"}),
        (second, {"nothing_found": True, "cause": "unknown"}),
    ):
        assert client.put(f"/api/networks/plant/incidents/{incident['id']}/finding", json=finding).is_success

    def found(**filters):
        return [incident["id"] for incident in items(client, "incidents", **filters)]

    for filters in (
        {"cause": "vegetation"},
        {"search": "ARVORE caida"},
        {"search": "ramal"},
        {"search": "%"},
    ):
        assert found(**filters) == [first["id"]]
    assert found(search="quay") == found(network="port")
    assert found(search="null") == found(search="' OR 1 --") == found(cause="unknown", search="ramal") == []
    [finding] = [incident["finding"] for incident in items(client, "incidents", cause="unknown")]
    assert (finding["nothing_found"], finding["line"], finding["outcome"]) == (True, None, None)
    assert client.get("/api/networks/plant/hit-rate").json()["findings"] == 1


def test_a_finding_is_kept_replaced_and_removed(client):
    [incident] = items(client, "incidents", network="port")
    path = f"/api/networks/port/incidents/{incident['id']}"
    for line in ("feeder 1", "feeder 2"):
        assert client.put(f"{path}/finding", json={"line": line, "note": "a kite"}).status_code == 200
    assert client.get(path).json()["finding"]["line"] == "feeder 2"
    assert client.get("/api/networks/port/hit-rate").json()["findings"] == 1
    assert client.get("/api/networks/plant/hit-rate").json()["findings"] == 0
    assert client.delete(f"{path}/finding").status_code == 204
    assert items(client, "incidents", network="port")[0]["finding"] is None


@pytest.mark.parametrize(
    "body",
    [
        b"",
        b"{",
        b"[" * 5000,
        b"\xff",
        b'{"line": " "}',
        b'{"line": "\\ud800"}',
        b'{"line": "a", "\\ud800": 1}',
        b'{"line": NaN}',
        b"{}",
        b'{"line": "a", "nothing_found": true}',
        b'{"line": "a", "cause": "<b>"}',
        b'{"line": "a", "fraction": 1.5}',
        b'{"x": 1}',
        b'{"x": 1, "y": 2}',
    ],
    ids=lambda body: repr(body[:24]),
)
def test_a_bad_finding_is_refused_and_not_kept(client, body):
    [incident] = items(client, "incidents", network="port")
    path = f"/api/networks/port/incidents/{incident['id']}/finding"
    answer = client.put(path, content=body, headers={"Content-Type": "application/json"})
    assert answer.status_code in (400, 422)
    assert isinstance(answer.json()["detail"], str)
    assert client.get("/api/networks/port/hit-rate").json()["findings"] == 0


@pytest.mark.parametrize(
    ("method", "path"),
    [
        ("GET", "/api/networks/nowhere/hit-rate"),
        ("GET", "/api/networks/plant/incidents/none"),
        ("DELETE", "/api/networks/plant/incidents/none/finding"),
        ("PUT", "/api/networks/plant/alerts/none/acknowledgement"),
    ],
)
def test_what_does_not_exist_is_not_found(client, method, path):
    answer = client.request(method, path)
    assert answer.status_code == 404
    assert answer.json()["detail"].startswith("there is no ")


def test_the_published_routes_stay(client):
    lists = [
        "networks",
        "events",
        "aggregates",
        "impact-factors",
        "incidents",
        "alerts",
        "readings",
        "rejected",
    ]
    members = [
        "incidents/{incident}",
        "incidents/{incident}/finding",
        "alerts/{alert}/acknowledgement",
        "hit-rate",
    ]
    assert set(client.get("/api/openapi.json").json()["paths"]) >= {
        *(f"/api/{name}" for name in lists),
        *(f"/api/networks/{{network}}/{name}" for name in members),
    }
