"""`--ahead` and `--history`, in `nowcast` and `backtest`. All data are simulated unless shared."""

import datetime as dt

import numpy as np
import polars as pl
import pytest

import atalaia

TODAY = dt.date(2024, 10, 15)
NUMBERS = ["mean", "q2.5", "q50", "q97.5"]


def weekly(counts, first="2018-01-01"):
    dates = np.datetime64(first) + 7 * np.arange(len(counts))
    return pl.DataFrame({"date": dates, "count": counts})


@pytest.fixture(scope="module")
def reports(feed):
    return feed()


@pytest.fixture(scope="module")
def winters():
    """Six years of a sharp season: means, older counts, and the last 40 weeks' late reports."""
    weeks = np.arange(320)
    means = 200 + 4000 * np.exp(6 * np.cos(2 * np.pi * weeks / 52.18) - 6)
    rng = np.random.default_rng(0)
    table = weekly(rng.poisson(means))
    recent = table.tail(40)
    early = rng.binomial(recent["count"], 0.8)
    parts = [
        recent.with_columns(report_date=pl.col("date") + dt.timedelta(days=days), count=part)
        for days, part in ((10, early), (17, recent["count"] - early))
    ]
    return weekly(means), table.head(280), pl.concat(parts)


def test_the_future_follows_a_nowcast_that_is_otherwise_unchanged(reports):
    plain = atalaia.nowcast(reports, as_of=TODAY, calendar="PT")
    longer = atalaia.nowcast(reports, as_of=TODAY, calendar="PT", ahead=7)
    assert longer.filter(pl.col("date") < TODAY).equals(plain.head(-1))
    future = longer.filter(status="forecast")
    assert future["date"].to_list() == [TODAY + dt.timedelta(days=n) for n in range(1, 8)]
    assert future["q50"].to_numpy() == pytest.approx(200, abs=10)
    assert (future["q97.5"] - future["q2.5"]).to_numpy() == pytest.approx(4 * 200**0.5, rel=0.25)


def test_windows_and_hubs_are_of_the_same_draws(reports):
    options = {"as_of": TODAY, "ahead": 7}
    draws = atalaia.nowcast(reports, table="draws", **options).filter(pl.col("date") > TODAY)
    sums = atalaia.nowcast(reports, window=7, **options)
    assert sums["mean"][-1] == pytest.approx(draws["count"].sum() / 1000, abs=0.001)
    assert (sums["status"] == "forecast").sum() == 7
    hub = atalaia.nowcast(reports, table="hubverse", **options).filter(horizon=7)
    assert hub["value"][3] == draws.tail(1000)["count"].sort()[499]


def test_history_brings_the_season_to_the_unreported_week_and_those_after(winters):
    means, older, recent = winters
    thursday = means["date"][307] + dt.timedelta(days=3)
    truth = means["count"][307:311].to_numpy()
    options = {"as_of": thursday, "ahead": 3, "max_delay": 3}
    taught = atalaia.nowcast(recent, history=older, **options).tail(4)
    assert taught["status"].to_list() == ["projected", "forecast", "forecast", "forecast"]
    assert taught["q50"].to_numpy() == pytest.approx(truth, rel=0.1)
    untaught = atalaia.nowcast(recent, **options).tail(4)
    assert abs(untaught["q50"] - truth).sum() > 2 * abs(taught["q50"] - truth).sum()


def test_a_backtest_sees_nothing_later_in_the_reports_or_the_history(winters):
    means, older, recent = winters
    day = means["date"][305] + dt.timedelta(days=3)
    options = {"ahead": 3, "max_delay": 3}
    later = means.filter(pl.col("date") > day).with_columns(count=pl.lit(9, pl.Int64))
    rows = atalaia.backtest(
        recent,
        history=pl.concat([older, later]),
        start=day,
        end=day,
        table="predictions",
        **options,
    )
    known = recent.filter(pl.col("report_date") <= day)
    then = atalaia.nowcast(known, history=older, as_of=day, **options).tail(3)
    ours = rows.filter(pl.col("horizon") < 0, method="auto")
    assert ours.select(then.columns).equals(then)
    assert ours["horizon"].to_list() == [-1, -2, -3]
    final = atalaia.counts(recent).join(ours.select("date"), "date")
    assert ours["final"].to_list() == final["count"].to_list()


def test_the_command_scores_the_forecast_beside_last_week(cli, reports, tmp_path):
    reports.write_csv(tmp_path / "r.csv")
    options = ["--ahead", 3, "--every", 19, "--method", "all", "--calendar", "PT"]
    scores = cli("backtest", tmp_path / "r.csv", *options, "--horizons", "-3:-1").table
    overall = scores.filter(pl.col("horizon").is_null())
    assert overall["method"].to_list() == ["auto", "chain-ladder", "last-week"]
    assert overall["n"].n_unique() == 1
    assert overall["wis"][0] < overall["wis"][2]
    assert set(scores["horizon"]) == {None, -3, -2, -1}


