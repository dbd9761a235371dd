"""False alarms, power and speed of the scan: python benchmarks/clusters.py [DATA_FOLDER]

The design used seeds under 10,000, and saw Minas Gerais's results. Speed needs Linux or macOS.
"""

import logging
import sys
import tempfile
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path

import numpy as np
import polars as pl
from detect_speed import FIRST, as_table
from timing import measure, report

import atalaia
from atalaia.core.periods import Period
from atalaia.simulate.outbreaks import draw_counts, simulate_endemic
from atalaia.simulate.towns import boundaries, geojson

DATA = Path(sys.argv[1]) if len(sys.argv) > 1 else Path(__file__).parents[2] / "shared" / "data"
PLACES, RUNS, FIRST_SEED = 100, 200, 10_000
POINTS = boundaries(PLACES, 10).mean(axis=1)
LOCATED = pl.DataFrame(
    {"place": 110000 + np.arange(PLACES), "longitude": POINTS[:, 0], "latitude": POINTS[:, 1]}
)
KINDS = ("own seasons", "shared swings", "wandering", "sparse", "two years")


def simulated(kind, rng):
    """The means and dispersions of places with no cluster."""
    weeks = 110 if kind == "two years" else 260
    mean, dispersion = simulate_endemic(PLACES, weeks, Period.WEEK, rng)
    if kind == "own seasons":
        return mean, dispersion
    season = np.exp(0.7 * np.cos(2 * np.pi * (np.arange(weeks) / 52.18 + rng.random())))
    mean = rng.lognormal(-1.5 if kind == "sparse" else 1.5, 1, (PLACES, 1)) * season
    if kind in ("shared swings", "wandering"):
        steps = rng.normal(0, 0.08, (1 if kind == "shared swings" else PLACES, weeks + 30))
        mean *= np.exp([np.convolve(own, 0.8 ** np.arange(31), "valid") for own in steps])
    return mean, 1 + mean / rng.uniform(3, 20, (PLACES, 1))


def one_run(case):
    """Each method's least p-value with no cluster; then with one, among the places that rose."""
    kind, seed = case
    logging.disable(logging.WARNING)
    rng = np.random.default_rng([seed, KINDS.index(kind)])
    mean, dispersion = simulated(kind, rng)
    counts = draw_counts(mean, dispersion, rng)
    distances = np.hypot(*((POINTS - POINTS[rng.integers(PLACES)]) / (1.3, 1)).T)
    risen, weeks = np.argsort(distances)[: rng.integers(5, 16)], rng.integers(1, 4)
    # Half to one and a half deviations in each place and week.
    extra = rng.uniform(0.5, 1.5) * np.sqrt(mean * dispersion)[risen, -weeks:]
    raised = counts.copy()
    raised[risen, -weeks:] += rng.poisson(extra)
    row, last = {"kind": kind}, Period.WEEK.start(FIRST + counts.shape[1] - 1)
    for name, table, within in (("none", counts, np.arange(PLACES)), ("rise", raised, risen)):
        table, within = as_table(table), [str(110000 + each) for each in within]
        alarms = atalaia.detect(table, by="place", start=last).filter(pl.col("place").is_in(within))
        row[f"detect_{name}"] = -alarms["statistic"].max()
        for method in ("auto", "permutation")[: 1 + (name == "none")]:
            found = atalaia.clusters(
                table, by="place", places=LOCATED, method=method, replicates=199
            )
            found = found.filter(pl.col("places").str.contains_any(within))
            row[f"{method}_{name}"] = found["p_value"].min() or 1.0
    return row


def accuracy(first_seed=FIRST_SEED, runs=RUNS):
    cases = [(kind, first_seed + run) for kind in KINDS for run in range(runs)]
    with ProcessPoolExecutor(mp_context=get_context("spawn")) as pool:
        rows = pl.DataFrame(list(pool.map(one_run, cases, chunksize=10)))

    def found(method):
        """At the limit that gives 5% of runs a false alarm."""
        return (pl.col(f"{method}_rise") < pl.col(f"{method}_none").quantile(0.05)).mean()

    print("False clusters at p <= 0.05 (target 7%), and rises found (target: 1.5 times detect's)")
    print(
        rows.group_by("kind", maintain_order=True).agg(
            (pl.col("auto_none", "permutation_none") <= 0.05).mean(),
            auto_found=found("auto"),
            detect_found=found("detect"),
        )
    )


def quiet_years():
    logging.disable(logging.WARNING)
    cases = pl.read_parquet(DATA / "places" / "minas_gerais_dengue_by_municipality.parquet")
    shapes = DATA / "places" / "minas_gerais_municipalities.geojson"
    days = [
        f"{year}-{month:02}-15" for year in (2012, 2017, 2018, 2021) for month in range(1, 13, 2)
    ]
    for method in ("auto", "permutation"):
        options = {"by": "municipality", "places": shapes, "method": method, "replicates": 199}
        runs = [atalaia.clusters(cases, as_of=day, **options) for day in days]
        number = [int((run["p_value"] <= 0.05).sum()) for run in runs]
        print(f"Minas Gerais's quiet years, {method}: the median week has {np.median(number)}")
        print(f"   clusters, and {np.count_nonzero(number)} of {len(days)} have any")


def speed(folder):
    real = DATA / "places" / "minas_gerais_dengue_by_municipality.parquet", "--by=municipality"
    real += "--places", DATA / "places" / "minas_gerais_municipalities.geojson"
    rng = np.random.default_rng(0)
    as_table(draw_counts(*simulate_endemic(5570, 520, Period.WEEK, rng), rng)).write_csv(
        folder / "cases.csv"
    )
    codes = [{"place": 110000 + each, "population": 20_000} for each in range(5570)]
    (folder / "places.json").write_text(geojson(boundaries(5570, 75, 0.35, 30), codes), "utf-8")
    large = folder / "cases.csv", "--by=place", "--places", folder / "places.json"
    for name, inputs, target, methods in (
        ("Minas Gerais", real, 5, ("auto", "permutation")),
        ("5,570 simulated places", large, 30, ("auto", "permutation", "poisson")),
    ):
        for method in methods:
            seconds, memory = measure("clusters", *inputs, "--method", method)
            report(f"{name}, {method}", seconds, target, "s")
            report(f"{name}, {method}", memory, 2, "GB")


if __name__ == "__main__":
    accuracy()
    quiet_years()
    with tempfile.TemporaryDirectory() as scratch:
        speed(Path(scratch))
