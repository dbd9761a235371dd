"""Scores the default nowcast against its targets: python benchmarks/nowcast.py [DATA]

DATA is the folder of real data, ../shared/data unless given.
"""

import datetime as dt
import inspect
import sys
from pathlib import Path

import numpy as np
import polars as pl

import atalaia
from atalaia.core.scores import QUANTILE_NAMES, covered, weighted_interval_score

# Maximum delay, first and last as-of day, days between them, horizons, and chain ladder's WIS.
TRIANGLES = {
    "portugal_allcause_deaths_daily": (21, "2021-06-01", "2022-10-31", 3, "1:7", 11.30),
    "sweden_covid_deaths_daily": (30, "2020-05-10", "2020-08-31", 1, "1:14", 2.87),
    "england_covid_hospital_deaths_daily": (21, "2020-06-01", "2020-12-09", 2, "1:7", 7.00),
    "rio_dengue_daily": (42, "2023-04-01", "2023-11-30", 3, "0:14", 10.40),
    "germany_covid_hosp_daily": (40, "2021-11-22", "2022-04-29", 2, "0:14", 35.37),
}
ERROR_TARGETS = {(1, 0): 5.5, (1, 1): 6.5, (2, 0): 2.8, (2, 2): 6.5, (3, 0): 1.2}


def verdict(met: bool) -> str:
    return "met" if met else "MISSED"


def simulated_register(data: Path) -> None:
    print("Simulated register, deaths of 2012 and 2013: median error in percent")
    run = inspect.unwrap(atalaia.backtest)(
        data / "simulated_register.csv",
        method=("auto", "ratio"),
        start="2012-01-02",
        end="2014-01-03",
        horizons="1:3",
        max_delay=60,
        train_until="2011-12-31",
        calendar="PT",
    )
    rows = run.scored.filter(pl.col("date").dt.year().is_in([2012, 2013]))
    rows = rows.with_columns(error=100 * (pl.col("q50") / pl.col("final") - 1).abs())
    for (horizon, closed), target in ERROR_TARGETS.items():
        ours, ratio = (
            rows.filter(method=method, horizon=horizon, closed_days=closed)["error"].median()
            for method in ("auto", "ratio")
        )
        print(
            f"  t+{horizon}, {closed} closed: auto {ours:.2f}, ratio {ratio:.1f}; "
            f"target {target}: {verdict(ours <= target)}"
        )

    false = dict(run.table.drop_nulls("false_episodes").select("method", "false_episodes").rows())
    _, saved = run.truth.days_saved(run.replayed.filter(method="auto"))
    print(
        f"  {len(saved)} episodes, found sooner by {saved.mean():.1f} days on average (median "
        f"{np.median(saved):g}); target 3: {verdict(saved.mean() >= 3)}\n"
        f"  false episodes: auto {false['auto']}, ratio {false['ratio']}: "
        f"{verdict(false['auto'] < false['ratio'])}"
    )


def real_triangles(data: Path) -> None:
    print(
        "Real triangles: WIS, its ratio to chain ladder's, and coverage with (without) the limits"
    )
    ratios = []
    for name, (max_delay, start, end, every, horizons, yardstick) in TRIANGLES.items():
        span = {"start": start, "end": end, "every": every, "horizons": horizons}
        rows = atalaia.backtest(
            data / f"{name}.csv", max_delay=max_delay, table="predictions", **span
        )
        rows = rows.drop_nulls("final")
        quantiles = rows.select(pl.col(QUANTILE_NAMES).fill_null(pl.col("q50"))).to_numpy()
        final = rows["final"].to_numpy()
        wis = weighted_interval_score(quantiles, final).mean()
        ratios.append(wis / yardstick)
        (wide, wide_strict), (half, half_strict) = (
            [
                100 * covered(quantiles, final, percent, strictly=strictly).mean()
                for strictly in (False, True)
            ]
            for percent in (95, 50)
        )
        calibrated = wide >= 90 and wide_strict <= 98 and half >= 42 and half_strict <= 60
        print(
            f"  {name}: {wis:.2f}, {ratios[-1]:.2f}; 95%: {wide:.1f} ({wide_strict:.1f}); "
            f"50%: {half:.1f} ({half_strict:.1f}): {verdict(ratios[-1] <= 0.9 and calibrated)}"
        )
    mean = np.exp(np.mean(np.log(ratios)))
    print(f"  geometric mean {mean:.2f}; target 0.65: {verdict(mean <= 0.65)}")


def german_hub(data: Path) -> None:
    span = {"start": dt.date(2021, 11, 22), "end": dt.date(2022, 4, 29), "horizons": "0:28"}
    rows = atalaia.backtest(
        data / "germany_covid_hosp_daily.csv", window=7, max_delay=43, table="predictions", **span
    )
    truth, excluded = (
        pl.read_csv(data / f"germany_hub_{name}.csv", try_parse_dates=True)
        for name in ("truth_national", "excluded_targets")
    )
    rows = rows.join(excluded, left_on=["as_of", "date"], right_on=excluded.columns[:2], how="anti")
    rows = rows.join(truth, left_on="date", right_on=truth.columns[0])
    quantiles, final = rows.select(QUANTILE_NAMES).to_numpy(), rows["truth_40d"].to_numpy()
    wis = weighted_interval_score(quantiles, final).mean()
    print(
        f"German hub, {rows.height:,} targets: WIS {wis:.1f}, 95% coverage "
        f"{100 * covered(quantiles, final, 95).mean():.1f}; target 124.7: {verdict(wis < 124.7)}; "
        f"the ensemble's 85.9: {verdict(wis < 85.9)}"
    )


if __name__ == "__main__":
    folder = Path(sys.argv[1] if len(sys.argv) > 1 else Path(__file__).parents[2] / "shared/data")
    for check in (real_triangles, german_hub, simulated_register):
        check(folder / "nowcast")
