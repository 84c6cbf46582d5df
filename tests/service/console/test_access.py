import pytest
from hypothesis import given
from hypothesis import strategies as st

from analytics.errors import InputError
from service.core.store.accounts import Accounts
from service.outputs.console.access import SESSION_S, Access, Visitor

TOKEN = "a-token-for-the-tests"
ALERTS = "/api/alerts?kind=impact_factor"


@pytest.fixture(scope="module")
def accounts(tmp_path_factory):
    """Of a data folder that has none."""
    with Accounts(tmp_path_factory.mktemp("data")) as opened:
        yield opened


@pytest.mark.parametrize("host", ["127.0.0.1", "127.8.0.1", "::1", "[::1]", "localhost"])
def test_loopback_needs_no_token(accounts, host):
    assert Access(host, accounts).token is None


@pytest.mark.parametrize("host", ["0.0.0.0", "::", "", "192.0.2.1", "console.example", "127.0.0.1.example"])
def test_any_other_address_is_refused_without_a_token(accounts, host):
    with pytest.raises(InputError, match="needs a token: set SAGWATCH_HTTP_TOKEN"):
        Access(host, accounts)
    assert Access(host, accounts, TOKEN).by_token(TOKEN)


@pytest.mark.parametrize("token", ["", "short", "has a space in the middle", "não-é-ascii-0123456789"])
def test_a_token_that_is_weak_or_cannot_go_in_a_header_is_refused(accounts, token):
    with pytest.raises(InputError, match="at least 16 ASCII characters"):
        Access("127.0.0.1", accounts, token)


def test_the_token_is_in_neither_the_settings_text_nor_the_cookie(accounts):
    access = Access("127.0.0.1", accounts, TOKEN)
    assert TOKEN not in repr(access) + access.new_session(Visitor("shared_token"), 0) + access.cookie_name


def test_a_session_outlives_a_restart_but_not_its_term_nor_its_token(accounts):
    cookie = Access("127.0.0.1", accounts, TOKEN).new_session(Visitor("shared_token"), 1000)
    restarted = Access("127.0.0.1", accounts, TOKEN)
    assert restarted.by_session(cookie, 999 + SESSION_S)
    assert not restarted.by_session(cookie, 1000 + SESSION_S)
    assert not restarted.by_session("9" + cookie, 1000)
    assert not Access("127.0.0.1", accounts, TOKEN + "2").by_session(cookie, 1000)


@given(st.text(st.characters()))
def test_no_other_text_is_a_token_or_a_session(accounts, text):
    access = Access("127.0.0.1", accounts, TOKEN)
    assert not access.by_token(text)
    assert not access.by_session(text, 0)


@pytest.mark.parametrize(
    "path", ["/", "/networks/plant", "/api/events", "/api/openapi.json", "/console/status", "/metrics"]
)
def test_with_a_token_nothing_is_read_without_it(open_console, path):
    client = open_console(TOKEN)
    for headers in ({}, {"Authorization": "Bearer wrong"}, {"Authorization": TOKEN}):
        assert client.get(path, headers=headers).status_code == 401
    assert client.get(path, headers={"Authorization": f"Bearer {TOKEN}"}).status_code != 401


def test_the_open_static_folder_leads_to_nothing_else(open_console):
    client = open_console(TOKEN)
    assert client.get("/static/js/main.js").status_code == 200
    for path in ("/static/%2e%2e/api/events", "/static/%2e%2e/access.py"):
        assert client.get(path).status_code == 404


def test_signing_in_sets_a_cookie_that_scripts_cannot_read(open_console):
    client = open_console(TOKEN)
    assert client.post("/sign-in", json={"token": "wrong"}).status_code == 401
    assert client.get("/api/events").status_code == 401
    cookie = client.post("/sign-in", json={"token": TOKEN}).headers["set-cookie"]
    assert "HttpOnly" in cookie
    assert "SameSite=lax" in cookie
    assert client.get("/api/events", headers={"Host": "console.example"}).status_code == 200


@pytest.mark.parametrize(
    ("host", "status"),
    [
        ("localhost:8080", 200),
        ("[::1]:8080", 200),
        ("127.0.0.1", 200),
        ("rebound.example:8080", 403),
        ("localhost.example", 403),
        ("[", 403),
    ],
)
def test_without_a_token_only_a_loopback_name_is_answered(client, host, status):
    assert client.get("/api/events", headers={"Host": host}).status_code == status


@pytest.mark.parametrize(
    ("headers", "allowed"),
    [
        ({}, True),
        ({"Origin": "http://127.0.0.1:8080"}, True),
        ({"Origin": "https://proxy.example", "Sec-Fetch-Site": "same-origin"}, True),
        ({"Origin": "http://127.0.0.1:3000"}, False),
        ({"Origin": "null"}, False),
        ({"Sec-Fetch-Site": "same-site"}, False),
        ({"Sec-Fetch-Site": "cross-site"}, False),
    ],
)
def test_a_page_of_another_origin_cannot_write(client, headers, allowed):
    [alert] = client.get(ALERTS).json()["items"]
    answer = client.put(f"/api/networks/plant/alerts/{alert['id']}/acknowledgement", headers=headers)
    assert answer.status_code == (200 if allowed else 403)
    assert bool(client.get(ALERTS).json()["items"][0]["acknowledgement"]) == allowed


def test_a_body_that_is_large_or_of_no_stated_length_is_refused_unread(client):
    assert client.post("/sign-in", content=b" " * 20_000).status_code == 413
    assert client.post("/sign-in", content=iter([b"{}"])).status_code == 411


def test_pages_may_be_framed_by_no_site_and_run_only_their_own_scripts(client):
    headers = client.get("/").headers
    assert "default-src 'self'" in headers["content-security-policy"]
    assert "frame-ancestors 'none'" in headers["content-security-policy"]
    assert "unsafe" not in headers["content-security-policy"]
    assert "access-control-allow-origin" not in client.get("/api/events").headers


@pytest.mark.parametrize(
    ("path", "root"),
    [
        ("/", "./"),
        ("/networks/plant", "../"),
        ("/networks/plant/meters/a%2Fb", "../../../"),
        ("/api/docs", "../"),
    ],
)
@pytest.mark.parametrize("prefix", ["", "/cod/sagwatch"])
def test_a_page_names_its_files_by_the_way_from_itself_with_or_without_a_prefix(
    open_console, prefix, path, root
):
    page = open_console(public_url="https://proxy.example/cod/sagwatch/").get(prefix + path).text
    assert f'href="{root}static/favicon.svg"' in page


def test_a_prefix_lets_nobody_past_the_sign_in(open_console):
    client = open_console(TOKEN, "https://proxy.example/cod")
    assert client.get("/cod/api/events").status_code == 401
    assert client.get("/cod/api/events", headers={"Authorization": f"Bearer {TOKEN}"}).status_code == 200
