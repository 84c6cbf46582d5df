"""A night on the district, in Chromium. The screenshots are left in each test's folder (see --basetemp).

The faults are OpenDSS's, from the shared cases. The model is moved onto the globe, so that it has streets.
"""

import json
import math
import re
from datetime import UTC, datetime, timedelta
from itertools import count

import pytest
from playwright.sync_api import expect

from service.core.store.accounts import Accounts
from tests.support.console_pages import translator, words_not_in_portuguese
from tests.support.servers import Mosquitto, Service, wait_until
from tests.support.shared import shared
from tests.support.web_servers import tile_server

LATITUDE, LONGITUDE = -7.23, -35.88
KM_A_DEGREE = 111.32
METER_NAME = "Hospital <i>São</i> José"
OPERATOR = "<b>Ana</b>"
NOTE = '<img src=x onerror="alert(1)"> galho'
NAMES = f"district {METER_NAME} {OPERATOR} {NOTE} vera mv"

# Each is the hour of a fault in the `tidy` cases, and the device that cleared it.
TEMPORARY = ("2026-03-01T03", "recloser3")
BLOWN_FUSE = ("2026-03-01T01", "fuse-l730")
LOCKOUT = ("2026-03-01T07", "feeder2")


def on_the_globe(x_km, y_km):
    return LONGITUDE + x_km / KM_A_DEGREE / math.cos(math.radians(LATITUDE)), LATITUDE + y_km / KM_A_DEGREE


def write_site(folder, tiles_url):
    source = shared("networks/district")
    places = (row.split(",") for row in (source / "coords.csv").read_text().split())
    rows = ("{},{:.6f},{:.6f}\n".format(bus, *on_the_globe(float(x), float(y))) for bus, x, y in places)
    (folder / "coords.csv").write_text("".join(rows))
    (folder / "master.dss").write_text((source / "master.dss").read_text())
    settings = f"""[network]
        timezone = "America/Fortaleza"
        language = "pt-BR"
        geographic = true
        tiles = "{tiles_url}/{{z}}/{{x}}/{{y}}.png"
        tiles_credit = "<i>Mapa</i> de ruas"
    """
    site = (source / "site.toml").read_text().replace("[network]", settings)
    (folder / "site.toml").write_text(
        site.replace('id = "lv2"', f'id = "lv2"\nname = "{METER_NAME}"'), "utf-8"
    )
    return folder / "site.toml"


class District:
    """Each fault is twelve minutes after the last, and all are within the past hours."""

    def __init__(self, broker, service, tiles, tokens):
        self.broker, self.service, self.tiles, self.tokens = broker, service, tiles, tokens
        self.url = f"{service.url}/networks/district"
        self._first, self._numbers = datetime.now(UTC) - timedelta(hours=4), count()
        self._cases = [
            json.loads(row) for row in shared("cases/district/tidy.events.jsonl").read_text().splitlines()
        ]

    def get(self, path, **parameters):
        return self.service.http.get(path, params=parameters, headers=self.bearer(OPERATOR)).json()

    def bearer(self, name):
        return {"Authorization": f"Bearer {self.tokens[name]}"}

    def events_of(self, fault):
        events = [event for event in self._cases if event["start"].startswith(fault[0])]
        start = self._first + timedelta(minutes=12 * next(self._numbers))
        shift = start - min(datetime.fromisoformat(event["start"]) for event in events)
        return [
            {**event, "start": (datetime.fromisoformat(event["start"]) + shift).isoformat()}
            for event in events
        ]

    def play(self, events):
        """The incident, once all its meters are in its location."""
        self.broker.publish_events("district", events)

        def located():
            incidents = self.get("/api/incidents", since=min(event["start"] for event in events))["items"]
            whole = incidents and set(incidents[0]["meters"]) == {event["meter"] for event in events}
            return whole and incidents[0]["location"] and incidents[0]

        return wait_until(located, "the fault's location")

    def sign_in(self, page, name, language, path=""):
        page.goto(self.url + path)
        if language == "en":
            page.get_by_role("button", name="English").click()
        page.get_by_label(translator(language)("Password or token")).fill(self.tokens[name])
        page.keyboard.press("Enter")


