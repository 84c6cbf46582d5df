"""`replay` and `import` as a user runs them."""

from tests.support.command import sagwatch, sagwatch_json
from tests.support.stored import event, write_lines, write_site


def test_replay_prints_the_documented_keys_and_stores_nothing(tmp_path):
    records = [event(200), event(190, "b", 1.2), event(0, "c"), {"meter": "a", "start": "soon"}]
    write_lines(tmp_path / "log.jsonl", records)
    result = sagwatch_json("replay", write_site(tmp_path), "log.jsonl", cwd=tmp_path)
    assert result["aggregates"][0] == {
        "meter": "b",
        "start": "2020-03-01T03:10:00.250+00:00",
        "kind": "swell",
        "class": "EMT",
        "voltage_pu": 1.2,
        "duration_ms": 200,
        "phases": "A",
        "region": "H",
    }
    assert [
        (one["meter"], one["day"], one["counts"]["D"], one["value"]) for one in result["impact_factor"]
    ] == [
        ("a", "2020-03-01", 1, 0.07),
        ("b", "2020-03-01", 0, 0.009),
    ]
    assert [(one["meters"], one["location"]) for one in result["incidents"]] == [(["b"], None), (["a"], None)]
    assert [one["source"] for one in result["rejected"]] == ["log.jsonl:3", "log.jsonl:4"]
    assert sorted(path.name for path in tmp_path.iterdir()) == ["log.jsonl", "net.toml"]

    printed = sagwatch("replay", "net.toml", "log.jsonl", cwd=tmp_path).stdout
    assert all(
        text in printed for text in ("2020-03-01 00:10:00.250", "0.070", "log.jsonl:3", "Set aside: 2.")
    )


def test_an_import_with_one_file_missing_stores_none_of_them(tmp_path):
    site, log = write_site(tmp_path), write_lines(tmp_path / "log.jsonl", [event(0), event(0, "c")])
    refused = sagwatch("import", site, log, "typo.jsonl", cwd=tmp_path)
    assert refused.returncode == 2
    assert "typo.jsonl" in refused.stderr
    assert (
        "Added: 1. Already in the journal: 0. Set aside: 1."
        in sagwatch("import", site, log, cwd=tmp_path).stdout
    )
    write_site(tmp_path, meters="abc")
    assert "Recovered: 1. Still set aside: 0." in sagwatch("rejected", site, "--retry", cwd=tmp_path).stdout
    assert len(sagwatch_json("query", "aggregates", cwd=tmp_path)["items"]) == 2
