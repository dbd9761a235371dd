"""Scores `attribute`: python benchmarks/attribute.py [DATA] [CHECK...]

CHECK is 1 to 3. The third needs R with the package dlnm.
"""

import inspect
import itertools
import logging
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import loky
import numpy as np
import polars as pl
from timing import measure, report

import atalaia
from atalaia.simulate.causes import City, simulate_causes

CAUSES = ("heat", "cold", "influenza")
SEEDS = range(2000, 2100)  # none was used in the design
# By name: the city, and which of its columns are weekly.
KINDS = {
    "days": (City(), ()),
    "U curve, influenza multiplies": (City(is_curved=True, multiplies=True), ()),
    "1,000 a day": (City(deaths=1000, noise=0.012), ()),
    "10 a day": (City(deaths=10), ()),
    "three years": (City(years=3), ()),
    "no effects": (City(heat=0, cold=0, influenza=0), ()),
    "weekly deaths": (City(deaths=300), ("deaths",)),
    "weekly deaths and temperatures": (City(deaths=300), ("deaths", "tmean")),
    # The design was not tried on these.
    "southern and mild": (City(is_southern=True, swing=3, comfort=16.5, heat=0.06), ()),
    "continental, 14 years": (City(years=14, swing=14, comfort=25, heat=0.02, cold=0.005), ()),
    "cold alone, noisy": (City(heat=0, influenza=0, noise=0.05), ()),
    "weeks, U curve, 2,000 a day": (
        City(deaths=2000, is_curved=True, noise=0.012, years=10),
        ("deaths", "tmean"),
    ),
}
R_SCRIPT = """
suppressMessages({library(dlnm); library(splines)})
began <- proc.time()[["elapsed"]]
d <- read.csv(commandArgs(TRUE)[1]); d$date <- as.Date(d$date)
curve <- list(fun = "bs", degree = 2, knots = quantile(d$tmean, c(.1, .75, .9)))
cb <- crossbasis(d$tmean, lag = 21, argvar = curve, arglag = list(knots = logknots(21, 3)))
years <- length(unique(format(d$date, "%Y")))
fit <- glm(deaths ~ cb + weekdays(date) + ns(date, df = 8 * years), quasipoisson, d)
first <- crosspred(cb, fit, at = quantile(d$tmean, 1:99 / 100), cen = median(d$tmean))
best <- first$predvar[which.min(first$allfit)]
overall <- crossreduce(cb, fit, cen = best)
x <- do.call(onebasis, c(list(x = c(best, d$tmean)), curve))
x <- sweep(x[-1, ], 2, x[1, ])
errors <- t(chol(vcov(overall))) %*% matrix(rnorm(1000 * ncol(x)), ncol(x))
ahead <- as.vector(filter(d$deaths, rep(1 / 22, 22), sides = 1))[seq_len(nrow(d)) + 21]
due <- (1 - exp(-x %*% (coef(overall) + cbind(0, errors)))) * ahead
shares <- rowsum(due, sign(d$tmean - best), na.rm = TRUE) / sum(ahead, na.rm = TRUE)
cat(proc.time()[["elapsed"]] - began, shares["1", 1], shares["-1", 1])
"""


def against_reference(data: Path) -> None:
    print("1. Shares in real cities; target: dlnm within 0.003 of R's")
    for row in pl.read_csv(data / "reference/dlnm_attributable.csv").iter_rows(named=True):
        for method in ("dlnm", "auto"):
            found = atalaia.attribute(
                data / "heat" / row["file"], temperature="tmean", method=method
            )
            shares = found.select("cause", "share", "share_lower", "share_upper").rows()
            text = "; ".join("{} {:.2%} ({:.2%} to {:.2%})".format(*each) for each in shares)
            gap = np.abs(found["share"].to_numpy() - [row["heat_share"], row["cold_share"]]).max()
            print(f"   {row['file']:<18}{method}: {text}; off R's by {gap:.5f}")


