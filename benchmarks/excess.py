"""Scores the default baseline against its targets: python benchmarks/excess.py [DATA] [CHECK...]

DATA is the folder of real data, ../shared/data unless given. CHECK is 1 to 6.
"""

import datetime as dt
import itertools
import logging
import sys
import time
from pathlib import Path

import numpy as np
import polars as pl

import atalaia
from atalaia.analyses.excess.compare import BaselineSettings, assess
from atalaia.core.calendars import Calendar
from atalaia.core.events import Events
from atalaia.core.series import View

PUBLISHED_JULY_2022 = 1063
SERIES = 300
NOISES = {  # relative size, and correlation of neighbouring days
    "Poisson": (0.0, 0.0),
    "overdispersed": (0.06, 0.0),
    "autocorrelated 0.5": (0.06, 0.5),
    "autocorrelated 0.8": (0.06, 0.8),
    "autocorrelated 0.95": (0.04, 0.95),
}
SPAN_DAYS = (12, 30, 91, 365)


def verdict(met: bool) -> str:
    return "met" if met else "MISSED"


def july_2022(data: Path) -> None:
    print("1. Portugal, 7 to 18 July 2022, trained through 2019")
    row = atalaia.excess(
        data / "mortality/portugal_daily.csv",
        train_until="2019-12-31",
        period="2022-07-07:2022-07-18",
    ).row(0, named=True)
    excess, lower, upper = row["excess"], row["excess_lower"], row["excess_upper"]
    error = excess / PUBLISHED_JULY_2022 - 1
    print(f"   excess {excess:,.0f}, {error:+.1%}; target within 20%: {verdict(abs(error) <= 0.2)}")
    holds = lower <= PUBLISHED_JULY_2022 <= upper
    print(f"   interval {lower:,.0f} to {upper:,.0f}; target holds 1,063: {verdict(holds)}")


def open_episodes(data: Path) -> None:
    print("2. Portugal, day by day, with no exclusions")
    deaths = pl.read_csv(data / "mortality/portugal_daily.csv", try_parse_dates=True)
    for day in (dt.date(2018, 8, 5), dt.date(2022, 7, 14)):
        days = [day + dt.timedelta(days=offset) for offset in range(-7, 1)]
        flags = [atalaia.excess(deaths, as_of=each)["episode"][-1] for each in days]
        first = days[flags.index(True)] if any(flags) else None
        print(f"   open on {day}: {verdict(flags[-1])} (in that week, first seen on {first})")


def simulate(level: float, size: float, memory: float, days: np.ndarray) -> pl.DataFrame:
    """Series with a season, a trend and a weekday pattern of their own, and no events."""
    random = np.random.default_rng([int(level), int(100 * size), int(100 * memory)])
    years = np.arange(len(days)) / 365.25
    phase, weekday = 2 * np.pi * years, (np.arange(len(days)) % 7 > 4) - 2 / 7

    def between(low: float, high: float) -> np.ndarray:
        return random.uniform(low, high, (SERIES, 1))

    link = between(0.05, 0.25) * np.cos(phase - between(0, 0.7)) + between(-0.02, 0.02) * years
    link += between(0, 0.05) * np.cos(2 * phase - between(0, 2)) + between(-0.04, 0) * weekday
    noise = random.normal(0, size, link.shape)
    for day in range(1, len(days)):
        noise[:, day] = memory * noise[:, day - 1] + np.sqrt(1 - memory**2) * noise[:, day]
    counts = random.poisson(level * np.exp(link + noise - size**2 / 2))
    labels = np.repeat(np.arange(SERIES).astype(str), len(days))
    return pl.DataFrame(
        {"date": np.tile(days, SERIES), "series": labels, "count": counts.ravel() * 1.0}
    )


def calibration(_: Path) -> None:
    print(f"3. Simulated, no events: {SERIES} series a row, five years' training, the next tested")
    print("   targets: 1 to 3.5% of days above the 95% limit; totals' intervals cover 92 to 98%")
    print(f"   {'noise':<20}{'a day':>6}{'above':>7}" + "".join(f"{n:>6} d" for n in SPAN_DAYS))
    days = np.arange("2013-01-01", "2019-01-01", dtype="datetime64[D]")
    tested = days[-365:].tolist()
    for name, noise in NOISES.items():
        for level in (2, 10, 50, 300):
            view = View.of(Events(simulate(level, *noise, days), ("series",)))
            result = assess(view, Calendar(), BaselineSettings(train_until=dt.date(2017, 12, 31)))
            above = 100 * (result.observed > result.upper95)[:, -365:].mean()
            covers = []
            for length in SPAN_DAYS:
                spans = list(zip(tested[::length], tested[length - 1 :: length], strict=False))
                totals = result.periods(spans)
                holds = (totals["excess_lower"] <= 0) & (totals["excess_upper"] >= 0)
                covers.append(100 * holds.mean())
            met = 1 <= above <= 3.5 and all(92 <= cover <= 98 for cover in covers)
            figures = "".join(f"{cover:8.1f}" for cover in covers)
            print(f"   {name:<20}{level:6}{above:7.1f}{figures}  {verdict(met)}", flush=True)


