"""Does heat lower the nowcast's error in Portugal? python benchmarks/heat_nowcast.py [DATA]

The model is fitted through 2019, to the nation's deaths and the mean of nine districts. No past
forecasts are at hand, so each day sees the temperatures up to yesterday, and takes yesterday's
for today's forecast.
"""

import datetime as dt
import logging
import sys
import tempfile
from pathlib import Path

import numpy as np
import polars as pl

import atalaia
from atalaia.analyses.common.files import LeftOut
from atalaia.analyses.common.inputs import load
from atalaia.analyses.heat.chapter import TEMPERATURES
from atalaia.analyses.heat.contribution import HeatSection
from atalaia.analyses.nowcast.methods.task import NowcastSettings
from atalaia.analyses.nowcast.replay import replay_nowcasts

MAX_DELAY = 14
SPANS = {
    "July 2022": (dt.date(2022, 7, 1), dt.date(2022, 7, 31)),
    "June and August 2022": (dt.date(2022, 6, 1), dt.date(2022, 8, 31)),
    "June to August 2021": (dt.date(2021, 6, 1), dt.date(2021, 8, 31)),
}
DATE = pl.col("date")


def effect_on(day: dt.date, temperatures: pl.DataFrame, folder: Path) -> dict[dt.date, float]:
    past = temperatures.filter(DATE.is_between(day - dt.timedelta(days=500), day, closed="left"))
    forecast = past.filter(DATE.max() == DATE).with_columns(date=day, issued=day)
    pl.concat([past, forecast], how="diagonal").write_csv(folder / TEMPERATURES / "known.csv")
    section = HeatSection(model="model.json")
    return section.read(folder, section.files(folder, LeftOut()), day, LeftOut()).effect


def report(name: str, nowcasts: dict[str, pl.DataFrame]) -> None:
    print(f"{name}, {nowcasts['with']['as_of'].n_unique()} days: without heat, with heat")
    for horizon in (0, 1, 2):
        rows = [
            table.filter(horizon=horizon).drop_nulls(["q50", "final"])
            for table in nowcasts.values()
        ]
        errors = [(each["q50"] - each["final"]).abs().to_numpy() for each in rows]
        held = [each["final"].is_between(each["q2.5"], each["q97.5"]).mean() for each in rows]
        gains = errors[0] - errors[1]
        doubt = gains.std(ddof=1) / np.sqrt(len(gains))
        print(
            f"  {horizon} days back: mean error {errors[0].mean():.1f}, {errors[1].mean():.1f} "
            f"deaths (gain {gains.mean():.1f}, standard error {doubt:.1f}); "
            f"95% range holds {held[0]:.0%}, {held[1]:.0%}"
        )


def main(data: Path, folder: Path) -> None:
    temperatures = pl.read_csv(data / "heat/portugal_districts_daily.csv", try_parse_dates=True)
    temperatures = temperatures.select("date", "district", "tmax")
    deaths = data / "mortality/portugal_daily.csv"
    atalaia.heat_fit(deaths, weather=temperatures, train_until="2019-12-31").save(
        folder / "model.json"
    )
    (folder / TEMPERATURES).mkdir()
    view, calendar = load(data / "nowcast/portugal_allcause_deaths_daily.csv", {"calendar": "PT"})
    # Only days with a snapshot, each in the first span that has it.
    left = set(view.events.frame["report_date"])
    for name, (first, last) in SPANS.items():
        days = sorted(day for day in left if first <= day <= last)
        left -= set(days)
        found: dict[str, list[pl.DataFrame]] = {"without": [], "with": []}
        for day in days:
            for key, effect in (("without", None), ("with", effect_on(day, temperatures, folder))):
                settings = NowcastSettings(max_delay=MAX_DELAY, effect=effect)
                found[key].append(replay_nowcasts(view, calendar, [settings], [day]))
        report(name, {key: pl.concat(each, how="vertical_relaxed") for key, each in found.items()})


if __name__ == "__main__":
    logging.disable(logging.WARNING)
    with tempfile.TemporaryDirectory() as scratch:
        real = Path(sys.argv[1]) if sys.argv[1:] else Path(__file__).parents[2] / "shared/data"
        main(real, Path(scratch))
