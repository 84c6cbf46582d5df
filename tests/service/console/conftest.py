"""Two small networks with no model, filled through the real pipeline, and a browser."""

import json
import shutil
from contextlib import ExitStack

import pytest
from fastapi.testclient import TestClient
from playwright.sync_api import expect, sync_playwright

from service.core.store.accounts import Accounts
from service.core.store.reading import Store
from service.outputs.console.access import Access
from service.outputs.console.app import create_app
from service.site.loading import load_site
from tests.support.command import sagwatch
from tests.support.processes import DEADLINE_S, require

SITES = {
    "plant": """
        network = { id = "plant", timezone = "America/Fortaleza" }
        meters = [{ id = "pcc", nominal_kv = 13.8 }, { id = "mill", nominal_kv = 0.38 }]
    """,
    "port": """
        network = { id = "port" }
        meters = [{ id = "quay", nominal_kv = 69 }]
        protection = [{ id = "Main", line = "l1", fuse = "15K" }]
    """,
}


def event(meter, start, duration_ms, **voltage_pu):
    return {"meter": meter, "start": start, "duration_ms": duration_ms, "voltage_pu": voltage_pu}


# At pcc: seven sags in region F (0.36 each) and a swell in H (0.02), which make 2.54 / 2.13 = 1.192.
RECORDS = {
    "plant": [
        *(event("pcc", f"2024-03-0{day}T22:30:00-03:00", 2000, A=0.5) for day in range(1, 8)),
        event("pcc", "2024-03-08T10:00:00-03:00", 200, B=1.15),
        event("mill", "2024-03-09T10:00:00-03:00", 80, A=0.75, C=0.8),
        {"meter": "pcc", "time": "2024-03-09T12:00:00-03:00", "voltage_pu": {"A": 0.99, "B": 1.01}},
        event('=HYPERLINK("x")<img src=x>', "2024-03-09T11:00:00-03:00", 80, A=0.5),
    ],
    "port": [
        event("quay", "2024-03-02T00:00:00+00:00", 50, C=0.3),
        {"device": "Main", "time": "2024-03-02T00:00:00.050Z", "current_a": {"C": 900}},
        {"switch": "Main", "time": "2024-03-02T01:00:00Z", "closed": False},
    ],
}


@pytest.fixture(scope="session")
def imported(tmp_path_factory):
    """A folder with both site files and their data folder. Tests that write use `data_dir`."""
    folder = tmp_path_factory.mktemp("imported")
    for name, site in SITES.items():
        (folder / f"{name}.toml").write_text(site)
        (folder / f"{name}.jsonl").write_text("".join(json.dumps(record) + "\n" for record in RECORDS[name]))
        done = sagwatch("import", f"{name}.toml", f"{name}.jsonl", "--data-dir", "data", cwd=folder)
        assert done.returncode == 0, done.stderr
    return folder


@pytest.fixture
def site_files(imported):
    return [imported / f"{name}.toml" for name in SITES]


@pytest.fixture
def data_dir(imported, tmp_path):
    return shutil.copytree(imported / "data", tmp_path / "data")


@pytest.fixture
def open_console(site_files, data_dir):
    """Gives a client that calls the application in this process."""
    with ExitStack() as stack:

        def start(token=None, public_url=None):
            store = stack.enter_context(Store(data_dir))
            access = Access("127.0.0.1", stack.enter_context(Accounts(data_dir)), token)
            sites = [load_site(path) for path in site_files]
            app = create_app(store, sites, data_dir, access, tuple, public_url)
            return stack.enter_context(TestClient(app, base_url="http://127.0.0.1:8080"))

        yield start


@pytest.fixture
def client(open_console):
    return open_console()


@pytest.fixture(scope="module")
def browser():
    executable = require("chromium")
    quiet = ["--disable-background-networking", "--disable-component-update", "--disable-quic"]
    expect.set_options(timeout=DEADLINE_S * 1000)
    with (
        sync_playwright() as playwright,
        playwright.chromium.launch(executable_path=executable, args=quiet) as chromium,
    ):
        yield chromium


@pytest.fixture
def open_page(browser):
    """In a zone that no site has. A script error, a policy breach or an outside request fails the test."""
    complaints = []

    def logged(message):
        if message.type == "error" and not message.text.startswith("Failed to load resource"):
            complaints.append(message.text)

    def requested(request):
        if not request.url.startswith(("http://127.0.0.1:", "data:")):
            complaints.append(request.url)

    with ExitStack() as stack:

        def open_one(width=1440, height=900, **options):
            viewport = {"width": width, "height": height}
            context = browser.new_context(timezone_id="Asia/Tokyo", viewport=viewport, **options)
            page = stack.enter_context(context).new_page()
            page.set_default_timeout(DEADLINE_S * 1000)
            page.on("pageerror", lambda error: complaints.append(error.stack))
            page.on("console", logged)
            page.on("request", requested)
            return page

        yield open_one
    assert complaints == []


@pytest.fixture
def page(open_page):
    return open_page()
