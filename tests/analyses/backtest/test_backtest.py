import datetime as dt

import numpy as np
import polars as pl
import pytest

import atalaia

DELAY = (pl.col("report_date") - pl.col("date")).dt.total_days()


def test_final_counts_stop_at_the_maximum_delay_and_are_null_until_known(feed):
    reports = feed().filter(pl.col("report_date") <= dt.date(2024, 10, 15))
    table = atalaia.backtest(
        reports,
        start="2024-10-10",
        end="2024-10-10",
        max_delay=7,
        horizons="0:6",
        table="predictions",
    )
    truth = dict(reports.filter(DELAY <= 7).group_by("date").agg(pl.col("count").sum()).rows())
    known = table.drop_nulls("final")
    assert known["date"].max() == dt.date(2024, 10, 8)
    assert known["final"].to_list() == [truth[day] for day in known["date"]]


def test_scores_are_those_of_the_predictions(cli, feed, tmp_path):
    feed().write_csv(tmp_path / "reports.csv")
    span = ["--from", "2024-08-14", "--to", "2024-08-20", "--horizons", "1:3", "--calendar", "PT"]
    saved = tmp_path / "predictions.parquet"
    scores = cli(
        "backtest", tmp_path / "reports.csv", *span, "--method", "all", "--predictions", saved
    ).table
    assert scores["method"][:3].to_list() == ["auto", "chain-ladder", "ratio"]

    rows = pl.read_parquet(saved).filter(method="auto")
    levels = {
        "q2.5": 0.025,
        "q10": 0.1,
        "q25": 0.25,
        "q50": 0.5,
        "q75": 0.75,
        "q90": 0.9,
        "q97.5": 0.975,
    }
    losses = [
        2 * ((row["final"] < row[name]) - level) * (row[name] - row["final"])
        for row in rows.to_dicts()
        for name, level in levels.items()
    ]
    assert scores["n"][0] == rows.height == 21
    assert scores["wis"][0] == pytest.approx(np.mean(losses), abs=1e-3)
    # Friday 16 August had a holiday behind it, and Monday 19 a weekend.
    closed = rows.filter(horizon=2)["closed_days"].to_list()
    assert closed == [0, 0, 1, 1, 1, 2, 1]


def test_a_simulated_episode_is_found_sooner_than_by_the_reported_counts(feed):
    level = np.full(1200, 300.0)
    level[-40:-32] = 370
    options = {"start": "2024-09-01", "end": "2024-09-24", "max_delay": 21, "calendar": "PT"}
    scores = atalaia.backtest(feed(level, 1200), horizons="1:7", **options).row(0, named=True)
    assert (scores["episodes"], scores["false_episodes"]) == (1, 0)
    assert scores["days_saved"] >= 1
    assert scores["sensitivity"] > 0.7
    assert scores["specificity"] > 0.9


def test_weekly_days_keep_their_weekday(feed):
    options = {"start": "2024-08-07", "end": "2024-09-05", "every": 2, "table": "predictions"}
    table = atalaia.backtest(feed(), per="week", **options)
    assert table["as_of"].unique().sort().cast(str).to_list() == [
        "2024-08-07",
        "2024-08-21",
        "2024-09-04",
    ]


@pytest.mark.parametrize(
    ("options", "remedy"),
    [
        ({"start": "2020-01-01"}, "within those"),
        ({"start": "2024-09-02", "end": "2024-09-01"}, "Swap"),
        ({"horizons": "7:1"}, "like 1:7"),
        ({"every": 0}, "from 1 to"),
    ],
)
def test_a_wrong_option_names_its_remedy(feed, options, remedy):
    with pytest.raises(atalaia.InputError, match=remedy):
        atalaia.backtest(feed(), **options)
