"""The console in Chromium, on two networks with no model."""

import math
from contextlib import closing
from datetime import datetime
from functools import partial
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer
from threading import Thread

import pytest
from playwright.sync_api import expect

from analytics.events import Event, Reading, RmsTrend, Waveform
from analytics.instants import MINUTE_US, from_datetime
from ingest.journal.writing import Journal, Received
from service.core.store.accounts import Accounts
from tests.support.web_servers import proxy

TOKEN = "a-token-for-the-tests"


@pytest.fixture
def start(serve, site_files, data_dir, mosquitto):
    return partial(serve, *site_files, data_dir=data_dir, mqtt=mosquitto)


def test_each_network_shows_its_scores_in_its_own_zone_and_names_stay_text(page, start):
    page.goto(start().url)
    expect(page.locator(".tile", has_text="impact factor")).to_contain_text("1.192")
    expect(page.locator("main")).to_contain_text("30 days to 2024-03-09")
    expect(page.locator("main")).to_contain_text("There is no map")
    expect(page.locator(".headline")).to_have_text("Sag to 0.75 pu at mill, for 80 ms", use_inner_text=True)

    page.get_by_role("link", name="pcc", exact=True).first.click()
    expect(page.locator("main")).to_contain_text("2024-03-07 22:30:00")
    expect(page.locator(".region-grid td.hit")).to_have_text(["H1", "F7"])
    expect(page.locator(".sarfi dd")).to_have_text(["7", "7", "7", "0", "0", "7", "7"])
    expect(page.locator(".tile", has_text="DRP")).to_contain_text("0.00%")
    page.get_by_label("30 days to").fill("2024-03-02")
    expect(page.locator(".tile", has_text="Impact factor")).to_contain_text("0.338")

    page.get_by_role("link", name="Rejected").click()
    expect(page.locator(".alerts b")).to_contain_text("<img src=x>")
    assert page.locator("main img").count() == 0

    page.get_by_role("link", name="Overview").click()
    expect(page.locator("main")).to_contain_text("Live events")
    page.get_by_role("combobox", name="Network").select_option("port")
    expect(page.locator(".fault-card")).to_contain_text("2024-03-02 00:00:00")


def test_the_page_says_when_the_service_is_gone_or_stuck_and_recovers_by_itself(page, start, mosquitto):
    service = start()
    page.goto(service.url)
    expect(page.locator("main")).to_contain_text("Live events")
    for lose, regain in ((service.pause, service.resume), (service.kill, service.start)):
        expect(page.locator(".connection")).to_have_text("Live")
        lose()
        expect(page.locator(".connection")).to_have_text("Offline")
        expect(page.locator(".notice")).to_contain_text("Connection to the service lost")
        regain()
    expect(page.locator(".connection")).to_have_text("Live")
    expect(page.locator(".notice")).to_have_count(0)
    mosquitto.stop()
    expect(page.locator(".connection")).to_have_text("Degraded")
    expect(page.locator(".notice")).to_contain_text("broker")


def test_a_link_leads_through_the_sign_in_to_its_page_and_the_api_page_works_offline(page, start):
    service = start(env={"SAGWATCH_HTTP_TOKEN": TOKEN})
    assert service.http.get("/metrics").status_code == 401
    page.goto(f"{service.url}/networks/plant/meters/pcc")
    page.get_by_label("Token").fill("not-the-token")
    page.keyboard.press("Enter")
    expect(page.get_by_role("alert")).to_contain_text("not this console's token")
    page.get_by_label("Token").fill(TOKEN)
    page.keyboard.press("Enter")
    expect(page.get_by_role("heading", name="Meter pcc")).to_be_visible()

    page.get_by_role("link", name="API").click()
    page.get_by_text("The networks that this service watches").click()
    page.get_by_role("button", name="Try it out").click()
    page.get_by_role("button", name="Execute").click()
    expect(page.locator(".live-responses-table")).to_contain_text("America/Fortaleza")
    assert TOKEN not in service.log