def test_finished_counts_are_forecast_and_backtested(cli, tmp_path):
    counts = np.random.default_rng(0).poisson(100, 208)
    days = pl.DataFrame({"date": np.datetime64("2024-01-01") + np.arange(208), "count": counts})
    begun, following = atalaia.nowcast(days, per="week", ahead=1).tail(2).to_dicts()
    assert (begun["status"], begun["reported"]) == ("projected", counts[-5:].sum())
    assert begun["q50"] == pytest.approx(begun["reported"] + 200, abs=10)
    assert following["q50"] == pytest.approx(700, abs=30)

    weekly(counts[:40]).write_csv(tmp_path / "w.csv")
    files = ["--report", tmp_path / "b.html", "--predictions", tmp_path / "p.csv"]
    assert cli("backtest", tmp_path / "w.csv", "--ahead", 1, "--every", 9, *files).code == 0
    assert set(pl.read_csv(tmp_path / "p.csv")["final"]) <= set(counts[:40])
    outcome = cli("nowcast", tmp_path / "w.csv", "--ahead", 1, "--report", tmp_path / "n.html")
    assert (outcome.code, "taken as finished" in outcome.err) == (0, True)


def test_months_without_a_case_between_seasons_are_zeros():
    season = [1, 4, 20, 60, 90, 60, 20, 6, 2] + [0] * 43
    table = weekly(season * 3).filter(pl.col("count") > 0)
    last = atalaia.nowcast(table, as_of="2020-07-01", ahead=2).row(-1, named=True)
    assert (last["status"], last["q50"]) == ("forecast", 0)


def test_a_weekday_that_never_has_events_is_no_gap():
    days = np.datetime64("2024-01-01") + np.arange(138)
    table = pl.DataFrame({"date": days, "count": np.random.default_rng(0).poisson(100, 138)})
    future = atalaia.nowcast(table.filter(pl.col("date").dt.weekday() < 6), ahead=3).tail(3)
    assert future["q50"].to_list() == [0, 0, pytest.approx(100, abs=10)]


def test_a_short_past_reaches_only_so_far():
    future = atalaia.nowcast(weekly([50, 44, 57, 48, 52, 41, 55, 49, 53, 47]), ahead=4).tail(4)
    assert future["status"].to_list() == ["forecast"] * 2 + ["too-little-history"] * 2
    assert future.select(NUMBERS).null_count().row(0) == (2, 2, 2, 2)


@pytest.mark.parametrize("method", ["auto", "chain-ladder"])
def test_a_stopped_feed_has_a_status_and_no_number(reports, method):
    stopped = reports.filter(pl.col("report_date") < dt.date(2024, 8, 1))
    future = atalaia.nowcast(stopped, as_of=TODAY, ahead=2, method=method, max_delay=14).tail(2)
    assert set(future["status"]) == {"no-recent-reports"}
    assert future.select(NUMBERS).null_count().row(0) == (2, 2, 2, 2)


def test_a_stratum_that_is_too_young_stops_no_other(reports, feed):
    both = pl.concat(
        [reports.with_columns(place=pl.lit("old")), feed(30, 9).with_columns(place=pl.lit("new"))]
    )
    future = atalaia.nowcast(both, by="place", as_of=TODAY, ahead=1).filter(pl.col("date") > TODAY)
    assert future["status"].to_list() == ["too-little-history", "forecast"]
    assert future["q50"].to_list() == [None, pytest.approx(200, abs=15)]


@pytest.mark.parametrize(
    ("command", "remedy"),
    [
        (["nowcast", "--ahead", -1], "from 1 to 365"),
        (["nowcast", "--ahead", 53, "--per", "week"], "from 1 to 52"),
        (["nowcast", "--ahead", 2, "--method", "ratio"], "Use --method auto"),
        (["backtest", "--ahead", 2, "--horizons", "-3:0"], "Give --ahead 3"),
        (["backtest", "--ahead", 2, "--horizons", "0:-2"], "the lower number first"),
        (["nowcast", "--ahead", 2, "--history", "absent.csv"], "--history"),
    ],
)
def test_bad_options_name_their_remedy(cli, reports, tmp_path, command, remedy):
    reports.write_csv(tmp_path / "r.csv")
    outcome = cli(*command, tmp_path / "r.csv")
    assert (outcome.code, remedy in outcome.err) == (2, True)


def test_real_respiratory_admissions_are_forecast_better_than_last_week(shared):
    scores = atalaia.backtest(
        shared / "nowcast/germany_sari_weekly.csv",
        history=shared / "nowcast/germany_sari_history.csv",
        start="2023-06-01",
        end="2024-06-27",
        every=3,
        horizons="-3:0",
        ahead=3,
        max_delay=5,
    )
    assert scores["wis"][0] < 0.95 * scores["wis"][1]
    assert scores["coverage95"][0] >= 0.9
