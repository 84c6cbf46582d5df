"""How smoothly the console's map pans and zooms at 20,000 buses, against the same map at 200.

    python -m benchmarks.console_map

It needs Chromium. Frames are timed in the page, while a key pans or zooms at every frame.
"""

import random
import shutil
import socket
import statistics
import tempfile
from contextlib import closing
from pathlib import Path

from playwright.sync_api import sync_playwright

from ingest.clock import now_us
from ingest.journal.database import open_database
from ingest.journal.schema import JOURNAL
from service.core.store.accounts import Accounts
from service.core.store.reading import Store
from service.core.store.schema import RESULTS
from service.entry.runtime.web import serving
from service.outputs.console.access import Access
from service.outputs.console.app import create_app
from service.site.loading import load_site
from service.site.revisions import record_revision

SIZES = (200, 20_000)
BUSES_FOR_A_FUSE = 12
MOVES = """async () => {
    const map = document.querySelector(".map-canvas");
    const keys = ["+", "+", ...Array(12).fill(["ArrowLeft", "ArrowUp", "ArrowRight", "ArrowDown"]).flat()];
    const frame = () => new Promise(requestAnimationFrame);
    const frames = [];
    let last = await frame();
    for (const key of [...keys, ...keys, ...keys, ...Array(6).fill("-")]) {
        map.dispatchEvent(new KeyboardEvent("keydown", { key }));
        const now = await frame();
        frames.push(now - last);
        last = now;
    }
    return frames;
}"""


def write_site(folder: Path, buses: int) -> Path:
    """A tree of 100 m spans that wander, with a fuse at the head of each branch."""
    draw = random.Random(1)
    places, headings = [0j], [1 + 0j]
    model = ["New Circuit.map basekv=13.8 bus1=b0"]
    site = [
        '[network]\nid = "map"\nmodel = "master.dss"\n[[meters]]\nid = "m"\nbus = "b0"\nnominal_kv = 13.8'
    ]
    for bus in range(1, buses):
        branches = bus % BUSES_FOR_A_FUSE == 1
        parent = draw.randrange(bus // 2, bus) if branches else bus - 1
        headings.append(headings[parent] * 1j ** draw.gauss(0, 0.7 if branches else 0.1))
        places.append(places[parent] + 0.1 * headings[bus])
        model.append(f"New Line.l{bus} bus1=b{parent} bus2=b{bus} length=0.1 units=km")
        if branches:
            site.append(f'[[protection]]\nid = "fuse{bus}"\nline = "l{bus}"\nfuse = "15K"')
    model += ["Set VoltageBases=[13.8]", "CalcVoltageBases", "BusCoords places.csv"]
    (folder / "places.csv").write_text(
        "".join(f"b{n},{p.real:.4f},{p.imag:.4f}\n" for n, p in enumerate(places))
    )
    (folder / "master.dss").write_text("\n".join(model))
    (folder / "site.toml").write_text("\n".join(site))
    return folder / "site.toml"


def frames_ms(folder: Path, buses: int) -> list[float]:
    site = load_site(write_site(folder, buses))
    with closing(open_database(folder, JOURNAL)) as journal:
        record_revision(journal, site, now_us())
    # The map needs no fault tables, so the pipeline is not run, and the network is entered by hand.
    with closing(open_database(folder, RESULTS)) as results:
        results.execute("INSERT INTO network (id, meters, geographic) VALUES ('map', '[]', 0)")
    with (
        Store(folder) as store,
        Accounts(folder) as accounts,
        socket.create_server(("127.0.0.1", 0)) as listener,
    ):
        app = create_app(store, [site], folder, Access("127.0.0.1", accounts), tuple)
        with serving(app, listener), sync_playwright() as playwright:
            quiet = ["--disable-background-networking", "--disable-component-update"]
            browser = playwright.chromium.launch(executable_path=shutil.which("chromium"), args=quiet)
            page = browser.new_page(viewport={"width": 1440, "height": 900})
            page.goto(f"http://127.0.0.1:{listener.getsockname()[1]}")
            page.locator(".scale-bar").wait_for(timeout=120_000)
            frames: list[float] = page.evaluate(MOVES)
            browser.close()
    return frames


def main() -> None:
    means = []
    for buses in SIZES:
        with tempfile.TemporaryDirectory() as folder:
            frames = sorted(frames_ms(Path(folder), buses))
        means.append(statistics.mean(frames))
        median, slow = frames[len(frames) // 2], frames[int(0.95 * len(frames))]
        print(f"{buses} buses: a frame takes {median:.0f} ms (median), {slow:.0f} ms (95th percentile)")
    print(f"The mean frame at {SIZES[1]} buses takes {means[1] / means[0]:.2f} times that at {SIZES[0]}.")


if __name__ == "__main__":
    main()
