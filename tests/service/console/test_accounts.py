"""Accounts, through `sagwatch users` and the API."""

import re
import sqlite3
import time
from contextlib import closing

import pytest

from analytics.errors import InputError
from service.core.store.accounts import SESSION_US, Accounts
from service.outputs.console.access import Access
from service.outputs.console.refusals import Refusal
from service.outputs.console.sign_in import FAILURES_COUNT_FOR_S, Attempts
from tests.support.command import sagwatch, sagwatch_json

SHARED_TOKEN = "a-token-for-the-tests"
PASSWORD = "três pontões de concreto"


@pytest.fixture
def accounts(data_dir):
    with Accounts(data_dir) as opened:
        yield opened


def bearer(token):
    return {"Authorization": f"Bearer {token}"}


def acknowledgement_path(client, **options):
    [alert] = client.get("/api/alerts?kind=impact_factor", **options).json()["items"]
    return f"/api/networks/plant/alerts/{alert['id']}/acknowledgement"


def test_the_command_makes_the_folder_and_a_backup_keeps_the_accounts_and_the_log(tmp_path):
    def users(*arguments, folder="new/data"):
        return sagwatch_json("users", *arguments, "--data-dir", tmp_path / folder)

    first = users("add", "João", "--role", "viewer")["token"]
    second = users("reset", "joão", "--role", "operator")["token"]
    sagwatch_json("backup", tmp_path / "copy", "--data-dir", tmp_path / "new/data")
    assert users("remove", "João") == {"removed": "João"}

    assert [(one["name"], one["role"]) for one in users("list", folder="copy")["users"]] == [
        ("João", "operator")
    ]
    assert [one["kind"] for one in users("log", folder="copy")["actions"]] == [
        "account_reset",
        "account_added",
    ]
    with Accounts(tmp_path / "copy") as restored:
        assert restored.by_token(first) is None
        assert restored.by_token(second).name == "João"
    refused = sagwatch("users", "remove", "Joao", "--data-dir", tmp_path / "copy")
    assert refused.returncode == 2
    assert 'the nearest name is "João"' in refused.stderr


@pytest.mark.parametrize("name", ["", " ana", "ana\n", "a" * 65, "\x1b[31m", "ANA"])
def test_a_name_that_is_unreadable_or_taken_is_refused(accounts, name):
    accounts.add("ana", "viewer", "")
    with pytest.raises(InputError, match=r"cannot be an account's name|already an account"):
        accounts.add(name, "operator", "")
    assert [one.role for one in accounts.all()] == ["viewer"]


def test_the_first_account_locks_a_running_console_and_removing_the_last_does_not_open_it(client, accounts):
    assert client.get("/api/events").status_code == 200
    token = accounts.add("ana", "viewer", "")
    assert client.get("/api/events").status_code == 401
    assert client.get("/api/events", headers=bearer(token)).status_code == 200
    assert Access("0.0.0.0", accounts).asks_who()
    accounts.remove("ana", "")
    assert client.get("/api/events").status_code == 401
    assert client.get("/api/events", headers=bearer(token)).status_code == 401


def test_a_viewer_is_refused_every_write_of_the_api(client, accounts):
    client.headers.update(bearer(accounts.add("vera", "viewer", "")))
    writes = [
        (method, re.sub(r"\{\w+\}", "plant", path))
        for path, methods in client.get("/api/openapi.json").json()["paths"].items()
        for method in methods
        if method != "get"
    ]
    assert len(writes) >= 5
    for method, path in [*writes, ("put", acknowledgement_path(client)), ("get", "/api/actions")]:
        assert client.request(method, path).status_code == 403, path
    assert client.get("/api/alerts?kind=impact_factor").json()["items"][0]["acknowledgement"] is None


def test_a_record_bears_the_accounts_name_and_the_shared_token_still_gives_its_own(open_console, accounts):
    client, ana = open_console(SHARED_TOKEN), bearer(accounts.add("ana", "operator", ""))
    path = acknowledgement_path(client, headers=ana)
    for headers, name in ((ana, "ana"), (bearer(SHARED_TOKEN), "desk 2")):
        assert (
            client.put(path, json={"by": "desk 2"}, headers=headers).json()["acknowledgement"]["by"] == name
        )
    assert client.delete(path, headers=ana).status_code == 204
    log = client.get("/api/actions?limit=3", headers=ana).json()
    assert [(one["by"], one["source"], one["kind"]) for one in log["items"]] == [
        ("ana", "account", "acknowledgement_undone"),
        ("desk 2", "shared_token", "acknowledged"),
        ("ana", "account", "acknowledged"),
    ]
    assert log["next_offset"] == 3


