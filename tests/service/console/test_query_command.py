import csv
import io

import pandas as pd
import pytest

from service.outputs.console.frames import flat_table
from service.outputs.console.queries import COLLECTIONS
from service.site.loading import load_site
from tests.support.command import sagwatch, sagwatch_json


def query(data_dir, *arguments):
    return sagwatch("query", *arguments, "--data-dir", data_dir)


def test_json_is_what_the_api_answers(data_dir, client):
    printed = sagwatch_json(
        "query",
        "--meter",
        "pcc",
        "--kind",
        "sag",
        "--newest",
        "--limit",
        3,
        "--offset",
        1,
        "--data-dir",
        data_dir,
    )
    assert printed == client.get("/api/aggregates?meter=pcc&kind=sag&order=newest&limit=3&offset=1").json()
    assert (len(printed["items"]), printed["next_offset"]) == (3, 4)


def test_a_table_has_local_times_and_says_how_to_get_the_next_page(data_dir):
    done = query(data_dir, "events", "--meter", "pcc", "--limit", 2)
    assert "2024-03-01T22:30:00.000-03:00" in done.stdout
    assert "2024-03-03" not in done.stdout
    assert "--offset 2" in done.stderr


def test_csv_loads_into_pandas_with_a_column_for_each_phase(data_dir):
    frame = pd.read_csv(io.StringIO(query(data_dir, "events", "--meter", "mill", "--csv").stdout))
    assert frame[["voltage_pu_A", "voltage_pu_C", "duration_ms"]].to_numpy().tolist() == [[0.75, 0.8, 80]]
    assert frame["voltage_pu_B"].isna().all()


def test_a_crews_note_is_not_a_formula_in_csv(data_dir, client):
    [incident] = client.get("/api/incidents?network=port").json()["items"]
    client.put(f"/api/networks/port/incidents/{incident['id']}/finding", json={"line": "l1", "note": "=1+1"})
    [row] = csv.DictReader(io.StringIO(query(data_dir, "incidents", "--network", "port", "--csv").stdout))
    assert (row["finding_line"], row["finding_note"]) == ("l1", "'=1+1")


@pytest.mark.parametrize("collection", COLLECTIONS)
def test_every_collection_has_the_same_columns_with_rows_and_without(client, site_files, collection):
    zones = {site.network.id: site.zone for site in map(load_site, site_files)}
    items = client.get(f"/api/{collection}").json()["items"]
    headers, rows = flat_table(collection, items, zones, brief=False)
    assert flat_table(collection, [], zones, brief=False) == (headers, [])
    assert len(rows) == len(items) > 0
    assert all(row[0] and row[1] for row in rows)


@pytest.mark.parametrize(
    ("arguments", "complaint"),
    [
        (["agregates"], "is not one of events, aggregates"),
        (["--csv", "--json"], "not both"),
        (["--meter", "\udcff"], "is not a name"),
    ],
)
def test_a_mistake_is_one_line_and_status_2(data_dir, arguments, complaint):
    done = query(data_dir, *arguments)
    assert (done.returncode, done.stdout, done.stderr.count("\n")) == (2, "", 1)
    assert complaint in done.stderr


def test_a_folder_with_no_journal_is_named_and_not_created(tmp_path):
    done = query(tmp_path / "typo")
    assert done.returncode == 2
    assert "typo has no journal" in done.stderr
    assert not (tmp_path / "typo").exists()
