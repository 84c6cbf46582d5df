"""`sagwatch demo SITE`."""

from tests.support.command import sagwatch, sagwatch_json
from tests.support.networks import RADIAL, write_model
from tests.support.receivers import Webhook

SITE = """
[network]
id = "mine"
model = "model.dss"
[faults]
resistance_ohm = { min = 0.1, max = 1 }
"""
METER = '[[meters]]\nid = "m"\nbus = "b1"\nnominal_kv = 13.8\nformat = "pqopen"\n'


def test_faults_on_a_users_site_are_located_and_its_receivers_hear_nothing(tmp_path):
    write_model(tmp_path, RADIAL)
    webhook = Webhook().start()
    (tmp_path / "site.toml").write_text(f'{SITE}{METER}[[notify]]\nid = "crew"\nurl = "{webhook.url}"')
    try:
        found = sagwatch_json("demo", tmp_path / "site.toml", "--faults", 3, "--http", "127.0.0.1:0")
    finally:
        webhook.stop()
    assert all(fault["incident"]["location"]["zone"] for fault in found["faults"])
    assert (len(found["faults"]), webhook.requests) == (3, [])


def test_a_site_without_meters_is_told_how_to_get_some(tmp_path):
    write_model(tmp_path, RADIAL)
    (tmp_path / "site.toml").write_text(SITE)
    done = sagwatch("demo", tmp_path / "site.toml")
    assert (done.returncode, "study meters" in done.stderr) == (2, True)