def one_city(city: City, weekly: tuple[str, ...], seed: int) -> np.ndarray:
    """[cause, measure]: held in all, held by season, and the true, found and spanned shares."""
    logging.disable(logging.WARNING)
    days = simulate_causes(city, seed)
    table, weather = days, None
    if weekly:
        weeks = days.group_by(pl.col("date").dt.truncate("1w")).agg(
            pl.exclude("tmean").sum(), pl.col("tmean").mean(), days=pl.len()
        )
        table = weeks.filter(days=7).drop("days").sort("date")
        weather = None if "tmean" in weekly else days.select("date", "tmean")
    given = table.select("date", "deaths", "influenza", *(["tmean"] if weather is None else []))
    options = {"temperature": "tmean", "activity": "influenza", "weather": weather}
    run = inspect.unwrap(atalaia.attribute)(given, **options)  # one fit gives both tables
    whole, seasons = run.table, run.table_of(slice(1, None))

    def truth(row: dict) -> float:
        within = table.filter(pl.col("date").is_between(row["start"], row["end"]))
        return within[f"due_to_{row['cause']}"].sum()

    def held(rows: pl.DataFrame) -> float:
        rows = rows.drop_nulls("deaths").to_dicts()
        inside = [
            row["deaths_lower"] - 0.5 <= truth(row) <= row["deaths_upper"] + 0.5 for row in rows
        ]
        return float(np.mean(inside or [0]))

    return np.array(
        [
            [
                held(whole.filter(cause=row["cause"])),
                held(seasons.filter(cause=row["cause"])),
                truth(row) / row["observed"],
                row["share"],
                row["share_upper"] - row["share_lower"],
                row["status"] == "entangled",
            ]
            for row in whole.to_dicts()
        ]
    )


def coverage(_: Path) -> None:
    print(f"2. auto on {len(SEEDS)} simulated cities of each kind; target: 90% held")
    print("   for each cause: held in all, and by season; true share, mean estimate, width")
    pool = loky.get_reusable_executor()
    for name, (city, weekly) in KINDS.items():
        runs = pool.map(one_city, itertools.repeat(city), itertools.repeat(weekly), SEEDS)
        means = np.mean(list(runs), axis=0)
        cells = (
            "{} {:.0%} {:.0%}; {:.2%} {:.2%} {:.2%}".format(c, *m)
            for c, m in zip(CAUSES, means, strict=True)
        )
        print(f"   {name:<32}{' | '.join(cells)} | entangled {means[:, 5].max():.0%}", flush=True)


def speed(data: Path) -> None:
    print("3. London's 14 years of days, the least of five runs")
    source = data / "heat/london_daily.csv"
    with tempfile.TemporaryDirectory() as folder:
        (script := Path(folder, "dlnm.R")).write_text(R_SCRIPT, "utf-8")
        runs = []
        for _ in range(5):
            began = time.perf_counter()
            done = subprocess.run(["Rscript", script, source], capture_output=True, check=True)
            runs.append([time.perf_counter() - began, *map(float, done.stdout.split())])
    whole, work, heat, cold = np.min(runs, axis=0)
    print(f"   R: {whole:.2f} s, or {work:.2f} s once loaded; heat {heat:.4f}, cold {cold:.4f}")
    for method in ("dlnm", "auto"):
        options = ("--temperature", "tmean", "--method", method)
        seconds = min(measure("attribute", source, *options)[0] for _ in range(5))
        report(f"   {method}, the command", seconds, round(min(2, whole), 2), "s")
        spent = []
        for _ in range(5):
            began = time.perf_counter()
            atalaia.attribute(source, temperature="tmean", method=method)
            spent.append(time.perf_counter() - began)
        report(f"   {method}, once loaded", min(spent), round(work, 2), "s")


if __name__ == "__main__":
    logging.disable(logging.WARNING)
    checks = dict(enumerate((against_reference, coverage, speed), start=1))
    folders = [Path(argument) for argument in sys.argv[1:] if not argument.isdigit()]
    for number in [int(argument) for argument in sys.argv[1:] if argument.isdigit()] or checks:
        checks[number](folders[0] if folders else Path(__file__).parents[2] / "shared" / "data")
