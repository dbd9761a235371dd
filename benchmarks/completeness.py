"""Measures the completeness methods: python benchmarks/completeness.py [DATA_FOLDER]"""

import logging
import os
import subprocess
import sys
import time
from itertools import product
from pathlib import Path

import numpy as np
import polars as pl

import atalaia
from atalaia.analyses.completeness.methods.by_year.projection import (
    as_published,
    by_forecast_error,
    project,
)
from atalaia.simulate.population import simulate_censuses

SERIES, FITTED, AHEAD = 200, 20, 10


def speed(data: Path) -> None:
    states = data / "completeness" / "brazil_states_census_years.csv"
    for command in (
        ("estimate", states, "--by", "state", "--by", "sex", "--method", "all"),
        ("project", data / "published" / "coverage_semiarid.csv", "--by", "region"),
    ):
        start, before = time.perf_counter(), os.times()
        arguments = [sys.executable, "-m", "atalaia", "completeness", *map(str, command)]
        subprocess.run(arguments, check=True, capture_output=True)
        elapsed, busy = time.perf_counter() - start, sum(os.times()[2:4]) - sum(before[2:4])
        print(f"{command[0]} {command[1].name}: {elapsed:.1f} s, {busy:.1f} s of processor")


def references(data: Path) -> None:
    south_africa = pl.read_csv(data / "completeness" / "south_africa_2001_2007_males.csv")
    for method, ages in (("ggb", "5:80"), ("seg", "25:60"), ("ggb-seg", "25:60")):
        found = [
            atalaia.completeness_estimate(table, method=method, ages=ages)["completeness"].item()
            for table in (south_africa, south_africa.drop("net_migrants_total"))
        ]
        print(f"South Africa, {method}: {found[0]} with migration, {found[1]} without")
    ours = atalaia.completeness_project(data / "published" / "coverage_brazil_northeast.csv")
    both = pl.read_csv(data / "reference" / "coverage_fits.csv").join(ours, ["region", "model"])
    gap = max((both[name] - both[f"{name}_right"]).abs().max() for name in ("mae", "mpe", "mse"))
    same = both["first_year_99"].eq_missing(both["year"]).sum()
    print(f"R's {both.height} fits: errors within {gap:.4f}, and {same} years the same")


def recovery() -> None:
    cases = list(product((0.5, 0.8, 1.0), (-0.005, 0.01, 0.035), (0.4, 1, 2.5), (70, 85, 100)))
    for label, size, seeds in (("exact", 5e6, [None]), ("500,000 people", 5e5, range(3))):
        tables = [
            simulate_censuses(
                share,
                growth=growth,
                mortality=mortality,
                open_age=top,
                size=size,
                seed=None if seed is None else 3 * number + seed,
            ).with_columns(case=pl.lit(f"{number} {seed}"), truth=share)
            for number, (share, growth, mortality, top) in enumerate(cases)
            for seed in seeds
        ]
        found = atalaia.completeness_estimate(pl.concat(tables), by=["case", "truth"], method="all")
        truth = pl.col("truth").cast(pl.Float64)
        miss = (pl.col("completeness") - truth).abs()
        summary = found.group_by("method", maintain_order=True).agg(
            worst=miss.max(), mean=miss.mean(), held=truth.is_between("lower", "upper").mean()
        )
        for method, worst, mean, held in summary.rows():
            print(
                f"{len(tables)} populations, {label}, {method}: mean error {mean:.3f}, "
                f"worst {worst:.3f}, interval holds {held:.0%}"
            )


def forecasts(name: str, values: np.ndarray, origins: range, ahead: int) -> list:
    """Each origin sees only the years before it, for its shifts and its choice as well."""
    errors: dict[str, list[float]] = {"ours": [], "published rules": [], "drift": []}
    for origin in origins:
        fits = project(values[:, :origin], 99, 0)[0]
        for models, truth in zip(fits, values[:, origin : origin + ahead], strict=True):
            chosen = by_forecast_error(models), as_published(models).projection, models[-1]
            for own, model in zip(errors.values(), chosen, strict=True):
                own.append(np.abs(model.path[origin : origin + len(truth)] - truth).mean())
    print(f"{name}: error", ", ".join(f"{np.mean(v):.2f} {k}" for k, v in errors.items()))
    return [by_forecast_error(models) for models in fits]


def simulated_forecasts() -> None:
    rng, years = np.random.default_rng(2), np.arange(FITTED + 100)
    for name, ceilings, noise, memory, jump in (
        ("rising to 100", (100, 104), 1, 0, 0),
        ("noise in runs", (100, 104), 1, 0.6, 0),
        ("a plateau", (85, 96), 1, 0, 0),
        ("a shift of 12", (100, 104), 1, 0, 12),
    ):
        top, rate, lead = (rng.uniform(*e, (SERIES, 1)) for e in (ceilings, (0.08, 0.2), (-2, 8)))
        truth = top / (1 + np.exp(-rate * (years + lead))) - jump * (years < 9)
        errors = rng.normal(0, noise, truth.shape)
        for year in years[1:]:
            errors[:, year] = (
                memory * errors[:, year - 1] + (1 - memory**2) ** 0.5 * errors[:, year]
            )
        chosen = forecasts(f"Simulated, {name}", truth + errors, range(FITTED, FITTED + 1), AHEAD)
        due = np.where((truth >= 99).any(axis=1), (truth >= 99).argmax(axis=1), np.inf).clip(FITTED)
        held = np.mean(
            [c.year_lower <= y <= c.year_upper for c, y in zip(chosen, due, strict=True)]
        )
        never = np.mean([np.isinf(each.year) for each in chosen])
        endless = np.mean([np.isinf(each.year_upper) for each in chosen])
        print(f"  interval holds {held:.0%}, has no upper end {endless:.0%}; never {never:.0%}")


if __name__ == "__main__":
    logging.disable(logging.WARNING)
    data = Path(sys.argv[1]) if len(sys.argv) > 1 else Path(__file__).parents[2] / "shared" / "data"
    if data.is_dir():
        speed(data)
        references(data)
        for name in ("brazil_northeast", "semiarid"):
            table = pl.read_csv(data / "published" / f"coverage_{name}.csv")
            values = table["coverage"].to_numpy().reshape(table["region"].n_unique(), -1)
            forecasts(f"{name}, as of 2001 to 2008", values, range(11, 19), 5)
    recovery()
    simulated_forecasts()
