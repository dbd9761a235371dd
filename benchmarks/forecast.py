"""Scores the forecast: python benchmarks/forecast.py [design|held-out] [DATA]

The constants were chosen on `design`: the first half of each real series, the first seeds of each
simulated one, and SARI up to the summer of 2024. DATA is ../shared/data unless given.
"""

import datetime as dt
import logging
import sys
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import numpy as np
import polars as pl

import atalaia
from atalaia.analyses.nowcast.scores import with_row_scores

Case = tuple[str, Any, dict[str, Any]]  # a name, a source, and the backtest's options

WEEKS_PER_YEAR = 365.2425 / 7
MOST_DAYS = 100  # as-of days in each half
TARGET = 0.85
# Counts with no report dates: the file, the periods ahead, and how to read it.
FINISHED: dict[str, tuple[str, int, dict[str, Any]]] = {
    "Influenza, Germany": ("season/germany_influenza_2001_on", 4, {}),
    "Dengue, Minas Gerais": ("outbreak/minas_gerais_dengue_weekly", 4, {"date": "week_start"}),
    "Dengue, Foz do Iguaçu": ("outbreak/foz_do_iguacu_dengue_weekly", 4, {"date": "week_start"}),
    "Salmonella Newport, Germany": ("outbreak/salmonella_newport_weekly", 4, {}),
    "Infant deaths, Denmark": ("outbreak/denmark_deaths_weekly", 4, {"where": "series=age_0_1"}),
    "Deaths, Portugal, daily": ("mortality/portugal_daily", 7, {}),
    "Deaths, Portugal, weekly": ("mortality/portugal_daily", 4, {"per": "week"}),
    "Tuberculosis, Brazil, monthly": (
        "outbreak/brazil_tuberculosis_monthly",
        3,
        {"where": "place=Brazil", "date": "month"},
    ),
}
# Counts as they were reported: the maximum delay, and the first and last as-of days.
REPORTED = {
    "portugal_allcause_deaths_daily": (21, "2021-06-01", "2022-10-31"),
    "england_covid_hospital_deaths_daily": (21, "2020-06-01", "2020-12-02"),
    "rio_dengue_daily": (42, "2023-04-01", "2023-11-23"),
    "germany_covid_hosp_daily": (40, "2021-11-22", "2022-04-22"),
    "germany_influenza_weekly": (5, "2023-01-05", "2025-11-06"),
}


def seasons(weeks: np.ndarray, rng: np.random.Generator, absent: tuple[int, ...] = ()) -> Any:
    """Peaks of about 1, each of its own size and some weeks early or late."""
    years = [year for year in range(9) if year not in absent]
    peaks = 26 + WEEKS_PER_YEAR * np.array(years) + rng.normal(0, 3, len(years))
    return np.exp(-0.5 * ((weeks[:, None] - peaks) / 4) ** 2) @ rng.lognormal(0, 0.5, len(years))


# Weekly means, and the weeks before the first as-of day.
SIMULATED: dict[str, tuple[Callable[[np.ndarray, np.random.Generator], Any], int]] = {
    "hundredfold season": (lambda t, rng: 20 + 2000 * seasons(t, rng), 260),
    "the same, two years absent": (lambda t, rng: 20 + 2000 * seasons(t, rng, (2, 3)), 260),
    "the same, in its first year": (lambda t, rng: 20 + 2000 * seasons(t, rng), 14),
    "season that falls to zero": (lambda t, rng: 300 * seasons(t, rng), 160),
    "rare and seasonal": (lambda t, rng: 0.1 + 3 * seasons(t, rng), 160),
    "steady": (lambda t, _: np.full(len(t), 100), 14),
    "random walk": (lambda t, rng: 1000 * np.exp(rng.normal(0, 0.1, len(t)).cumsum()), 160),
}