@pytest.fixture(scope="module")
def district(tmp_path_factory):
    folder = tmp_path_factory.mktemp("district")
    (folder / "data").mkdir()
    with Accounts(folder / "data") as accounts:
        tokens = {
            OPERATOR: accounts.add(OPERATOR, "operator", ""),
            "vera": accounts.add("vera", "viewer", ""),
        }
        accounts.set_password(accounts.by_token(tokens[OPERATOR]), "a password of her own")
    with (
        tile_server() as tiles,
        Mosquitto(folder / "broker") as broker,
        Service(
            folder / "serve", write_site(folder, tiles.url), mqtt=broker, data_dir=folder / "data"
        ) as service,
    ):
        yield District(broker, service, tiles, tokens)


class Desk:
    """An operator at one screen, in one language."""

    def __init__(self, page, language, folder):
        self.page, self.language, self.folder, self.t = page, language, folder, translator(language)
        self.card = page.locator(".fault-card")

    def press(self, text, role="button", within=None):
        (within or self.page).get_by_role(role, name=self.t(text)).first.click()

    def go_to(self, section):
        self.press(section, "link", self.page.locator(".sections"))
        expect(self.page.locator(".sections [aria-current]")).to_contain_text(self.t(section))
        expect(self.page.locator(".judged-on")).to_have_count(0)
        self.page.mouse.move(0, 0)

    def look(self, name):
        """The page fits the screen, shows people's texts as text, and has no word of another language."""
        # The warning of the service's start stays until the page next asks for the service's health.
        expect(self.page.locator("body")).not_to_contain_text("are being prepared", timeout=60_000)
        self.page.evaluate("scrollTo(0, 0)")
        self.page.screenshot(path=self.folder / f"{name}.png", full_page=True)
        assert self.page.evaluate("document.documentElement.scrollWidth") <= self.page.viewport_size["width"]
        assert self.page.locator("main img, .map-corner i, a i, .account-name b").count() == 0
        if self.language == "pt-BR":
            assert words_not_in_portuguese(self.page, NAMES) == set(), name

    def acknowledge(self):
        expect(self.card.locator("header .badge")).to_have_text(self.t("Not acknowledged"))
        self.press("Acknowledge", within=self.card)
        expect(self.card.locator("header .badge")).to_have_text(self.t("Acknowledged|fault"))

    def click_the_starting_point(self):
        self.page.locator(".map-canvas").scroll_into_view_if_needed()
        box = self.page.locator(".map-canvas .symbol.fault .ring").bounding_box()
        self.page.mouse.click(box["x"] + box["width"] / 2, box["y"] + box["height"] / 2)

    def record_finding(self, cause, note=""):
        self.page.locator("form.finding [name=cause]").select_option(cause)
        self.page.locator("form.finding [name=note]").fill(note)
        self.press("Record the finding")
        expect(self.page.get_by_role("button", name=self.t("Remove the finding"))).to_be_visible()


