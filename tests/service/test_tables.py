import json
import logging

import numpy as np
import pytest

from precompute.faults.building import Sampling
from service.site.loading import load_site
from service.site.tables import open_tables, rebuild_tables, tables_folder
from tests.support.command import sagwatch, sagwatch_json
from tests.support.networks import RADIAL, write_model

SITE = """
network = { id = "small", model = "model.dss" }
meters = [{ id = "m", bus = "b1", nominal_kv = 13.8 }]
protection = [{ id = "r", line = "a", phase = { curve = "IEC-NI", pickup_a = 200, tms = 0.1 } }]
"""


@pytest.fixture
def site_file(tmp_path):
    write_model(tmp_path, RADIAL)
    (tmp_path / "site.toml").write_text(SITE)
    return tmp_path / "site.toml"


def replace_in(path, old, new):
    assert old in path.read_bytes()
    path.write_bytes(path.read_bytes().replace(old, new, 1))


def flip_a_bit(path):
    content = bytearray(path.read_bytes())
    content[-5] ^= 1
    path.write_bytes(content)


def test_saved_tables_are_mapped_not_rebuilt_even_when_a_rating_changes(site_file, tmp_path):
    rebuild_tables(load_site(site_file), tmp_path, Sampling(samples=1234, seed=9))
    replace_in(site_file, b"phase =", b"rating = { voltage_kv = 15, interrupting_ka = 16 }, phase =")
    tables = open_tables(load_site(site_file), tmp_path)
    assert (tables.samples, tables.seed, tables.densities.by_line.sum()) == (1234, 9, 1234)
    assert isinstance(tables.envelopes.base, np.memmap)


@pytest.mark.parametrize(
    ("spoil", "why"),
    [
        (lambda site, tables: replace_in(site / "model.dss", b"length=3", b"length=4"), "stale"),
        (lambda site, tables: replace_in(site / "site.toml", b"tms = 0.1", b"tms = 0.2"), "stale"),
        (lambda site, tables: replace_in(site / "site.toml", b'"b1"', b'"b2"'), "stale"),
        (
            lambda site, tables: replace_in(tables / "manifest.json", b'"version": ', b'"version": 9'),
            "version",
        ),
        (lambda site, tables: flip_a_bit(tables / "envelopes.npy"), "damaged"),
        (lambda site, tables: (tables / "strata.line.npy").unlink(), "damaged"),
        (lambda site, tables: (tables / "manifest.json").write_text("[]"), "damaged"),
        (lambda site, tables: (tables / "site.json").write_text(""), "damaged"),
    ],
)
def test_stale_or_damaged_tables_are_rebuilt_never_used(site_file, tmp_path, caplog, spoil, why):
    rebuild_tables(load_site(site_file), tmp_path, Sampling(samples=1234))
    spoil(tmp_path, tables_folder(load_site(site_file), tmp_path))
    with caplog.at_level(logging.INFO):
        assert open_tables(load_site(site_file), tmp_path).samples == Sampling().samples
    assert why in caplog.text


def test_precompute_saves_versioned_arrays_with_no_pickle(site_file, tmp_path):
    summary = sagwatch_json("precompute", site_file, "--samples", 5000, "--seed", 2, "--data-dir", tmp_path)
    assert (summary["samples"], summary["lines"], summary["faults_per_year"]) == (5000, 3, 1.0)
    folder = tmp_path / "tables" / "small"
    assert json.loads((folder / "manifest.json").read_text())["version"] == 1
    assert {path.suffix for path in folder.iterdir()} == {".json", ".npy"}
    assert all(np.load(path, allow_pickle=False).dtype != object for path in folder.glob("*.npy"))


def test_a_meter_on_a_missing_bus_is_one_message_and_status_two(site_file, tmp_path):
    replace_in(site_file, b'"b1"', b'"b11"')
    done = sagwatch("precompute", site_file, "--data-dir", tmp_path)
    assert (done.returncode, done.stdout) == (2, "")
    assert 'meter "m": bus "b11" is not in the model; the nearest name is "b1"' in done.stderr
