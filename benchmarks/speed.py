"""Times the nowcast, the demo and --help, on simulated data: python benchmarks/speed.py

R's surveillance::nowcast is timed too, if Rscript and that package are installed.
"""

import shutil
import subprocess
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

import numpy as np
import polars as pl
from timing import measure, report

import atalaia
from atalaia.core.calendars import Calendar
from atalaia.simulate import reporting

TODAY, MAX_DELAY = "2024-10-15", 21
# Its usual method with truncation, which needs no sampler. It is spared all but the last 60 days.
R_SCRIPT = """
suppressMessages(library(surveillance))
rows <- read.csv(commandArgs(TRUE)[1], colClasses = c("Date", "Date", "integer"))
now <- max(rows$report_date)
rows <- rows[rows$date > now - 60, ]
events <- rows[rep(seq_len(nrow(rows)), rows$count), 1:2]
prior <- structure("poisgamma", mean.lambda = 300, var.lambda = 10000)
control <- list(N.tInf.max = 700, N.tInf.prior = prior, nSamples = 1000)
cat("\\n", system.time(nowcast(now, now - 14:1, events, "date", "report_date",
    method = "bayes.trunc", D = 21, m = 39, control = control))[["elapsed"]])
"""


def simulated(level: float, days: int, seed: int = 0) -> pl.DataFrame:
    rng, dates = np.random.default_rng(seed), np.datetime64(TODAY) - np.arange(days)[::-1]
    hazards = reporting.office_hazards(dates, Calendar("PT"))
    reports = reporting.report(dates, rng.poisson(level, days), hazards, rng)
    return reports.filter(pl.col("report_date") <= dates[-1].item())


def median_seconds(work: Callable[[], object], times: int) -> float:
    spans = []
    for _ in range(times):
        started = time.perf_counter()
        work()
        spans.append(time.perf_counter() - started)
    return float(np.median(spans))


def main(folder: Path) -> None:
    report("atalaia --help", float(np.median([measure("--help")[0] for _ in range(7)])), 0.3, "s")
    seconds, memory = measure("demo", folder / "demo")
    report("atalaia demo", seconds, 6, "s")
    report("atalaia demo", memory, 1, "GB")

    one, file = simulated(300, 1826), folder / "one.csv"
    one.write_csv(file)
    ours = median_seconds(lambda: atalaia.nowcast(one, calendar="PT", max_delay=MAX_DELAY), 15)
    report("One series of five years, from a table in memory", 1000 * ours, 30, "ms")
    if shutil.which("Rscript"):
        (folder / "peer.R").write_text(R_SCRIPT, "utf-8")
        done = subprocess.run(
            ["Rscript", folder / "peer.R", file],
            capture_output=True,
            text=True,
            check=True,
            encoding="utf-8",
        )
        theirs = float(done.stdout.split()[-1])
        print(
            f"R's surveillance::nowcast on its last 60 days: {theirs:.1f} s, "
            f"{theirs / ours:.0f} times as long"
        )

    common = ["--calendar", "PT", "--max-delay", MAX_DELAY]
    strata = (
        simulated(0.5 + n % 20, 1826, n).with_columns(place=pl.lit(f"p{n}")) for n in range(1000)
    )
    pl.concat(strata).write_parquet(many := folder / "many.parquet")
    report(
        "1,000 strata of five years, whole process",
        measure("nowcast", many, "--by", "place", *common)[0],
        4,
        "s",
    )
    span = ["--from", "2022-09-01", "--to", "2024-08-31"]
    for delay in (MAX_DELAY, 60):
        seconds, _ = measure("backtest", file, *span, "--calendar", "PT", "--max-delay", delay)
        report(
            f"A daily backtest of two years, maximum delay {delay}, whole process", seconds, 20, "s"
        )


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        main(Path(scratch))
