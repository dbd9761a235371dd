"""Accuracy of growth and Rt: python benchmarks/growth.py [DATA_FOLDER]

The design used simulated epidemics with even seeds. These have odd ones, and the real data were
not used.
"""

import logging
import sys
from concurrent.futures import ProcessPoolExecutor
from itertools import product
from multiprocessing import get_context
from pathlib import Path

import numpy as np
import polars as pl

import atalaia
from atalaia.simulate.epidemics import COURSES, simulate_epidemic

DATA = Path(sys.argv[1]) if len(sys.argv) > 1 else Path(__file__).parents[2] / "shared" / "data"
# The first and last as-of day, the days between, and the delay that is waited for.
FEEDS = {
    "rio_dengue_daily": ("2023-03-15", "2023-11-15", 3, 42),
    "germany_covid_hosp_daily": ("2021-11-22", "2022-04-29", 3, 40),
    "germany_influenza_weekly": ("2023-10-05", "2025-10-02", 7, 4),
    "germany_sari_weekly": ("2023-10-05", "2025-05-01", 7, 4),
}
SEEDS, DAYS, WEEKS, BURN_IN = 40, 200, 80, 30


def scored(case):
    """Each method's rows beside the truth: for every period, and for the last as known then."""
    course, seed = case
    logging.disable(logging.WARNING)
    rng, parts = np.random.default_rng(seed), []
    for per, length, step in (("day", DAYS, 1), ("week", 7 * WEEKS, 7)):
        epidemic = simulate_epidemic(course, length, seed)
        truth = pl.DataFrame(
            {"date": epidemic.days[::step], "true": epidemic.rt.reshape(-1, step).mean(axis=1)}
        )
        finished, reported = epidemic.finished(), epidemic.reported(rng)
        days = [epidemic.days[step * n - 1].item() for n in rng.integers(70, len(truth), 4)]
        runs = [("all", finished, None)]
        runs += [
            (name, table, day)
            for day in days
            for name, table in (("last", finished), ("last, nowcast", reported))
        ]
        for (rows, table, day), method in product(runs, ("auto", "cori")):
            if method == "auto" or epidemic.generation[0] > step:
                found = atalaia.growth(
                    table, method=method, generation=epidemic.generation, per=per, as_of=day
                )
                found = found.slice(BURN_IN // step) if day is None else found.tail(1)
                labels = {
                    "per": per,
                    "rows": rows,
                    "method": method,
                    "course": course,
                    "seed": seed,
                }
                parts.append(
                    found.join(truth, "date")
                    .select("date", "rt", "rt_lower", "rt_upper", "p_growing", "true")
                    .with_columns(**{name: pl.lit(value) for name, value in labels.items()})
                )
    return pl.concat(parts).drop_nulls("rt")


def summary(rows, *keys):
    """Errors and widths are of the periods for which both methods have a number."""
    true, chance = pl.col("true"), pl.col("p_growing")
    both = pl.len().over("per", "rows", "course", "seed", "date") == 2
    scores = (
        rows.unique()
        .with_columns(both=both)
        .group_by(*keys, "method")
        .agg(
            n=pl.len(),
            error=(pl.col("rt") - true).abs().filter("both").mean(),
            bias=(pl.col("rt") / true).log().mean(),
            covered=true.is_between("rt_lower", "rt_upper").mean(),
            width=(pl.col("rt_upper") - pl.col("rt_lower")).filter("both").median(),
            false_fall=(chance <= 0.1).filter(true > 1).mean(),
            false_rise=(chance >= 0.9).filter(true < 1).mean(),
        )
    )
    return scores.sort(*keys, "method")


def replayed(name):
    """The newest growth as known on each day, against the same method's with all the data."""
    logging.disable(logging.WARNING)
    first, last, step, delay = FEEDS[name]
    reports = pl.read_csv(DATA / "nowcast" / f"{name}.csv", try_parse_dates=True)
    final = atalaia.growth(reports, max_delay=delay).select("date", true="growth")
    rows = []
    for day in np.arange(first, last, step, dtype="datetime64[D]").tolist():
        known = reports.filter(pl.col("report_date") <= day).rename({"reference_date": "date"})
        plain = known.group_by("date").agg(pl.col("count").sum())
        for way, found in {
            "nowcast": atalaia.growth(reports, as_of=day, max_delay=delay),
            "as reported": atalaia.growth(plain),
        }.items():
            newest = found.filter(pl.col("status").is_in(["ok", "nowcast"])).tail(1)
            rows.append(newest.with_columns(feed=pl.lit(name), way=pl.lit(way)).drop("observed"))
    true, chance = pl.col("true"), pl.col("p_growing")
    return (
        pl.concat(rows)
        .join(final.drop_nulls(), "date")
        .group_by("feed", "way", maintain_order=True)
        .agg(
            n=pl.len(),
            covered=true.is_between("growth_lower", "growth_upper").mean(),
            false_fall=(chance <= 0.1).filter(true > 0).mean(),
            false_rise=(chance >= 0.9).filter(true < 0).mean(),
        )
    )


if __name__ == "__main__":
    with ProcessPoolExecutor(mp_context=get_context("spawn")) as pool:
        rows = pl.concat(pool.map(scored, product(COURSES, range(1, 2 * SEEDS, 2))))
        real = pl.concat(pool.map(replayed, FEEDS))
    with pl.Config(tbl_rows=-1, tbl_cols=-1, float_precision=3, tbl_width_chars=150):
        print(summary(rows, "per", "rows"))
        print(summary(rows, "per", "rows", "course").filter(method="auto"))
        print(real)
