"""Times a bulletin of many simulated places, and its opening: python benchmarks/large_bulletin.py

Needs Playwright and Chromium.
"""

import shutil
import tempfile
import time
from pathlib import Path

import numpy as np
import polars as pl
from playwright.sync_api import sync_playwright
from timing import measure, report

WEEKS, SHARES = 260, np.array([0.3, 0.45, 0.2, 0.05])


def write_project(folder: Path, places: int) -> None:
    rng = np.random.default_rng(0)
    place, week, delay = np.indices((places, WEEKS, len(SHARES))).reshape(3, -1)
    counts = rng.poisson(rng.lognormal(1, 1, places)[place] * SHARES[delay])
    days = np.datetime64("2019-01-07") + 7 * week
    columns = {"date": days, "report_date": days + 7 * delay + 6, "place": place, "count": counts}
    (folder / "inbox").mkdir()
    table = pl.DataFrame(columns).filter((counts > 0) & (week + delay < WEEKS))
    table.write_parquet(folder / "inbox" / "deaths.parquet")
    (folder / "atalaia.toml").write_text('version = 1\n[input]\nby = ["place"]\n', "utf-8")


def seconds_to_open(path: Path) -> tuple[float, float]:
    """Until the first screen shows, and until the list can be searched."""
    with sync_playwright() as playwright:
        page = playwright.chromium.launch(executable_path=shutil.which("chromium")).new_page()
        started = time.perf_counter()
        page.goto(path.as_uri())
        loaded = time.perf_counter() - started
        paint = page.wait_for_function("() => performance.getEntriesByType('paint')[0]?.startTime")
        return paint.json_value() / 1000, loaded


if __name__ == "__main__":
    for size in (300, 3000):
        with tempfile.TemporaryDirectory() as scratch:
            write_project(Path(scratch), size)
            seconds, memory = measure("run", scratch)
            page = next(Path(scratch).glob("bulletins/*/index.html"))
            shown, loaded = seconds_to_open(page)
            print(
                f"{size:,} places: ingest and run {seconds:.1f} s, {memory:.2f} GB; the page has "
                f"{page.stat().st_size / 1e6:.1f} MB, shows in {shown:.1f} s "
                f"and is loaded in {loaded:.1f} s"
            )
    report("The larger run", seconds, 10, "s")
