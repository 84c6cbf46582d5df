"""The console in Chromium, on the demo network, with faults that OpenDSS solves and Mosquitto carries."""

import re
import time
from itertools import count

import pytest
from playwright.sync_api import expect

from ingest.meters.native import encode
from precompute.simulation.faults import Fault
from precompute.simulation.simulator import Simulator
from service.examples.catalogue import example_site
from service.site.loading import load_site
from tests.support.command import sagwatch_json
from tests.support.console_pages import translator, words_not_in_portuguese
from tests.support.servers import Mosquitto, Service, wait_until

MARKUP = '<img src=x onerror="window.broken=1"> & ${1} "kite"'
PAINTED_PIXELS = """canvas => canvas.getContext("2d").getImageData(0, 0, canvas.width, canvas.height)
    .data.filter((value, index) => index % 4 === 3 && value > 0).length"""
COUNT_SOUNDS = """window.sounds = 0;
const start = OscillatorNode.prototype.start;
OscillatorNode.prototype.start = function () { window.sounds++; start.call(this); };"""


class Grid:
    """Each fault is newer than the last, and all are within the past day."""

    def __init__(self, broker, service):
        self.site = load_site(example_site("demo"))
        self.starts_us = count((int(time.time()) - 12 * 3600) * 10**6, 1800 * 10**6)
        self.broker, self.service, self.url = broker, service, service.url

    def publish_fault(self, line):
        # A new simulator each time, so that the meters' noise does not depend on which tests ran before.
        site = self.site
        simulator = Simulator(site.network.model, site.meters, site.protection, site.faults, seed=1)
        fault = simulator.apply(Fault(line, 0.5, "LG", "A", 1.0), next(self.starts_us))
        self.broker.publish_events("demo", [encode(event) for event in fault.events])
        return fault

    def located_fault(self, line):
        """The incident, once it holds every event."""
        fault = self.publish_fault(line)

        def complete():
            newest = self.service.http.get("/api/incidents?order=newest&limit=1").json()["items"]
            incident = (
                newest and self.service.http.get(f"/api/networks/demo/incidents/{newest[0]['id']}").json()
            )
            whole = incident and all(encode(event) in incident["events"] for event in fault.events)
            analysed = whole and set(incident["meters"]) == {event.meter for event in fault.events}
            return analysed and incident["location"] and incident

        return wait_until(complete, f"the fault on {line}")


@pytest.fixture(scope="module")
def grid(tmp_path_factory):
    folder = tmp_path_factory.mktemp("live")
    with (
        Mosquitto(folder / "broker") as broker,
        Service(folder / "serve", example_site("demo"), mqtt=broker) as service,
    ):
        yield Grid(broker, service)


def test_a_fault_published_over_mqtt_appears_on_the_open_page_with_its_line_marked(page, grid):
    page.goto(grid.url)
    expect(page.locator("network-map .wires")).to_be_visible()
    page.evaluate("window.neverReloaded = true")

    grid.publish_fault("east14")

    card = page.locator(".fault-card")
    expect(card).to_contain_text("Start at east14")
    expect(card).to_contain_text("from bus e13 towards e14")
    expect(card).to_contain_text("Not acknowledged")
    marked = page.locator('path.candidate[data-line="east14"]')
    expect(marked).to_be_visible()
    expect(page.locator(".label.fault")).to_contain_text("east14")
    assert page.locator("path.candidate").last.get_attribute("data-line") == "east14"
    assert page.locator(".wires").evaluate(PAINTED_PIXELS) > 1000
    assert page.evaluate("window.neverReloaded")


def test_an_earlier_fault_stays_on_the_map_until_it_is_acknowledged_by_keyboard(page, grid):
    earlier = grid.located_fault("north5")
    grid.located_fault("west10")
    line = earlier["location"]["candidates"][0]["line"]
    page.goto(grid.url)
    marker = page.get_by_role("link", name=f"Other fault near {line}")
    marker.click()
    expect(page).to_have_url(f"{grid.url}/networks/demo/incidents/{earlier['id']}")
    expect(page.get_by_role("heading", level=1)).to_contain_text("Incident of")

    for _ in range(10):
        page.keyboard.press("Tab")
        if page.evaluate("document.activeElement.innerText") == "Acknowledge":
            break
    page.keyboard.press("Enter")

    expect(page.locator(".fault-card header .badge")).to_have_text("Acknowledged")
    page.go_back()
    expect(page.locator(".label.fault")).to_be_visible()
    expect(marker).to_have_count(0)


def test_a_crews_finding_stays_text_survives_updates_and_makes_the_hit_rate(page, grid):
    incident = grid.located_fault("east5")
    best = incident["location"]["candidates"][0]["line"]
    page.goto(f"{grid.url}/networks/demo/incidents/{incident['id']}")
    page.get_by_label("Line where it was found").fill("eastt5")
    page.get_by_label("Note").fill(MARKUP)
    page.get_by_label("Your name").fill("<b>desk</b>")
    page.get_by_role("button", name="Record the finding").click()
    expect(page.locator("form .failure")).to_contain_text('the nearest name is "east5"')

    page.get_by_label("Line where it was found").fill(best.upper())
    grid.broker.publish("sagwatch/demo/hospital/event", "not JSON")
    expect(page.get_by_role("link", name="Rejected 1")).to_be_visible()
    page.keyboard.press("Enter")

    expect(page.locator(".note")).to_have_text(MARKUP)
    expect(page.get_by_text("by <b>desk</b>")).to_be_visible()
    assert page.locator("main img").count() == 0
    page.get_by_role("link", name="Incidents").click()
    expect(page.locator(".tile", has_text="Found on the first line")).to_contain_text(
        "100%1 of 1 crew finding"
    )


