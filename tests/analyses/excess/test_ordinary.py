"""The baseline of an ordinary year, and the long view."""

import datetime as dt

import numpy as np
import polars as pl
import pytest

import atalaia
from atalaia import InputError
from atalaia.simulate.causes import City, simulate_causes

DATE = pl.col("date")
YEAR = {"train_until": "2016-12-31", "period": "2017-01-01:2017-12-31"}


def city(seed=0, **changes):
    return simulate_causes(City(deaths=300, noise=0.01, **changes), seed).select("date", "deaths")


@pytest.fixture(scope="module")
def cities():
    return pl.concat(city(seed).with_columns(town=pl.lit(f"t{seed}")) for seed in range(30))


def test_a_usual_year_has_no_excess_where_the_quiet_baseline_finds_one(cities):
    quiet, ordinary = (
        atalaia.excess(cities, by="town", baseline=kind, **YEAR) for kind in ("quiet", "ordinary")
    )
    assert abs(ordinary["ratio"].mean() - 1) < 0.008 < quiet["ratio"].mean() - 1
    assert ((ordinary["excess_lower"] < 0) & (ordinary["excess_upper"] > 0)).mean() >= 0.9


def test_real_years_are_predicted_within_the_targets(shared):
    path, tables = shared / "mortality/national_weekly_before_2020.csv", []
    deaths = pl.read_csv(path, try_parse_dates=True)
    for year in range(2014, 2020):
        span = {"train_until": f"{year - 1}-12-31", "period": f"{year}-01-01:{year}-12-31"}
        tables.append(atalaia.excess(deaths, by="country", baseline="ordinary", **span))
    years = pl.concat(tables).drop_nulls("ratio")
    errors = years["ratio"] - 1
    assert years.height >= 71
    assert abs(errors.mean()) < 0.005
    assert errors.abs().mean() < 0.0175
    assert 0.9 <= ((years["excess_lower"] < 0) & (years["excess_upper"] > 0)).mean() <= 0.98


def test_a_winter_is_less_sure_than_an_autumn():
    spans = ["2017-01-01:2017-02-28", "2017-09-15:2017-11-12"]
    table = atalaia.excess(city(), baseline="ordinary", train_until="2016-12-31", period=spans)
    winter, autumn = table["ratio_upper"] - table["ratio_lower"]
    assert winter > 1.3 * autumn


def test_a_period_does_not_raise_its_own_baseline():
    bad = pl.when(DATE.is_between(dt.date(2017, 1, 1), dt.date(2017, 3, 31))).then(100).otherwise(0)
    usual, struck = (
        atalaia.excess(table, baseline="ordinary", period=["2012-01-01:2012-12-31", YEAR["period"]])
        for table in (city(), city().with_columns(pl.col("deaths") + bad))
    )
    assert struck["excess"][1] - usual["excess"][1] == pytest.approx(9000, abs=1)


def test_a_disaster_and_the_pandemic_are_not_ordinary(caplog):
    deaths = city(years=15)
    pandemic = DATE.is_between(dt.date(2020, 3, 1), dt.date(2022, 6, 1)) * 15
    struck = deaths.with_columns(
        pl.col("deaths") + pandemic + (dt.date(2023, 5, 5) == DATE) * 30_000
    )
    span = {"train_until": "2023-12-31", "period": "2024-01-01:2024-12-31"}
    with caplog.at_level("INFO", "atalaia"):
        usual, found = (atalaia.excess(t, baseline="ordinary", **span) for t in (deaths, struck))
    assert found["expected"][0] == pytest.approx(usual["expected"][0], rel=0.005)
    assert "not taken for ordinary" in caplog.text


@pytest.mark.parametrize(
    ("options", "said"),
    [
        (["--period=2017-01-01:2017-06-30"], "give --baseline ordinary"),
        (["--since=2017-01-01"], "give --baseline ordinary"),
        (["--period=2017-01-01:2017-06-30", "--baseline=ordinary"], "give --baseline quiet"),
        (["--period=2017-01-01:2017-06-30", "--method=direct"], "baseline of `direct`"),
        (["--period=2017-01-01:2017-03-31"], None),
    ],
)
def test_a_long_total_names_its_baseline_and_the_other(cli, save, options, said):
    notes = cli("excess", save(city().write_csv()), *options).err
    assert said in notes if said else "--baseline" not in notes


def test_a_published_method_has_no_ordinary_baseline():
    with pytest.raises(InputError, match="offered as published"):
        atalaia.excess(city(), method="serfling", baseline="ordinary")


def test_the_long_view_reaches_into_the_history_and_adds_up_each_season(tmp_path):
    deaths, is_new = city().rename({"deaths": "count"}), dt.date(2016, 7, 1) <= DATE
    for name, rows in (("inbox", is_new), ("history", ~is_new)):
        (tmp_path / name).mkdir()
        deaths.filter(rows).write_csv(tmp_path / name / "deaths.csv")
    (tmp_path / "atalaia.toml").write_text("version = 1", "utf-8")
    page = atalaia.run(tmp_path)
    weeks, running = (
        pl.read_csv(page.with_name(f"{name}.csv"), try_parse_dates=True)
        for name in ("long_view", "excess_by_season")
    )
    truth = deaths.group_by(DATE.dt.truncate("1w")).agg(pl.sum("count"))
    both = weeks.join(truth, "date")
    assert both.height == 261
    assert (both["observed"] == both["count"]).all()
    assert 0.01 < np.mean((both["observed"] > both["upper95"]).to_numpy()) < 0.2
    assert running["season"].unique().sort().to_list() == [
        dt.date(y, 10, 1) for y in range(2013, 2018)
    ]
    since = atalaia.excess(
        deaths.filter(is_new), history=deaths.filter(~is_new), period="2017-10-01:2017-12-31"
    )
    assert running["excess"][-1] == pytest.approx(since["excess"][0], abs=0.1)
    assert "Since the season began on 1 October 2017" in page.read_text(encoding="utf-8")
