"""Times a national morning run on simulated deaths: python benchmarks/scale.py

At a tenth of the days and then at all 3,650, so that growth shows. The first load is slow.
"""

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


def morning(folder: Path, days: int) -> None:
    (inbox := folder / "inbox").mkdir(parents=True)
    deaths = write_inbox(inbox, days)
    settings = 'version = 1\n[input]\nby = ["region", "age_group"]\n[calendar]\nholidays = "BR"\n'
    (folder / "atalaia.toml").write_text(settings, "utf-8")
    newest = shutil.move(inbox / f"deaths_{TODAY}.csv", folder)
    print(
        f"{deaths:,} deaths in {days:,} daily files. "
        f"The first run: {measure('run', folder)[0]:.0f} s"
    )
    shutil.move(newest, inbox)
    seconds, memory = measure("run", folder)
    report("  The next morning's", seconds, 30, "s")
    report("  The next morning's", memory, 4, "GB")


if __name__ == "__main__":
    for length in (365, 3650):
        with tempfile.TemporaryDirectory() as scratch:
            morning(Path(scratch), length)