def test_the_map_zooms_pans_and_names_a_line_by_keyboard_and_pointer(page, grid):
    page.goto(grid.url)
    lines = page.locator("network-map .lines")
    expect(page.locator(".symbol.source").first).to_be_visible()
    place = lines.get_attribute("transform")

    def view():
        x, _, scale = map(float, re.findall(r"-?[\d.]+", lines.get_attribute("transform")))
        return x, scale

    _, whole = view()
    page.locator(".map-canvas").focus()
    page.keyboard.press("+")
    expect(lines).not_to_have_attribute("transform", place)
    left, zoomed = view()
    assert zoomed > 1.5 * whole
    page.keyboard.press("ArrowRight")
    wait_until(lambda: view()[0] < left, "the map to pan")
    page.keyboard.press("0")
    expect(lines).to_have_attribute("transform", place)
    page.get_by_role("link", name="Meter east-end").hover()
    expect(page.locator(".map-readout")).to_contain_text("east19")


def test_what_is_under_the_pointer_stays_there_while_a_new_alert_sounds(open_page, grid):
    first = grid.located_fault("north3")
    overview, alerts = open_page(), open_page()
    overview.add_init_script(COUNT_SOUNDS)
    overview.goto(grid.url)
    alerts.goto(f"{grid.url}/networks/demo/alerts?kind=fault_located")
    overview.get_by_role("button", name="Sound for new alerts").click()
    places = {}
    for page, holder in ((overview, ".fault-card"), (alerts, ".alerts li")):
        button = page.locator(holder).first.get_by_role("button", name="Acknowledge")
        button.hover()
        box = button.bounding_box()
        places[page] = (box["x"] + box["width"] / 2, box["y"] + box["height"] / 2)
    assert overview.evaluate("window.sounds") == 1

    second = grid.located_fault("east9")

    def acknowledged():
        listed = grid.service.http.get("/api/alerts?kind=fault_located&state=acknowledged").json()["items"]
        return {alert["incident"] for alert in listed} & {first["id"], second["id"]}

    for page in places:
        expect(page.get_by_role("button", name="Show 1 newer")).to_be_visible()
    assert overview.evaluate("window.sounds") > 1
    overview.mouse.dblclick(*places[overview], delay=300)
    expect(alerts.locator(".alerts li").first.get_by_role("button", name="Undo")).to_be_visible()
    assert acknowledged() == {first["id"]}
    alerts.mouse.click(*places[alerts])
    wait_until(lambda: acknowledged() == set(), "the acknowledgement to be undone")

    overview.mouse.move(0, 0)
    opens = overview.get_by_role("link", name="Open the incident")
    expect(opens).to_have_attribute("href", f"/networks/demo/incidents/{second['id']}")


@pytest.mark.parametrize(("width", "language"), [(1440, "en"), (360, "pt-BR")])
def test_every_page_opens_at_its_own_address_in_its_language_and_fits_the_screen(
    open_page, grid, width, language
):
    incident = grid.located_fault("west4")
    page, t = open_page(width), translator(language)
    if language == "pt-BR":
        page.goto(grid.url)
        page.get_by_role("button", name="Português").click()
        expect(page.locator("html")).to_have_attribute("lang", "pt-BR")
    names = " ".join(
        [
            "demo",
            *(f"{meter.id} {meter.bus} {meter.name or ''}" for meter in grid.site.meters),
            MARKUP,
            "desk",
        ]
    )
    names += " class"  # a key of the site file, which a TRV verdict names as assumed
    for path, text, charts in [
        ("", "What to do", 0),
        ("/incidents", "Found on the first line", 0),
        (f"/incidents/{incident['id']}", "Rate of rise, kV/µs", 1),
        ("/meters", "Impact factor", 0),
        ("/meters/west-mid", "PRODIST regions", 2),
        ("/equipment", "Superseded", 0),
        ("/equipment/breaker-west", "What would pass", 2),
        ("/equipment/fuse-north12", "Not assessed", 0),
        ("/alerts", "TRV superseded", 0),
        ("/rejected", "Rejected messages", 0),
        ("/operations", "Switchings", 0),
        ("/activity", "Who did what", 0),
        ("/account", "This console has no accounts.", 0),
        ("/meters/demo/", "Not found", 0),
    ]:
        page.goto(f"{grid.url}/networks/demo{path}")
        expect(page.locator("main")).to_contain_text(t(text))
        if path == "/meters":
            expect(page.locator("main")).to_contain_text("west-mid")
        expect(page.locator("chart-view canvas")).to_have_count(charts)
        assert page.evaluate("document.documentElement.scrollWidth") <= width, path
        if language == "pt-BR":
            assert words_not_in_portuguese(page, names) == set(), path


def test_query_reads_the_folder_of_a_running_service(grid):
    incident = grid.located_fault("north8")
    listed = sagwatch_json(
        "query", "incidents", "--newest", "--limit", 1, "--data-dir", grid.service.data_dir
    )
    assert [item["id"] for item in listed["items"]] == [incident["id"]]