def test_a_meters_page_has_its_week_with_drp_and_drc_and_an_event_opens_its_waveform(page, start, data_dir):
    noon_us = from_datetime(datetime.fromisoformat("2024-03-12T12:00:00-03:00"))
    # At 13.8 kV, 0.92 pu is precarious and 0.88 pu critical. The sag's interval is left out, which leaves 50.
    levels = [0.92] * 4 + [0.88] + [1.0] * 45 + [0.88]
    readings = [Reading("pcc", noon_us + n * 10 * MINUTE_US, (pu, 1.0, 1.0)) for n, pu in enumerate(levels)]
    wave = tuple(1.41 * math.sin(n * math.pi / 8) * (0.5 if 32 <= n < 96 else 1) for n in range(128))
    trend = RmsTrend(-16.7, 8.33, ((1, 1, 0.8, 0.5, 0.5, 0.5, 0.8, 1), (), ()))
    sag = Event(
        "pcc",
        readings[-1].time_us,
        67,
        (0.5, None, None),
        rms=trend,
        waveform=Waveform(-33.3, 1.04, 60, (wave, (), ())),
    )
    with closing(Journal(data_dir)) as journal:
        journal.append([Received("plant", message, sag.start_us) for message in (*readings, sag)])

    page.goto(f"{start().url}/networks/plant/meters/pcc?day=2024-03-16")
    expect(page.locator(".tile.bad", has_text="DRP")).to_contain_text("8.00%")
    expect(page.locator(".tile.bad", has_text="DRC")).to_contain_text("2.00%")
    plotted = "canvas => Chart.getChart(canvas).data.datasets[0].data.map(({y}) => y).filter(y => y != null)"
    assert page.get_by_role("img", name="Ten-minute voltages").locator("canvas").evaluate(plotted) == levels

    page.get_by_role("link", name="2024-03-12 20:20:00").click()
    for title, values in (("RMS trend", trend.voltage_pu[0]), ("Waveform", wave)):
        canvas = page.locator(".panel", has=page.get_by_role("heading", name=title)).locator("canvas")
        assert canvas.evaluate(plotted) == pytest.approx(values, abs=1e-3)


@pytest.mark.parametrize("takes_prefix_off", [True, False])
def test_under_a_proxys_prefix_an_operator_signs_in_works_and_is_put_out_with_her_account(
    page, start, data_dir, takes_prefix_off
):
    with Accounts(data_dir) as accounts, proxy("/cod/sagwatch", takes_prefix_off) as front:
        token, root = accounts.add("ana", "operator", ""), f"{front.url}/cod/sagwatch"
        front.upstream_port = start(env={} if takes_prefix_off else {"SAGWATCH_PUBLIC_URL": root}).port
        page.goto(f"{root}/")
        page.get_by_label("Password or token").fill(token)
        page.keyboard.press("Enter")
        page.get_by_role("link", name="Choose a password").click()
        page.get_by_label("Present password or token").fill(token)
        for label in ("New password", "New password again"):
            page.get_by_label(label, exact=True).fill("a long enough password")
        page.keyboard.press("Enter")
        expect(page.get_by_role("status")).to_contain_text("Your password is changed")
        assert [cookie["path"] for cookie in page.context.cookies()] == ["/cod/sagwatch"]

        page.get_by_role("button", name="Sign out").click()
        page.get_by_label("Name").fill("ana")
        page.get_by_label("Password or token").fill("a long enough password")
        page.keyboard.press("Enter")
        page.get_by_role("link", name="API").click()
        page.get_by_text("The networks that this service watches").click()
        page.get_by_role("button", name="Try it out").click()
        page.get_by_role("button", name="Execute").click()
        expect(page.locator(".live-responses-table")).to_contain_text("America/Fortaleza")

        page.goto(f"{root}/networks/plant/alerts?state=all&kind=impact_factor")
        page.get_by_role("link", name="pcc").click()
        expect(page).to_have_url(f"{root}/networks/plant/meters/pcc")
        accounts.remove("ana", "")
        expect(page.get_by_role("button", name="Sign in")).to_be_visible()
    assert front.strays == []


def test_a_page_from_another_port_can_neither_read_nor_write(browser, start, tmp_path):
    service = start()
    [alert] = service.http.get("/api/alerts?kind=impact_factor").json()["items"]
    address = f"{service.url}/api/networks/plant/alerts/{alert['id']}/acknowledgement"
    (tmp_path / "other").mkdir()
    handler = partial(SimpleHTTPRequestHandler, directory=tmp_path / "other")
    attempt = "([url, method]) => fetch(url, {method}).then(() => 'answered', () => 'blocked')"
    with ThreadingHTTPServer(("127.0.0.1", 0), handler) as other, browser.new_page() as page:
        Thread(target=other.serve_forever, daemon=True).start()
        page.goto(f"http://127.0.0.1:{other.server_port}/")
        assert page.evaluate(attempt, ["/", "GET"]) == "answered"
        assert page.evaluate(attempt, [f"{service.url}/api/events", "GET"]) == "blocked"
        assert page.evaluate(attempt, [address, "PUT"]) == "blocked"
        other.shutdown()
    assert service.http.get("/api/alerts?kind=impact_factor").json()["items"] == [alert]
