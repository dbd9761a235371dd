"""Accuracy of season levels: python benchmarks/season.py [DATA_FOLDER]

The design used Minas Gerais as a whole, Germany's influenza, Castile and León, simulations with
seed 0, and the municipalities whose names have an even length. The rest was held out.
"""

import datetime as dt
import logging
import sys
from pathlib import Path

import numpy as np
import polars as pl

import atalaia
from atalaia.analyses.season.levels import LEVELS
from atalaia.core.periods import Period
from atalaia.simulate.seasons import KINDS, simulate_seasons

DATA = Path(sys.argv[1]) if len(sys.argv) > 1 else Path(__file__).parents[2] / "shared" / "data"
METHODS = ("auto", "mem")
HEIGHT = pl.col("level").cast(pl.Enum(LEVELS)).to_physical()
YEAR, MONTH = pl.col("date").dt.year(), pl.col("date").dt.month()


def targets():
    for method in METHODS:
        print(f"1. {method}")
        weeks = atalaia.season(DATA / "outbreak/minas_gerais_dengue_weekly.csv", method=method)
        for year in (2013, 2016, 2019, 2023):
            peak = weeks.filter(year == YEAR).top_k(1, by="observed")["date"][0]
            rising = weeks.filter(pl.col("date").is_between(dt.date(year - 1, 9, 1), peak))
            lead = (peak - rising.filter(HEIGHT >= 2)["date"][0]).days // 7
            print(f"   Minas Gerais {year}: medium {lead} weeks before the peak; target 6")
        quiet = weeks.filter(YEAR.is_in([2012, 2017, 2018, 2021]), MONTH <= 6)
        print(f"   its quiet years reach {LEVELS[quiet.select(HEIGHT.max()).item()]}; target low")
        weeks = atalaia.season(DATA / "season/germany_influenza_2001_on.csv", method=method)
        july = weeks.filter(MONTH == 7, YEAR != 2009).drop_nulls("level")
        february = weeks.filter(YEAR == 2018, MONTH == 2).select(HEIGHT.max()).item()
        quiet = july.filter(HEIGHT == 0).height
        print(f"   Germany: {quiet} of {july.height} July weeks are baseline")
        print(f"   and February 2018 reaches {LEVELS[february]}; target high")


def infodengue():
    source = DATA / "outbreak/foz_do_iguacu_dengue_weekly.csv"
    theirs = pl.read_csv(source, try_parse_dates=True).select(
        date="week_start", alert="infodengue_alert_level"
    )
    for method in METHODS:
        weeks = atalaia.season(source, method=method).drop_nulls("level").join(theirs, "date")
        print(f"2. Foz do Iguaçu (held out), {method}, against InfoDengue's 1 (green) to 4 (red)")
        print(
            weeks.pivot(
                "alert", index="level", values="date", aggregate_function="len", sort_columns=True
            ).sort(HEIGHT)
        )
        ours, red = (weeks.select(each).to_series() for each in (HEIGHT > 0, pl.col("alert") == 4))
        chance = ours.mean() * red.mean() + (1 - ours.mean()) * (1 - red.mean())
        agreed = (ours == red).mean()
        rank = weeks.select(pl.corr(HEIGHT, "alert", method="spearman")).item()
        print(f"   above baseline against red: {agreed:.0%} of {weeks.height} weeks agree,")
        print(f"   kappa {(agreed - chance) / (1 - chance):.2f}; rank correlation {rank:.2f}")


def calibration(name, table):
    """The shares of finished seasons that reach each level. The aim is 60, 10 and 2.5%."""
    for method in METHODS:
        seasons = atalaia.season(table, by="place", method=method, table="seasons")
        seasons = seasons.filter(pl.col("opens") < pl.col("opens").max().over("place")).drop_nulls(
            "level"
        )
        shares = " ".join(f"{seasons.select((n <= HEIGHT).mean()).item():6.1%}" for n in (2, 3, 4))
        disorder = (seasons["threshold"] > seasons["medium"]).mean()
        print(f"   {name:28} {method:5} {shares}; disorder {disorder:5.1%}; n {seasons.height}")


def calibrations():
    print("3. Seasons that reach medium, high and very high")
    for kind in KINDS:
        counts = simulate_seasons(kind, 400, 14, np.random.default_rng(1)).counts
        place, week = np.indices(counts.shape).reshape(2, -1)
        table = {"date": Period.WEEK.starts(2000 + week), "place": place, "count": counts.ravel()}
        calibration(f"simulated, {kind}", pl.DataFrame(table))
    places = pl.read_parquet(DATA / "places/minas_gerais_dengue_by_municipality.parquet")
    places = places.rename({"municipality": "place"}).filter(
        pl.col("place").str.len_chars() % 2 == 1
    )
    is_large = pl.col("cases").sum().over("place") > 3000
    calibration("held-out towns, over 3,000", places.filter(is_large))
    calibration("held-out towns, fewer cases", places.filter(~is_large))


if __name__ == "__main__":
    logging.disable(logging.WARNING)
    for check in (targets, infodengue, calibrations):
        check()
