"""Scores `--baseline ordinary`: python benchmarks/ordinary.py [DATA]

Each year is predicted from the years before it. The priors were chosen on DESIGNED_ON alone.
"""

import datetime as dt
import logging
import sys
from pathlib import Path

import numpy as np
import polars as pl

import atalaia

DESIGNED_ON = ["BEL", "ESP", "GBR_SCO", "LTU", "NOR", "SVK"]
# As the World Mortality Dataset names the twelve.
TWELVE = [
    *("Belgium", "Czech Republic", "Finland", "Hungary", "Latvia", "Lithuania"),
    *("Norway", "Portugal", "Slovakia", "Spain", "Sweden", "Britain"),
]


def totals(deaths: pl.DataFrame, years, baseline="ordinary", months=(1, 12)) -> pl.DataFrame:
    """`deaths` has `date`, `place` and `deaths`. A place needs three earlier years."""
    tables = []
    for (place,), own in deaths.group_by("place", maintain_order=True):
        for year in years:
            if own["date"].min() > dt.date(year - 3, 1, 10):
                continue
            first = dt.date(year, months[0], 1)
            last = dt.date(year + months[1] // 12, months[1] % 12 + 1, 1) - dt.timedelta(days=1)
            if own["date"].max() < last - dt.timedelta(days=31):
                continue
            found = atalaia.excess(
                own.drop("place"),
                baseline=baseline,
                train_until=dt.date(year - 1, 12, 31),
                period=[(first, min(last, own["date"].max()))],
            )
            tables.append(found.with_columns(pl.col("observed") * 1.0, place=pl.lit(place)))
    return pl.concat(tables).drop_nulls("ratio")


def show(name: str, table: pl.DataFrame) -> None:
    errors = table["ratio"].to_numpy() - 1
    held = ((table["excess_lower"] <= 0) & (table["excess_upper"] >= 0)).mean()
    reach = ((table["excess_upper"] - table["excess"]) / table["expected"]).median()
    print(
        f"{name:<46}{table.height:>5}{errors.mean():>+9.2%}{np.abs(errors).mean():>8.2%}"
        f"{held:>8.1%}{reach:>8.1%}",
        flush=True,
    )


def main(data: Path) -> None:
    def read(name: str, place: str) -> pl.DataFrame:
        table = pl.read_csv(data / name, try_parse_dates=True, infer_schema_length=None)
        return table.select(pl.col("^(start_)?date$").alias("date"), "deaths", place=place)

    print("Targets for the first row: bias within 0.5%, error 1.75%, 90 to 98% held")
    print(f"{'':<46}{'n':>5}{'bias':>9}{'error':>8}{'held':>8}{'±':>8}")
    national, years = (
        read("mortality/national_weekly_before_2020.csv", "country"),
        range(2014, 2020),
    )
    found, is_seen = totals(national, years), pl.col("place").is_in(DESIGNED_ON)
    show("12 countries, 2014 to 2019", found)
    show("  the six designed on", found.filter(is_seen))
    show("  the six held out", found.filter(~is_seen))
    show("  the quiet baseline", totals(national, years, "quiet"))
    unseen = national.filter(~is_seen)
    show("Held-out countries, 2005 to 2013", totals(unseen, range(2005, 2014)))
    for name, months in (("January to March", (1, 3)), ("June to August", (6, 8))):
        show(f"Held-out countries, {name}", totals(unseen, range(2005, 2020), months=months))
    for spacing in ("weekly", "monthly"):
        world = read(f"mortality/world_{spacing}.csv", "country")
        others = world.filter(~pl.col("place").is_in(TWELVE))
        show(f"Other countries, {spacing}, 2018 and 2019", totals(others, (2018, 2019)))
    districts = read("mortality/portugal_daily_by_district.csv", "district")
    show("Portugal's districts, daily, 2017 to 2019", totals(districts, range(2017, 2020)))
    cities = [read(f"heat/{city}_daily.csv", pl.lit(city)) for city in ("london", "chicago")]
    show("London and Chicago, daily", totals(pl.concat(cities), range(1990, 2007)))


if __name__ == "__main__":
    logging.disable(logging.WARNING)
    main(Path(sys.argv[1]) if sys.argv[1:] else Path(__file__).parents[2] / "shared" / "data")
