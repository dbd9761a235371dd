"""Accuracy of growth and Rt: python benchmarks/growth.py [design]

Simulated epidemics with odd seeds were kept out of the design. `design` takes the even ones.
"""

import logging
import sys
from concurrent.futures import ProcessPoolExecutor
from itertools import product
from multiprocessing import get_context

import numpy as np
import polars as pl

import atalaia
from atalaia.simulate.epidemics import COURSES, simulate_epidemic

SEEDS, DAYS, WEEKS, BURN_IN = 25, 200, 80, 30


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


if __name__ == "__main__":
    seeds = range("design" not in sys.argv, 2 * SEEDS, 2)
    with ProcessPoolExecutor(mp_context=get_context("spawn")) as pool:
        rows = pl.concat(pool.map(scored, product(COURSES, seeds)))
    with pl.Config(tbl_rows=-1, tbl_cols=-1, float_precision=3, tbl_width_chars=150):
        print(summary(rows, "per", "rows"))
        print(summary(rows, "per", "rows", "course").filter(method="auto"))