def world(data: Path) -> None:
    print("4. The World Mortality Dataset; target: every country runs")
    published = pl.read_csv(
        data / "mortality/karlinsky_kobak_2021_published.csv", try_parse_dates=True
    )
    compared = []
    for frequency in ("weekly", "monthly"):
        path = data / f"mortality/world_{frequency}.csv"
        table = pl.read_csv(path, try_parse_dates=True, infer_schema_length=None)
        table = table.select("country", "economist_expected", date="start_date")
        for until in (None, "2019-12-31"):
            result = atalaia.excess(path, by="country", train_until=until)
            both = result.join(table, ["country", "date"])
            fitted = both.drop_nulls("expected")["country"].n_unique()
            print(
                f"   {frequency}, trained {'through 2019' if until else 'on everything'}: "
                f"{fitted} of {table['country'].n_unique()} have a baseline"
            )
            print_agreement(both.drop_nulls(["expected", "economist_expected"]))
        deaths = result.select("country", "date", count="observed").drop_nulls()
        for row in published.filter(frequency=frequency).iter_rows(named=True):
            own = deaths.filter(country=row["country"])
            if own.height:
                span = (dt.date(2020, 3, 1), row["data_until"])
                total = atalaia.excess(own, train_until="2019-12-31", period=[span])
                compared.append(total.row(0, named=True) | row)
    totals = pl.DataFrame(compared).drop_nulls("excess")
    gap = totals["excess"] - totals["excess_deaths"]
    holds = totals["excess_deaths"].is_between(totals["excess_lower"], totals["excess_upper"])
    print(
        f"   Karlinsky and Kobak, {totals.height} countries from March 2020: median difference "
        f"{(gap / totals['excess_deaths']).abs().median():.1%} of their excess; "
        f"{(gap.abs() <= 2 * totals['excess_sd']).sum()} within two of their standard errors; "
        f"{holds.sum()} of their totals inside our interval"
    )


def print_agreement(both: pl.DataFrame) -> None:
    ours, theirs = pl.col("expected"), pl.col("economist_expected")
    ratios = both.group_by("country").agg(ratio=ours.sum() / theirs.sum() - 1)["ratio"]
    print(
        f"      against The Economist's: median difference "
        f"{both.select((ours / theirs - 1).abs().median()).item():.1%} a period; by country "
        f"{ratios.median():+.1%}, and {(ratios.abs() <= 0.05).sum()} of {len(ratios)} within 5%"
    )


def speed(_: Path) -> None:
    print("5. Time to assess five years of simulated daily counts")
    days = np.arange("2014-01-01", "2019-01-01", dtype="datetime64[D]")
    counts = simulate(50, 0.06, 0.5, days)
    for series in (1, 20, SERIES):
        view = View.of(Events(counts.head(series * len(days)), ("series",)))
        start = time.perf_counter()
        assess(view, Calendar(), BaselineSettings())
        print(f"   {series:4} series {time.perf_counter() - start:6.2f} s")


def with_waves(counts: pl.DataFrame, days: np.ndarray, random: np.random.Generator) -> pl.DataFrame:
    """Adds to each year an influenza wave and a heat wave, of up to 50% at their peaks."""
    years, rise = np.arange(len(days)) / 365.25, np.zeros((SERIES, len(days)))
    for year in range(int(years[-1]) + 2):
        for times, widths in (((-0.04, 0.16), (10, 22)), ((0.48, 0.65), (2, 5))):
            size, peak, width = (
                random.uniform(*each, (SERIES, 1)) for each in ((0, 1), times, widths)
            )
            rise += 0.5 * size**2 * np.exp(-0.5 * ((years - year - peak) * 365 / width) ** 2)
    return counts.with_columns(pl.col("count") + random.poisson(rise.ravel() * counts["count"]))


def long_events(_: Path) -> None:
    print("6. Simulated series with short waves only; target: under 2% get a long event or a shift")
    random = np.random.default_rng(6)
    for first, last in (("2012", "2016"), ("2009", "2019"), ("2021", "2026")):
        days = np.arange(first, last, dtype="datetime64[D]")
        found = {f"excess.{name}": [] for name in ("long_event", "level_shift", "covid_wave")}
        for noise, level in itertools.product(NOISES.values(), (10, 300)):
            counts = with_waves(simulate(level, *noise, days), days, random)
            notes = assess(
                View.of(Events(counts, ("series",))), Calendar(), BaselineSettings()
            ).notes
            among = {note.code: note.fields["among"] for note in notes if note.code in found}
            for code, shares in found.items():
                shares.append(among[code].fields["some"] / SERIES if code in among else 0)
        for code, shares in found.items():
            print(
                f"   {first} to {last}, {code}: {np.mean(shares):.1%}, at worst {max(shares):.1%}"
            )


if __name__ == "__main__":
    logging.disable(logging.WARNING)
    checks = dict(
        enumerate((july_2022, open_episodes, calibration, world, speed, long_events), start=1)
    )
    folders = [Path(argument) for argument in sys.argv[1:] if not argument.isdigit()]
    chosen = [int(argument) for argument in sys.argv[1:] if argument.isdigit()]
    for number in chosen or checks:
        checks[number](folders[0] if folders else Path(__file__).parents[2] / "shared" / "data")
