import logging
import os
from pathlib import Path

import numpy as np
import pytest

from precompute.faults.building import Sampling
from service.site.loading import load_site
from service.site.tables import clear_unused_tables, open_tables, store_densities, tables_folder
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


def test_saved_tables_are_mapped_not_rebuilt_even_when_a_rating_changes(site_file, tmp_path, caplog):
    store_densities(load_site(site_file), tmp_path, Sampling(samples=99))
    store_densities(load_site(site_file), tmp_path, Sampling(samples=1234, seed=9))
    replace_in(site_file, b"phase =", b"rating = { voltage_kv = 15, interrupting_ka = 16 }, phase =")
    with caplog.at_level(logging.INFO):
        tables = open_tables(load_site(site_file), tmp_path)
    assert (tables.densities.by_line.sum(), caplog.text) == (1234, "")
    assert isinstance(tables.response.outputs.transfer.base, np.memmap)


@pytest.mark.parametrize(
    ("spoil", "why"),
    [
        (lambda site, tables: replace_in(site / "model.dss", b"length=3", b"length=4"), "missing"),
        (lambda site, tables: replace_in(site / "site.toml", b"tms = 0.1", b"tms = 0.2"), "missing"),
        (lambda site, tables: replace_in(site / "site.toml", b'"b1"', b'"b2"'), "missing"),
        (lambda site, tables: flip_a_bit(tables / "measured.npy"), "damaged"),
        (lambda site, tables: (tables / "measured.npy").unlink(), "damaged"),
        (lambda site, tables: (tables / "manifest.json").write_text("[]"), "damaged"),
        (lambda site, tables: (tables / "site.json").write_text(""), "damaged"),
    ],
)
def test_stale_or_damaged_tables_are_rebuilt_never_used(site_file, tmp_path, caplog, spoil, why):
    open_tables(load_site(site_file), tmp_path)
    spoil(tmp_path, tables_folder(load_site(site_file), tmp_path))
    with caplog.at_level(logging.INFO):
        for _ in range(2):
            assert open_tables(load_site(site_file), tmp_path).measured.all()
    assert [why in message for message in caplog.messages] == [True]


def test_damaged_tables_that_windows_will_not_let_go_of_are_built_in_memory(site_file, tmp_path, monkeypatch):
    def refuse(path, target):
        raise PermissionError(13, "The process cannot access the file")

    site = load_site(site_file)
    open_tables(site, tmp_path)
    flip_a_bit(tables_folder(site, tmp_path) / "measured.npy")
    monkeypatch.setattr(Path, "rename", refuse)
    assert open_tables(site, tmp_path).measured.all()
    assert clear_unused_tables(tmp_path, most_folders=0) == []


def test_the_least_recently_used_tables_are_cleared_and_so_are_the_first_releases(site_file, tmp_path):
    site, states = load_site(site_file), [{}, {"b": False}, {"c": False}]
    opened = [open_tables(site, tmp_path, state) for state in states]
    folders = [tables_folder(site, tmp_path, state) for state in states]
    for age, folder in enumerate(folders):
        os.utime(folder, (age, age))
    open_tables(site, tmp_path)
    released, foreign = tmp_path / "tables" / "small", tmp_path / "tables" / "notes"
    for folder in (released, foreign):
        folder.mkdir()
    (released / "manifest.json").write_text('{"version": 1, "fingerprint": "0f", "crc32": {}}')
    assert clear_unused_tables(tmp_path, most_folders=2) == [folders[1], released]
    assert clear_unused_tables(tmp_path, most_bytes=1) == [folders[2]]
    assert {path for path in foreign.parent.iterdir() if path.is_dir()} == {folders[0], foreign}
    assert opened[1].faults_per_year == pytest.approx(0.7)


@pytest.mark.parametrize(("flags", "samples"), [((), 0), (("--samples", 5000, "--seed", 2), 5000)])
def test_precompute_draws_only_when_asked_and_saves_no_pickle(site_file, tmp_path, flags, samples):
    summary = sagwatch_json("precompute", site_file, *flags, "--data-dir", tmp_path)
    assert (summary["samples"], summary["lines"], summary["faults_per_year"]) == (samples, 3, 1.0)
    assert (open_tables(load_site(site_file), tmp_path).drawn is not None) == bool(samples)
    folder = Path(summary["folder"])
    assert {path.suffix for path in folder.iterdir()} == {".json", ".npy"}
    assert all(np.load(path, allow_pickle=False).dtype != object for path in folder.glob("*.npy"))


def test_a_meter_on_a_missing_bus_is_one_message_and_status_two(site_file, tmp_path):
    replace_in(site_file, b'"b1"', b'"b11"')
    done = sagwatch("precompute", site_file, "--data-dir", tmp_path)
    assert (done.returncode, done.stdout) == (2, "")
    assert 'meter "m": bus "b11" is not in the model; the nearest name is "b1"' in done.stderr