@pytest.mark.parametrize("language", ["pt-BR", "en"])
@pytest.mark.parametrize("screen", ["desktop", "phone"])
def test_night(district, open_page, tmp_path, screen, language):
    page = open_page() if screen == "desktop" else open_page(390, 844, is_mobile=True, has_touch=True)
    desk = Desk(page, language, tmp_path)
    t, card, supply = desk.t, desk.card, page.locator(".tile").first
    district.sign_in(page, OPERATOR, language)

    temporary = district.play(district.events_of(TEMPORARY))
    expect(card).to_contain_text(t("Temporary fault"))
    expect(card.locator(".headline")).to_contain_text(t("Behind {device}", device=TEMPORARY[1]))
    expect(card).to_contain_text(t("No crew is needed now."))
    expect(card).not_to_contain_text(t("Send a crew."))
    desk.look("1-temporary")
    desk.acknowledge()
    desk.press("Open the incident", "link")
    page.get_by_label(t("Nothing found")).check()
    desk.record_finding("unknown")
    desk.go_to("Overview")

    fuse = district.play(district.events_of(BLOWN_FUSE))
    expect(card).to_contain_text(t("Take a spare link for {device}.", device=BLOWN_FUSE[1]))
    expect(card).to_contain_text(t("Send a crew."))
    expect(card.locator("a[href^='geo:-7.']")).to_be_visible()
    desk.look("2-blown-fuse")
    desk.acknowledge()
    desk.press("Open the incident", "link")
    expect(page.locator("form.finding")).to_be_visible()
    desk.click_the_starting_point()
    desk.look("3-picking-the-point")
    desk.press("The fault was here")
    desk.record_finding("vegetation", NOTE)
    expect(page.locator(".note")).to_have_text(NOTE)
    desk.look("4-found")
    desk.go_to("Overview")

    events = district.events_of(LOCKOUT)
    dark = [event for event in events if max(event["voltage_pu"].values()) < 0.1]
    district.broker.publish_events("district", [{**event, "duration_ms": None} for event in dark])
    trip = {"time": dark[0]["start"], "lockout": True}
    district.broker.publish(f"sagwatch/district/{LOCKOUT[1]}/trip", json.dumps(trip))
    lockout = district.play([event for event in events if event not in dark])
    expect(supply).to_contain_text(t("{count} outage", count=1))
    expect(card.locator(".headline")).to_contain_text(t("Behind {device}", device=LOCKOUT[1]))
    expect(card).to_contain_text(t("Sustained fault"))
    expect(page.locator(".legend")).to_contain_text(t("Supply lost"))
    desk.look("5-lockout")
    going_on = district.get(f"/api/networks/district/events/{dark[0]['meter']}", start=dark[0]["start"])
    assert [event["open"] for event in going_on["items"]] == [True]
    desk.acknowledge()
    expect(supply).to_contain_text(t("{count} outage", count=1))

    district.broker.publish_events("district", [{**event, "duration_ms": 480_000} for event in dark])
    expect(supply).to_contain_text(t("None reported"))
    expect(card).to_contain_text(t("Supply is back."))
    desk.look("6-restored")
    desk.press("Open the incident", "link")
    page.get_by_label(t("Line where it was found")).fill("L403")
    desk.record_finding("vehicle")

    desk.go_to("Incidents")
    desk.look("7-incidents")
    for label, choice in (("Outcome", "sustained"), ("Feeder", "feeder3")):
        page.get_by_label(t(label)).select_option(choice)
        expect(page).to_have_url(re.compile(choice))
    expect(page.locator("tbody tr", has_not_text=BLOWN_FUSE[1])).to_have_count(0)
    expect(page.locator(f"a[href$='{fuse['id']}']")).to_be_visible()
    for number, section, text in ((8, "Operations", t("Lockout")), (9, "Meters", METER_NAME)):
        desk.go_to(section)
        expect(page.locator("main")).to_contain_text(text)
        desk.look(f"{number}-{section.lower()}")
    desk.press("Who did what", "link")
    expect(page.locator("main")).to_contain_text(NOTE)
    desk.look("10-log")

    stored = [
        district.get(f"/api/networks/district/incidents/{one['id']}") for one in (temporary, fuse, lockout)
    ]
    assert [one["outcome"] for one in stored] == ["temporary", "sustained", "sustained"]
    nothing, point, line = (one["finding"] for one in stored)
    assert nothing["nothing_found"]
    assert point["point"]["latitude"] == pytest.approx(fuse["location"]["point"]["latitude"], abs=2e-4)
    assert (line["line"], line["cause"], line["by"]) == ("l403", "vehicle", OPERATOR)
    for one in stored:
        [alert] = [alert for alert in one["alerts"] if alert["kind"] == "fault_located"]
        assert (alert["active"], alert["acknowledgement"]["by"]) == (True, OPERATOR)


def test_a_switching_recorded_on_the_map_is_shown_as_it_was_at_the_fault(district, page, tmp_path):
    incident, desk = district.play(district.events_of(BLOWN_FUSE)), Desk(page, "pt-BR", tmp_path)
    district.sign_in(page, OPERATOR, "pt-BR", f"/incidents/{incident['id']}")
    judged_on, open_switches = page.locator(".judged-on"), page.locator(".map-canvas .symbol.open")
    expect(judged_on).to_contain_text("Revisão 1")
    expect(judged_on).to_contain_text("Todas como estão no modelo")

    desk.press("Record a switching")
    page.get_by_label("Chave, trecho ou equipamento").fill("fuse-l44x")
    desk.press("A minute before this fault")
    desk.press("Record the switching")
    expect(page.locator("dialog .failure")).to_contain_text("o nome mais parecido é")
    page.screenshot(path=tmp_path / "dialog.png")
    page.get_by_label("Chave, trecho ou equipamento").fill("FUSE-L4")
    desk.press("Record the switching")
    expect(judged_on).to_contain_text("l4 Aberta")

    later = datetime.fromisoformat(incident["start"]) + timedelta(minutes=5)
    closing = {"switch": "l4", "closed": True, "time": later.isoformat()}
    path = "/api/networks/district/switchings"
    assert (
        district.service.http.post(path, json=closing, headers=district.bearer(OPERATOR)).status_code == 201
    )
    page.reload()
    desk.press("Show the whole network")
    expect(open_switches).to_have_count(3)
    expect(page.locator(".legend")).to_contain_text("Trecho desenergizado")
    desk.look("at-the-fault")
    desk.go_to("Overview")
    expect(open_switches).to_have_count(2)
    expect(page.locator(".legend")).not_to_contain_text("Trecho desenergizado")
    listed = district.get("/api/switchings")["items"]
    assert [(one["switch"], one["closed"]) for one in listed] == [("fuse-l4", False), ("l4", True)]


