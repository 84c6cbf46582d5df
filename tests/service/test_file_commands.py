import pytest

from tests.support.command import sagwatch, sagwatch_json

SITE = 'network = {id = "n", timezone = "UTC"}\nmeters = [{id = "pcc", nominal_kv = %s}]'


@pytest.mark.parametrize("command", ["replay", "import"])
def test_a_run_in_which_every_row_is_rejected_ends_by_saying_so(tmp_path, command):
    (tmp_path / "site.toml").write_text(SITE % 0.38)
    (tmp_path / "log.csv").write_text("Start,Phase,Duration (ms),Voltage (V)\n2024-05-20 08:00:00,A,90,6400")
    done = sagwatch(command, "site.toml", "log.csv", cwd=tmp_path)
    assert done.stderr.splitlines()[-1].startswith("Nothing was read: every row was rejected (1 in all)")


@pytest.mark.parametrize(("nominal_kv", "is_questioned"), [(380, True), (13800, True), (138, False)])
def test_check_questions_a_nominal_voltage_in_volts(tmp_path, nominal_kv, is_questioned):
    (tmp_path / "site.toml").write_text(SITE % nominal_kv)
    notes = sagwatch_json("check", tmp_path / "site.toml")["notes"]
    assert any("may be in volts" in note for note in notes) == is_questioned
