"""Scores the heat models against their targets: python benchmarks/heat.py [DATA] [CHECK...]

DATA is the folder of real data, ../shared/data unless given. CHECK is 1 to 5.
"""

import datetime as dt
import logging
import subprocess
import sys
import tempfile
import time
from itertools import product
from pathlib import Path

import numpy as np
import polars as pl

import atalaia
from atalaia.analyses.heat.methods.model.effect import exposure
from atalaia.simulate.weather import simulate_city

# The file, its column, the last year of training, and the prototype's skill.
CITIES = [
    ("lisbon", "tmax", 2019, 0.054),
    ("london", "tmax", 2001, 0.306),
    ("chicago", "tmean", 1996, 0.001),
]
OTHER_SPLITS = [
    *product(["lisbon"], ["tmax", "tmean", "tmin"], [2018, 2020]),
    *product(["london"], ["tmax", "tmean", "tmin"], [1997, 2003]),
    *product(["chicago"], ["tmean"], [1990, 1993, 1998]),
]
WARNED = ("probable", "possible-alert", "alert")
YEAR, SUMMER = pl.col("date").dt.year(), pl.col("date").dt.month().is_between(5, 9)


def verdict(met: bool) -> str:
    return "met" if met else "MISSED"


def read(data: Path, name: str) -> pl.DataFrame:
    return pl.read_csv(
        data / f"heat/{name}_daily.csv", try_parse_dates=True, infer_schema_length=None
    )


def with_ratio(table: pl.DataFrame) -> pl.DataFrame:
    median = pl.col("deaths").cast(float).rolling_median(57, center=True, min_samples=29)
    return table.with_columns(ratio=pl.col("deaths") / median - 1)


def skill(table: pl.DataFrame, index: object, until: int) -> float:
    """The share of the variance explained, in later summers, of deaths over their median."""
    later = with_ratio(table).with_columns(index=index).filter(SUMMER, until < YEAR)
    return 1 - (later["ratio"] - later["index"]).var() / later["ratio"].var()


def published_form(table: pl.DataFrame, column: str, until: int) -> np.ndarray:
    """Least squares on STAG today and yesterday, above the 97.5th percentile."""
    trained = table.select(SUMMER & (until >= YEAR)).to_series().to_numpy()
    degrees, ratio = table[column].to_numpy(), with_ratio(table)["ratio"].to_numpy()
    threshold = np.nanpercentile(degrees[trained], 97.5)
    loads = [exposure("stag", degrees, threshold, lag).least for lag in (0, 1)]
    design = np.column_stack([np.ones(len(ratio)), *loads])
    return design @ np.linalg.lstsq(design[trained], ratio[trained])[0]


def index_of(table: pl.DataFrame, until: int, **options: str) -> pl.DataFrame:
    model = atalaia.heat_fit(table, train_until=f"{until}-12-31", **options)
    return atalaia.heat_index(table, model=model)


def skills(data: Path) -> None:
    print("1. Skill in later summers: published form, icaro, auto")
    for city, column, until, *prototype in CITIES + OTHER_SPLITS:
        table = read(data, city)
        form = skill(table, published_form(table, column, until), until)
        icaro, auto = (
            skill(table, index_of(table, until, temperature=column, method=method)["index"], until)
            for method in ("icaro", "auto")
        )
        text = f"  {city} {column} through {until}: {form:.3f} {icaro:.3f} {auto:.3f}"
        for figure in prototype:
            text += f"; prototype {figure}: {verdict(auto > form and auto >= figure - 0.01)}"
        print(text)


def warnings(data: Path) -> None:
    print("2. Lisbon's warnings")
    table = read(data, "lisbon")
    for until, first, enough in (
        (2017, dt.date(2018, 8, 4), all),
        (2019, dt.date(2022, 7, 13), any),
    ):
        index = index_of(table, until)
        days = index.filter(pl.col("date") >= first).head(2)
        share = index.filter(SUMMER, until < YEAR)["level"].is_in(WARNED).mean()
        met = verdict(enough(days["level"].is_in(WARNED)))
        print(
            f"  through {until}, {first} and the next day: alert index "
            f"{days['alert_index'].round(1).to_list()}, {met}; {share:.1%} of later days warn"
        )


def pooling(data: Path) -> None:
    print("3. Mean skill in nine districts, through 2019: published form, auto alone, auto pooled")
    table = read(data, "portugal_districts")
    pooled = index_of(table, 2019, by="district")
    scores = [
        [
            skill(own, published_form(own, "tmax", 2019), 2019),
            skill(own, index_of(own, 2019)["index"], 2019),
            skill(own, pooled.filter(district=own["district"][0])["index"], 2019),
        ]
        for own in table.partition_by("district")
    ]
    print(" ", *(f"{score:.3f}" for score in np.mean(scores, axis=0)))


def coverage(_: Path) -> None:
    print("4. Simulated cities, 40 each, on days above 33 °C: true index, fitted, 95% range holds")
    for deaths, per_degree in ((5, 0.04), (60, 0.04), (200, 0.1), (60, 0.0)):
        days = []
        for seed in range(100, 140):
            city = simulate_city(deaths=deaths, per_degree=per_degree, seed=seed)
            index = index_of(city.drop("effect"), 2100).with_columns(true=city["effect"])
            days.append(index.filter(pl.col("temperature") > 33))
        hot = pl.concat(days)
        held = hot["true"].is_between(hot["index_lower"], hot["index_upper"]).mean()
        print(
            f"  {deaths} deaths a day, {per_degree:.0%} a degree: {hot['true'].mean():.3f} "
            f"{hot['index'].mean():.3f} {held:.0%}"
        )


def speed(data: Path) -> None:
    print("5. The whole command that fits nine districts, best of three")
    command = [sys.executable, "-m", "atalaia", "heat", "fit", "--by", "district", "-o"]
    with tempfile.TemporaryDirectory() as folder:
        command += [f"{folder}/model.json", str(data / "heat/portugal_districts_daily.csv")]
        for method in ("auto", "icaro"):
            seconds = []
            for _ in range(3):
                start = time.perf_counter()
                subprocess.run([*command, "--method", method], check=True, capture_output=True)
                seconds.append(time.perf_counter() - start)
            print(f"  {method}: {min(seconds):.1f} s; at most 5: {verdict(min(seconds) <= 5)}")


if __name__ == "__main__":
    logging.disable(logging.WARNING)
    checks = dict(zip("12345", (skills, warnings, pooling, coverage, speed), strict=True))
    folders = [Path(word) for word in sys.argv[1:] if word not in checks]
    for key in [word for word in sys.argv[1:] if word in checks] or checks:
        checks[key](folders[0] if folders else Path(__file__).parents[2] / "shared/data")