def test_a_viewer_sees_the_streets_and_the_scale_and_downloads_the_place_but_has_nothing_to_press(
    district, page
):
    incident = district.play(district.events_of(LOCKOUT))
    district.tiles.asked.clear()
    district.sign_in(page, "vera", "en", f"/incidents/{incident['id']}")
    expect(page.locator(".map-corner")).to_contain_text("<i>Mapa</i> de ruas")
    expect(page.get_by_role("button", name=re.compile("Acknowledge|Record"))).to_have_count(0)

    start = incident["location"]["point"]
    (zoom, _, _), referrer = wait_until(lambda: district.tiles.asked, "a tile")[0]
    north = math.log(math.tan(math.pi / 4 + math.radians(start["latitude"]) / 2)) / math.tau
    tile = (zoom, int((0.5 + start["longitude"] / 360) * 2**zoom), int((0.5 - north) * 2**zoom))
    wait_until(lambda: tile in dict(district.tiles.asked), "the tile that holds the fault")
    assert referrer == f"{district.service.url}/"

    page.get_by_role("button", name="Show the whole network").click()
    expect(page.locator(".map-canvas")).not_to_have_class(re.compile("zoomed"))
    places = dict(row.split(",", 1) for row in shared("networks/district/coords.csv").read_text().split())
    apart_km = math.dist(*(map(float, places[bus].split(",")) for bus in ("b288", "b963")))
    boxes = [page.get_by_role("link", name=f"Meter {name}").bounding_box() for name in ("f1end", "f3end")]
    bar = page.locator(".scale-bar")
    km_a_pixel = float(bar.inner_text().removesuffix(" km")) / bar.bounding_box()["width"]
    assert math.dist(*((box["x"], box["y"]) for box in boxes)) * km_a_pixel == pytest.approx(
        apart_km, rel=0.03
    )

    with page.expect_download() as download:
        page.get_by_role("link", name="GeoJSON").click()
    first, *lines = json.loads(download.value.path().read_text())["features"]
    assert first["geometry"]["coordinates"] == pytest.approx([start["longitude"], start["latitude"]])
    zone = [line["properties"]["line"] for line in lines if line["properties"]["in_zone"]]
    assert set(zone) == set(incident["location"]["zone"])
    assert {line["geometry"]["type"] for line in lines} == {"LineString"}


def test_a_finding_at_coordinates_takes_the_nearest_line_and_acknowledges_the_alert(district):
    incident = district.play(district.events_of(TEMPORARY))
    path = f"/api/networks/district/incidents/{incident['id']}"
    places = dict(row.split(",", 1) for row in shared("networks/district/coords.csv").read_text().split())
    (x1, y1), (x2, y2) = (map(float, places[bus].split(",")) for bus in ("b772", "b773"))
    longitude, latitude = on_the_globe(0.75 * x1 + 0.25 * x2, 0.75 * y1 + 0.25 * y2)

    def put(**finding):
        return district.service.http.put(f"{path}/finding", json=finding, headers=district.bearer(OPERATOR))

    assert "km from the nearest line" in put(latitude=longitude, longitude=latitude).json()["detail"]
    point = put(latitude=latitude, longitude=longitude).json()["point"]
    assert (point["line"], point["fraction"]) == ("l773", pytest.approx(0.25, abs=0.01))
    [alert] = [alert for alert in district.get(path)["alerts"] if alert["kind"] == "fault_located"]
    assert (alert["active"], alert["acknowledgement"]["by"]) == (True, OPERATOR)
