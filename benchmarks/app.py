"""The app with a line list of 500 MB: python benchmarks/app.py

It times the pages while that file's project is made. Needs Linux.
"""

import re
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import httpx
import numpy as np
import polars as pl
from timing import report

ROWS = 9_200_000


def write_line_list(path: Path) -> None:
    rng = np.random.default_rng(0)
    dates = np.datetime64("2020-01-01") + np.sort(rng.integers(0, 1800, ROWS)).astype("m8[D]")
    table = pl.DataFrame(
        {
            "date": dates,
            "report_date": dates + rng.geometric(0.3, ROWS).astype("m8[D]"),
            "region": pl.Series([f"Region {n}" for n in range(27)]).gather(
                rng.integers(0, 27, ROWS)
            ),
            "age": rng.integers(0, 100, ROWS),
        }
    )
    table.with_columns(name=pl.format("Simulated person {}", pl.int_range(ROWS))).write_csv(path)


def timed_until_done(client: httpx.Client, address: str, pages: list[str]) -> list[float]:
    """Milliseconds."""
    spent = []
    while "data-job" in client.get(address).text:
        for page in pages:
            began = time.perf_counter()
            client.get(page).raise_for_status()
            spent.append(1000 * (time.perf_counter() - began))
            if spent[-1] > 200:
                print(f"  {page}: {spent[-1]:.0f} ms")
        time.sleep(0.2)
    return spent


def use(client: httpx.Client, source: Path) -> None:
    timed_until_done(client, str(client.post("/demo").url), [])
    tabs = (
        "",
        "/files",
        "/settings",
        "/analyses",
        "/analyses/excess",
        "/bulletins/2026-07-21/index.html",
    )
    pages, began = ["/", *(f"/projects/demo{tab}" for tab in tabs)], time.perf_counter()
    with source.open("rb") as file:
        upload = "/files/" + client.put("/files?name=deaths.csv", content=file).json()["id"]
    print(f"Sending {source.stat().st_size / 1e6:.0f} MB: {time.perf_counter() - began:.0f} s")
    spent = timed_until_done(client, upload, pages)
    total = re.search(r"Events in this file: ([\d,]+)", client.get(upload).text)[1]
    print(f"Read, {total} of {ROWS:,} events: {time.perf_counter() - began:.0f} s")
    job = str(client.post(f"{upload}/project", data={"title": "Large", "by": "region"}).url)
    spent += timed_until_done(client, job, pages)
    print(f"{client.get(job).url.path}: {time.perf_counter() - began:.0f} s")
    print(f"{len(spent):,} pages meanwhile: median {np.median(spent):.0f} ms")
    report("The slowest", max(spent), 200, "ms")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        write_line_list(source := Path(scratch, "deaths.csv"))
        command = ["-m", "atalaia", "serve", Path(scratch, "projects"), "--port=0", "--no-browser"]
        app = subprocess.Popen([sys.executable, *command], stdout=subprocess.PIPE, encoding="utf-8")
        try:
            link = app.stdout.readline().strip()
            settings = {"follow_redirects": True, "timeout": 60, "trust_env": False}
            with httpx.Client(base_url=link.partition("/?")[0], **settings) as client:
                client.get(link)
                use(client, source)
            status = Path(f"/proc/{app.pid}/status").read_text("utf-8")
            peak = int(re.search(r"VmHWM:\s*([0-9]+)", status)[1])
            print(f"The server's peak memory: {peak / 1e6:.2f} GB")
        finally:
            app.terminate()
            app.wait()
