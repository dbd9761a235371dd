"""Speed of detection: python benchmarks/detect_speed.py

The first check is in processor time, and needs R with the package surveillance.
The second needs Linux or macOS.
"""

import logging
import subprocess
import tempfile
import time
from pathlib import Path

import numpy as np
import polars as pl
from timing import measure, report

import atalaia
from atalaia.analyses.detect.methods import Task
from atalaia.analyses.detect.methods.farrington import farrington
from atalaia.core.periods import Period
from atalaia.core.series import Timeline
from atalaia.core.threads import on_one_thread
from atalaia.simulate.outbreaks import draw_counts, simulate_endemic

FIRST, WEEKS, JUDGED, SERIES, IN_R = 2300, 520, 156, 1000, 8
R_SCRIPT = f"""
suppressMessages(library(surveillance))
paths <- commandArgs(TRUE)
series <- sts(as.matrix(read.csv(paths[1])), frequency = 52)
control <- list(range = {WEEKS - JUDGED + 1}:{WEEKS}, b = 4, w = 3, noPeriods = 10, alpha = 0.01,
  pastWeeksNotIncluded = 26, weightsThreshold = 2.58, pThresholdTrend = 1,
  thresholdMethod = "nbPlugin")
spent <- system.time(result <- farringtonFlexible(series, control))
write.csv(upperbound(result), paths[2], row.names = FALSE, na = "")
cat(spent[["user.self"]] + spent[["sys.self"]])
"""


def as_table(counts):
    place, week = np.indices(counts.shape).reshape(2, -1)
    days = Period.WEEK.starts(FIRST + week)
    return pl.DataFrame(
        {"date": days, "place": 110000 + place, "count": counts.ravel().astype(int)}
    )


def seconds_of(work):
    """The least of three runs."""
    spent = []
    for _ in range(3):
        began = time.process_time()
        work()
        spent.append(time.process_time() - began)
    return min(spent)


def against_r(folder, rng):
    print(f"1. farrington, {JUDGED} weeks of {SERIES:,} simulated series; R does {IN_R} of them")
    mean, dispersion = simulate_endemic(SERIES, WEEKS, Period.WEEK, rng)
    counts = draw_counts(mean + 8, dispersion, rng)  # enough cases that every week is fitted
    paths = [folder / name for name in ("script.R", "counts.csv", "limits.csv")]
    paths[0].write_text(R_SCRIPT, "utf-8")
    pl.DataFrame(counts[:IN_R].T).write_csv(paths[1])
    done = subprocess.run(
        ["Rscript", *paths], capture_output=True, text=True, check=True, encoding="utf-8"
    )
    theirs = float(done.stdout) / (IN_R * JUDGED)
    print(f"   farringtonFlexible: {1e3 * theirs:.1f} ms a series-week")

    task = Task(Timeline(Period.WEEK, FIRST, FIRST + WEEKS - 1), counts, counts, WEEKS - JUDGED)
    table, start = as_table(counts), Period.WEEK.start(FIRST + WEEKS - JUDGED)
    runs = {
        "the method alone": lambda: on_one_thread(farrington)(task, 0.01),
        "atalaia.detect, table to table": lambda: atalaia.detect(
            table, by="place", method="farrington", start=start
        ),
    }
    for name, work in runs.items():
        ours = seconds_of(work) / (SERIES * JUDGED)
        print(f"   {name}: {1e6 * ours:.1f} µs, {theirs / ours:,.0f} times; target 1,000")
    limits = pl.read_csv(paths[2]).to_numpy().T
    equal = np.isclose(farrington(task, 0.01).upper[:IN_R], limits, equal_nan=True)
    print(f"   limits equal to R's: {equal.sum():,} of {equal.size:,}")


def whole_country(folder, rng):
    print("2. The command, on a CSV of simulated places and ten years, for the last week")
    source, last = folder / "country.csv", Period.WEEK.start(FIRST + WEEKS - 1)
    for places in (557, 5570):
        counts = draw_counts(*simulate_endemic(places, WEEKS, Period.WEEK, rng), rng)
        as_table(counts).write_csv(source)
        for method in ("auto", "farrington"):
            seconds, memory = measure(
                "detect", source, "--by=place", "--method", method, "--from", last
            )
            report(f"   {places:,} places, {method}", seconds, 2 if method == "auto" else 10, "s")
            report(f"   {places:,} places, {method}", memory, 2, "GB")


if __name__ == "__main__":
    logging.disable(logging.WARNING)
    with tempfile.TemporaryDirectory() as name:
        for check in (against_r, whole_country):
            check(Path(name), np.random.default_rng(2026))