def half_of(days: list[dt.date], is_design: bool) -> dict[str, Any]:
    own = days[: len(days) // 2] if is_design else days[len(days) // 2 :]
    every = -(-len(own) // MOST_DAYS)
    return {"start": own[0], "end": own[-1], "every": every + (every % 7 == 0)}


def real_cases(data: Path, is_design: bool) -> Iterator[Case]:
    for name, (file, ahead, options) in FINISHED.items():
        table = atalaia.counts(data / f"{file}.csv", **options)
        days = table["date"].to_list()[: -3 * ahead]
        if is_design:  # its first years are only learnt from
            days = days[len(days) // 8 : -len(days) // 8]
        yield name, table, half_of(days, is_design) | {"ahead": ahead}
    for name, (max_delay, *span) in REPORTED.items():
        is_weekly = name.endswith("weekly")
        days = pl.date_range(
            *map(dt.date.fromisoformat, span), "7d" if is_weekly else "1d", eager=True
        )
        options = {"max_delay": max_delay, "ahead": 4 if is_weekly else 7}
        options |= {"method": "chain-ladder"} if is_weekly else {}
        yield name, data / f"nowcast/{name}.csv", half_of(days.to_list(), is_design) | options


def simulated_cases(is_design: bool) -> Iterator[Case]:
    for name, (means, first) in SIMULATED.items():
        tables, weeks = [], np.arange(first + (42 if first < 52 else 108))
        dates = np.datetime64("2015-01-05") + 7 * weeks
        for seed in range(4) if is_design else range(4, 8):
            rng = np.random.default_rng(seed)
            counts = rng.poisson(means(weeks, rng) * rng.lognormal(0, 0.05, len(weeks)))
            tables.append(pl.DataFrame({"date": dates, "count": counts}))
        span = {"start": dates[first].item(), "end": dates[-5].item(), "every": 2, "ahead": 4}
        yield f"Simulated: {name}", tables, span


def scored(source: Any, **options: Any) -> pl.DataFrame:
    return with_row_scores(atalaia.backtest(source, table="predictions", **options))


def against_last_week(cases: Iterator[Case]) -> None:
    ratios = []
    for name, source, options in cases:
        sources = source if isinstance(source, list) else [source]
        horizons = (-options["ahead"], -1)
        rows = pl.concat(scored(each, horizons=horizons, **options) for each in sources)
        is_baseline = pl.col("method").str.starts_with("last-")
        ours, theirs = rows.filter(~is_baseline), rows.filter(is_baseline)
        wis, baseline = (each["wis"].to_numpy().mean() for each in (ours, theirs))
        ratios.append(wis / baseline)
        print(
            f"  {name:40} {ours.height:5} {wis:9.2f} {ratios[-1]:5.2f}"
            f" {ours['within95'].mean():5.0%} {ours['within50'].mean():4.0%}",
            flush=True,
        )
    print(f"  geometric mean of the ratios: {np.exp(np.log(ratios).mean()):.2f}")


def sari(data: Path, is_design: bool) -> None:
    start, end = ("2023-06-01", "2024-06-27") if is_design else ("2024-10-10", "2025-03-27")
    for history in (data / "germany_sari_history.csv", None):
        options = {"max_delay": 5, "ahead": 3, "horizons": "-3:0", "history": history}
        rows = scored(data / "germany_sari_weekly.csv", start=start, end=end, **options)
        hub = pl.read_csv(data / "germany_respinow_scores.csv", try_parse_dates=True)
        hub = hub.filter(model="KIT-MeanEnsemble", disease="sari")
        hub = hub.select("as_of", "date", ensemble="wis")
        rows = rows if is_design else rows.join(hub, ["as_of", "date"])
        ours, theirs = (rows.filter(method=name) for name in ("auto", "last-week"))
        wis = ours["wis"].to_numpy().mean()
        print(
            f"SARI, {start} to {end}, {'with' if history else 'no'} history, {ours.height} "
            f"targets: WIS {wis:.0f}, last week's {theirs['wis'].mean():.0f}; 95% range holds "
            f"{ours['within95'].mean():.0%}"
        )
        if history and not is_design:
            ratio = wis / ours["ensemble"].to_numpy().mean()
            verdict = "met" if ratio <= TARGET else "MISSED"
            print(f"  {ratio:.2f} of the hub ensemble's; target {TARGET}: {verdict}")


if __name__ == "__main__":
    logging.getLogger("atalaia").setLevel(logging.ERROR)
    design = sys.argv[1:2] == ["design"]
    folder = Path(sys.argv[2] if len(sys.argv) > 2 else Path(__file__).parents[2] / "shared/data")
    sari(folder / "nowcast", design)
    print("Forecasts, their WIS, its ratio to last week's, and the coverage at 95% and 50%")
    against_last_week(real_cases(folder, design))
    against_last_week(simulated_cases(design))