@pytest.mark.parametrize("ending", ["remove", "reset", "remove and add again", "sign out"])
def test_a_session_outlives_a_restart_and_ends_with_its_account(client, open_console, accounts, ending):
    token = accounts.add("ana", "operator", "")
    assert client.post("/sign-in", json={"token": token}).status_code == 204
    restarted = open_console()
    restarted.cookies.update(client.cookies)
    assert restarted.get("/api/events").status_code == 200
    if ending == "sign out":
        client.post("/sign-out")
    else:
        getattr(accounts, ending.split()[0])("ana", "")
    if ending.endswith("again"):
        accounts.add("ana", "operator", "")
    assert restarted.get("/api/events").status_code == 401


def test_a_session_ends_after_its_term(accounts):
    key = accounts.open_session(accounts.by_token(accounts.add("ana", "viewer", "")))
    assert accounts.by_session(key, time.time_ns() // 1000 + SESSION_US - 60_000_000)
    assert not accounts.by_session(key, time.time_ns() // 1000 + SESSION_US)


def test_a_chosen_password_signs_in_ends_other_sessions_and_is_stored_only_as_argon2(
    client, open_console, accounts, data_dir
):
    token, other = accounts.add("Vera", "viewer", ""), open_console()
    for each in (client, other):
        each.post("/sign-in", json={"name": "vera", "password": token})
    for refused in ({"current": "a guess", "new": PASSWORD}, {"current": token, "new": "short"}):
        assert client.put("/password", json=refused).status_code == 422
    assert other.get("/api/events").status_code == 200

    assert client.put("/password", json={"current": token, "new": PASSWORD}).status_code == 204

    assert (client.get("/api/events").status_code, other.get("/api/events").status_code) == (200, 401)
    assert other.post("/sign-in", json={"name": PASSWORD, "password": "vera"}).status_code == 401
    assert other.post("/sign-in", json={"name": "VERA", "password": PASSWORD}).status_code == 204
    with closing(sqlite3.connect(data_dir / "accounts.sqlite")) as database:
        stored = "\n".join(database.iterdump())
    assert "$argon2id$" in stored
    assert not [secret for secret in (PASSWORD, token, *other.cookies.values()) if secret in stored]


def test_five_wrong_passwords_stop_the_right_one_but_not_the_token_nor_a_colleague(client, accounts):
    token, _ = accounts.add("ana", "operator", ""), accounts.add("bia", "operator", "")
    for account in accounts.all():
        accounts.set_password(account, PASSWORD)
    wrong = [client.post("/sign-in", json={"name": "ana", "password": "wrong"}) for _ in range(5)]
    assert [answer.status_code for answer in wrong] == [401] * 5
    stopped = client.post("/sign-in?language=pt-BR", json={"name": "Ana", "password": PASSWORD})
    assert stopped.status_code == 429
    assert 0 < int(stopped.headers["retry-after"]) <= 300
    assert "muitas tentativas" in stopped.json()["detail"]
    assert client.post("/sign-in", json={"name": "bia", "password": PASSWORD}).status_code == 204
    assert client.post("/sign-in", json={"name": "ana", "password": token}).status_code == 204
    assert [one.kind for one in accounts.actions(None)].count("sign_in_refused") == 5


def test_twenty_failures_stop_an_address_for_five_minutes_and_no_other():
    now_s = 0.0
    attempts = Attempts(lambda: now_s)

    def status(name, address):
        try:
            with attempts.attempt(name, address):
                raise Refusal(401, "wrong_password")
        except Refusal as refusal:
            return refusal.status

    assert [status(f"name {number}", "a") for number in range(21)] == [401] * 20 + [429]
    assert status("name", "b") == 401
    now_s += FAILURES_COUNT_FOR_S
    assert status("name", "a") == 401
