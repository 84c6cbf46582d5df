import json

import pytest

from service.examples.catalogue import copy_example, example_site
from service.site.loading import load_site
from tests.support.command import sagwatch, sagwatch_json
from tests.support.servers import free_port, wait_until

SITE = example_site("demo")


def records(path):
    return [json.loads(line) for line in path.read_text().splitlines()]


def test_a_seed_writes_the_same_files_and_every_message_in_them_is_accepted(tmp_path):
    for run in "12":
        files = ("--output", tmp_path / f"events{run}", "--truth", tmp_path / f"truth{run}")
        printed = sagwatch_json("simulate", SITE, "--faults", 30, "--seed", 4, "--angles", "--trips", *files)
    assert records(tmp_path / "truth1") == records(tmp_path / "truth2") == printed["faults"]
    assert records(tmp_path / "events1") == records(tmp_path / "events2")
    decoder, lines = load_site(SITE).decoder, (tmp_path / "events1").read_bytes().splitlines()
    kinds = {type(message).__name__ for line in lines for message in decoder.decode_record(line, 2 * 10**15)}
    assert kinds == {"Event", "Status", "Trip"}


def test_in_the_field_the_same_faults_are_reported_as_real_meters_do(tmp_path):
    copy_example("demo", tmp_path)
    site = tmp_path / "site.toml"
    site.write_text(site.read_text() + '\n[[outage_feeds]]\nid = "ami"\n')
    options = ("simulate", site, "--faults", 12, "--seed", 4, "--output", tmp_path / "events")
    ideal, field = sagwatch_json(*options)["faults"], sagwatch_json(*options, "--field")["faults"]
    assert [one["line"] for one in field] == [one["line"] for one in ideal]
    decoder, lines = load_site(site).decoder, (tmp_path / "events").read_bytes().splitlines()
    messages = [message for line in lines for message in decoder.decode_record(line, 2 * 10**15)]
    assert {type(message).__name__ for message in messages} == {"Event", "Status", "Trip", "SupplyReport"}
    events = [message for message in messages if type(message).__name__ == "Event"]
    assert {(event.voltage_pu.count(None), event.rms is not None) for event in events} >= {
        (0, True),
        (2, False),
    }
    assert all(abs(event.duration_ms * 0.12 - round(event.duration_ms * 0.12)) < 0.01 for event in events)


def test_every_event_reaches_a_real_broker_on_its_meter_s_topic(mosquitto):
    listener = mosquitto.subscribe("sagwatch/demo/+/event")
    printed = sagwatch_json("simulate", SITE, "--mqtt", mosquitto.url, "--seed", 1)
    wait_until(lambda: len(listener.messages) == printed["events"] > 10)
    assert all(topic.split("/")[2] == json.loads(payload)["meter"] for topic, payload in listener.messages)


def test_a_meter_whose_clock_is_ahead_sends_its_own_time(tmp_path):
    copy_example("demo", tmp_path)
    site = tmp_path / "site.toml"
    site.write_text(site.read_text().replace("heartbeat_s = 60", "clock_offset_ms = 7000"))
    sagwatch_json(
        "simulate", site, "--seed", 1, "--start", "2024-05-01 09:00", "--output", tmp_path / "events"
    )
    assert records(tmp_path / "events")[0]["start"].startswith("2024-05-01T12:00:07.0")


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ((), "cannot reach the broker"),
        (("--start", "yesterday"), "--start:"),
        (("--start", "2999-01-01T00:00Z"), "a day from now"),
        (("--length-error", "nan"), "the length error is nan"),
        (("--output", "same", "--truth", "same"), "must differ"),
    ],
)
def test_a_mistake_gets_one_message(tmp_path, options, message):
    done = sagwatch("simulate", SITE, "--mqtt", f"mqtt://127.0.0.1:{free_port()}", *options, cwd=tmp_path)
    assert (done.returncode, done.stdout) == (2, "")
    assert message in done.stderr


def test_a_site_without_a_model_is_told_so(tmp_path):
    (tmp_path / "site.toml").write_text('[network]\nid = "x"\n[[meters]]\nid = "m"\nnominal_kv = 13.8\n')
    done = sagwatch("simulate", tmp_path / "site.toml", "--output", tmp_path / "events")
    assert "set network.model" in done.stderr
