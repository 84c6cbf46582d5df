"""Take the guides' pictures from a running demo: `python -m docs.screenshots CONSOLE_URL REPORT.html`.

It needs Chromium and the `dev` extra. The report is the one that the regulator's guide writes.
"""

import shutil
import sys
from pathlib import Path

from playwright.sync_api import Page, sync_playwright

IMAGES = Path(__file__).with_name("images")
_DRAWING_MS = 2_500


def save(page: Page, url: str, name: str, part: str | None = None) -> None:
    page.goto(url)
    page.wait_for_timeout(_DRAWING_MS)
    (page.locator(part) if part else page).screenshot(path=IMAGES / name)


def main(console: str, report: str) -> None:
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"))
        page = browser.new_page(viewport={"width": 1280, "height": 800})
        incidents = page.request.get(f"{console}/api/incidents?outcome=sustained").json()["items"]
        located = [incident for incident in incidents if incident["location"]]
        widest = max(located, key=lambda incident: len(incident["location"]["zone"]))
        network = f"{console}/networks/demo"

        save(page, f"{network}/incidents/{located[-1]['id']}", "incident.png")
        save(page, f"{network}/incidents/{widest['id']}", "map.png", part=".stage > :last-child")
        save(page, f"{network}/meters/substation", "meter.png")
        page.evaluate("localStorage.language = 'pt-BR'")
        save(page, f"{network}/incidents/{located[-1]['id']}", "incident.pt-BR.png")
        page.set_viewport_size({"width": 1000, "height": 800})
        save(page, Path(report).resolve().as_uri(), "report.png")


if __name__ == "__main__":
    main(*sys.argv[1:])
