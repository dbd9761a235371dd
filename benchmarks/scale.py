"""Times a national morning run on simulated deaths: python benchmarks/scale.py [OTHER_SRC]

At a tenth of the days and then at all 3,650, so that growth shows. The first load is slow.
"""

import argparse
import os
import shutil
import tempfile
from itertools import product
from pathlib import Path

import numpy as np
import polars as pl
from timing import measure, report

from atalaia.core.calendars import Calendar
from atalaia.simulate import reporting

STATES, AGES = (
    27,
    {"0-14": 0.04, "15-44": 0.12, "45-64": 0.24, "65-74": 0.2, "75-84": 0.22, "85+": 0.18},
)
DAILY_DEATHS = 8220
TODAY = np.datetime64("2024-10-15")


def write_inbox(inbox: Path, days: int) -> int:
    rng, dates = np.random.default_rng(0), TODAY - np.arange(days + 1)[::-1]
    hazards = reporting.office_hazards(dates, Calendar("BR"))
    sizes = 1 / np.arange(2, STATES + 2)
    parts = []
    for (state, size), (age, share) in product(enumerate(sizes / sizes.sum()), AGES.items()):
        deaths = rng.poisson(DAILY_DEATHS * size * share, len(dates))
        labels = {"region": pl.lit(f"State {state + 1}"), "age_group": pl.lit(age)}
        parts.append(reporting.report(dates, deaths, hazards, rng).with_columns(**labels))
    reports = pl.concat(parts).filter(pl.col("report_date") <= TODAY.item())
    for (day,), rows in reports.partition_by("report_date", as_dict=True).items():
        rows.write_csv(inbox / f"deaths_{day}.csv")
    return reports["count"].sum()


def timed_run(folder: Path, source: Path) -> tuple[float, float, float]:
    """Seconds, seconds of processor, and GB."""
    before = sum(os.times()[2:4])
    seconds, memory = measure("run", folder, source=source)
    return seconds, sum(os.times()[2:4]) - before, memory


def morning(folder: Path, days: int, source: Path) -> None:
    (inbox := folder / "inbox").mkdir(parents=True)
    deaths = write_inbox(inbox, days)
    settings = 'version = 1\n[input]\nby = ["region", "age_group"]\n[calendar]\nholidays = "BR"\n'
    (folder / "atalaia.toml").write_text(settings, "utf-8")
    print(f"{source}: {deaths:,} deaths in {days:,} daily files", flush=True)
    newest = shutil.move(inbox / f"deaths_{TODAY}.csv", folder)
    seconds, busy, _ = timed_run(folder, source)
    report(f"  The first run ({busy:.0f} s of processor)", seconds, 60, "s")
    shutil.move(newest, inbox)
    seconds, busy, memory = timed_run(folder, source)
    report(f"  The next morning's ({busy:.1f} s of processor)", seconds, 5, "s")
    report("  The next morning's", memory, 2, "GB")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("other", nargs="*", type=Path, help="another checkout's src, to compare")
    parser.add_argument("--days", nargs="+", type=int, default=(365, 3650))
    asked = parser.parse_args()
    for other in asked.other:
        if not (other / "atalaia").is_dir():  # or the installed copy would be timed in its name
            parser.error(f"{other} has no folder atalaia")
    for length, tree in product(asked.days, [Path(__file__).parents[1] / "src", *asked.other]):
        with tempfile.TemporaryDirectory() as scratch:
            morning(Path(scratch), length, tree)
