"""What has been learned, from the command, the API and the console's page."""

import pytest
from playwright.sync_api import expect

from service.examples.catalogue import copy_example
from tests.support.command import sagwatch, sagwatch_json
from tests.support.console_pages import words_not_in_portuguese

AHEAD_MS = 47_000


@pytest.fixture(scope="module")
def imported(tmp_path_factory):
    """Faults on a network whose source is weaker than drawn, and one of whose clocks is ahead."""
    folder = tmp_path_factory.mktemp("learned")
    copy_example("demo", folder)
    drawn = (folder / "site.toml").read_text()
    (folder / "built.toml").write_text(
        drawn.replace('id = "dairy"', f'id = "dairy"\nclock_offset_ms = {AHEAD_MS}')
    )
    options = ("--faults", 25, "--seed", 2, "--source-factor", 1.5, "--output", "events.jsonl")
    sagwatch_json("simulate", "built.toml", *options, cwd=folder)
    sagwatch_json("import", "site.toml", "events.jsonl", "--data-dir", "data", cwd=folder)
    return folder


@pytest.fixture
def site_files(imported):
    return [imported / "site.toml"]


def test_the_command_and_the_api_give_the_clocks_offset_and_the_weak_source(site_files, data_dir, client):
    learned = sagwatch_json("calibration", *site_files, "--data-dir", data_dir)
    assert client.get("/api/networks/demo/calibration").json() == learned
    (off,) = (clock for clock in learned["clocks"] if clock["state"] == "off")
    assert (off["meter"], off["clock_offset_ms"]) == ("dairy", pytest.approx(AHEAD_MS, abs=30))
    source = next(one for one in learned["model"] if one["name"] == "source_impedance")
    assert 0 < source["error"] < 0.5 + 2 * source["spread"]
    assert source["spread"] < source["prior_spread"]
    assert "s ahead" in sagwatch("calibration", *site_files, "--data-dir", data_dir).stdout


def test_a_folder_that_has_not_seen_the_network_says_so(tmp_path, data_dir):
    (tmp_path / "other.toml").write_text(
        'network = { id = "other" }\nmeters = [{ id = "m", nominal_kv = 1 }]'
    )
    done = sagwatch("calibration", tmp_path / "other.toml", "--data-dir", data_dir)
    assert (done.returncode, 'learned nothing of "other"' in done.stderr) == (2, True)


def test_the_page_says_it_in_both_languages(page, serve, site_files, data_dir, mosquitto):
    page.goto(serve(*site_files, data_dir=data_dir, mqtt=mosquitto).url)
    page.get_by_role("link", name="Calibration").click()
    expect(page.locator("main")).to_contain_text("s ahead")
    expect(page.locator("main")).to_contain_text("Source impedance")
    page.evaluate("localStorage.language = 'pt-BR'")
    page.reload()
    expect(page.locator("main")).to_contain_text("s adiantado")
    assert words_not_in_portuguese(page, site_files[0].read_text()) == set()
