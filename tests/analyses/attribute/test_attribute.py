"""`attribute` on a simulated city whose truth is known, and on real ones beside R."""

import datetime as dt

import numpy as np
import polars as pl
import pytest

import atalaia
from atalaia import InputError
from atalaia.analyses.attribute.methods.support.drift import Drift
from atalaia.simulate.causes import City, simulate_causes

DATE = pl.col("date")
BOTH = {"temperature": "tmean", "activity": "influenza"}


@pytest.fixture(scope="module")
def truth():
    return simulate_causes(City(years=5, deaths=400, noise=0.015), seed=3)


@pytest.fixture(scope="module")
def city(truth):
    return truth.drop("^due_to_.*$")


@pytest.fixture(scope="module")
def found(city):
    return atalaia.attribute(city, **BOTH)


def in_weeks(days):
    weeks = days.group_by(DATE.dt.truncate("1w")).agg(
        pl.exclude("tmean").sum(), pl.col("tmean").mean(), days=pl.len()
    )
    return weeks.filter(days=7).drop("days").sort("date")


def held(table, truth):
    return [
        row["deaths_lower"] - 0.5
        <= truth.filter(DATE.is_between(row["start"], row["end"]))[f"due_to_{row['cause']}"].sum()
        <= row["deaths_upper"] + 0.5
        for row in table.to_dicts()
    ]


def alike(one, other, tolerance):
    assert one["cause"].to_list() == other["cause"].to_list()
    return one["share"].to_list() == pytest.approx(other["share"].to_list(), abs=tolerance)


def test_dlnm_equals_r(shared):
    for row in pl.read_csv(shared / "reference/dlnm_attributable.csv").to_dicts():
        table = atalaia.attribute(shared / "heat" / row["file"], method="dlnm")
        wanted = [row["heat_share"], row["cold_share"]]
        assert table["share"].to_list() == pytest.approx(wanted, abs=1e-4)
        assert table["reference"][0] == row["minimum_mortality_temperature"]


def test_the_command_gives_the_agreed_columns_and_its_curves(cli, city, tmp_path, open_page):
    city.write_csv(tmp_path / "city.csv")
    names = {name: tmp_path / f"{name}.csv" for name in ("curve", "lags")}
    outcome = cli(
        *("attribute", tmp_path / "city.csv", "--temperature=tmean", "--activity=influenza"),
        *(f"--{name}={path}" for name, path in names.items()),
        f"--report={tmp_path / 'page.html'}",
    )
    agreed = "cause,deaths,deaths_lower,deaths_upper,share,share_lower,share_upper"
    assert outcome.out.startswith(agreed)
    curve, lags = map(pl.read_csv, names.values())
    assert curve.sort("risk")["temperature"][0] == pytest.approx(City.comfort, abs=2)
    effect = pl.col("risk").log()
    early = dict(
        lags.group_by("cause").agg(effect.filter(pl.col("lag") < 4).sum() / effect.sum()).rows()
    )
    assert early["cold"] < 0.5 < early["heat"]
    page = open_page(tmp_path / "page.html")
    assert page.locator(".chart").count() == 5
    assert "not findings of cause" in page.inner_text("main")


def test_each_cause_is_found_within_its_interval(found, truth):
    assert found["cause"].to_list() == ["heat", "cold", "influenza"]
    assert held(found, truth) == [True] * 3
    assert (found["deaths_lower"] > found["deaths"] / 3).all()
    assert found["status"].to_list() == ["ok"] * 3


def test_intervals_hold_the_truth_in_weeks_too():
    holds = []
    for seed in range(12):
        weeks = in_weeks(simulate_causes(City(years=6, deaths=300), seed))
        holds += held(atalaia.attribute(weeks.drop("^due_to_.*$"), **BOTH), weeks)
    assert np.mean(holds) >= 0.9


def test_no_effect_is_not_made_into_one():
    nothing = simulate_causes(City(years=6, heat=0, cold=0, influenza=0), seed=1)
    assert (atalaia.attribute(nothing.drop("^due_to_.*$"), **BOTH)["deaths_lower"] <= 0).all()


@pytest.mark.parametrize("each", ["season", "year"])
def test_seasons_and_years_add_up_to_the_whole(city, found, truth, each):
    parts = atalaia.attribute(city, each=each, **BOTH)
    sums = parts.group_by("cause", maintain_order=True).agg(pl.col("deaths").sum())
    assert sums["deaths"].to_list() == pytest.approx(found["deaths"].to_list(), abs=0.1)
    assert np.mean(held(parts, truth)) > 0.85
    assert parts["start"][3].month == (10 if each == "season" else 1)
    assert (parts["status"][0] == "partial") == (each == "season")


def test_a_southern_season_starts_in_april():
    south = simulate_causes(City(years=3, is_southern=True)).select("date", "deaths", "tmean")
    assert atalaia.attribute(south, each="season")["start"][-1] == dt.date(2012, 4, 1)


def test_a_summer_has_deaths_from_heat_and_none_from_influenza(city):
    july = atalaia.attribute(city, period="2012-07-01:2012-07-31", **BOTH)
    assert july["deaths_lower"][0] > 100
    assert july["deaths_upper"][2] < 5


def test_the_causes_may_be_in_files_of_their_own(city, found):
    weekly = in_weeks(city).select("date", cases="influenza")
    warm = city.select("date", tmean=pl.col("tmean") * 1.8 + 32)
    table = atalaia.attribute(
        [city.select("date", "deaths"), weekly], weather=warm, unit="fahrenheit", activity="cases"
    )
    assert table["share"].to_list() == pytest.approx(found["share"].to_list(), abs=0.004)


def test_numbered_weeks_read_as_dated_ones(city):
    weeks = in_weeks(city).with_columns(pl.col("tmean") - 10)
    numbered = weeks.with_columns(year=DATE.dt.iso_year(), week=DATE.dt.week()).drop("date")
    assert alike(
        atalaia.attribute(numbered, weeks="iso", **BOTH), atalaia.attribute(weeks, **BOTH), 1e-5
    )


def test_a_network_that_rests_in_summer_loses_no_summer(city, caplog):
    weeks = in_weeks(city)
    in_season = pl.when(~DATE.dt.month().is_between(6, 9)).then("influenza")
    with caplog.at_level("INFO", "atalaia"):
        rested = atalaia.attribute(weeks.with_columns(influenza=in_season), **BOTH)
    assert alike(rested, atalaia.attribute(weeks, **BOTH), 0.001)
    assert "taken as zero" in caplog.text


def test_strata_are_fitted_apart_and_a_bad_one_stops_no_other(city, found):
    flat = simulate_causes(City(years=5, heat=0), seed=5).drop("^due_to_.*$")
    towns = {"a": city, "b": flat, "c": city.tail(400)}
    both = pl.concat(each.with_columns(town=pl.lit(name)) for name, each in towns.items())
    table = atalaia.attribute(both, by="town", **BOTH)
    assert alike(table.filter(town="a"), found, 1e-6)
    assert table.filter(town="b")["deaths_lower"][0] <= 0
    assert table.filter(town="c").select("deaths", "status").row(0) == (None, "too-little-history")


def test_ages_share_the_temperature_and_the_activity_that_their_rows_repeat(city, found):
    young = pl.col("deaths") // 4
    parts = {"0-64": young, "65+": pl.col("deaths") - young}
    ages = pl.concat(city.with_columns(deaths=d, age_group=pl.lit(a)) for a, d in parts.items())
    assert alike(atalaia.attribute(ages, **BOTH), found, 1e-6)
    assert alike(atalaia.attribute(ages, by="age_group", **BOTH).tail(3), found, 0.01)


def test_causes_that_move_together_are_said_to(city):
    twins = city.with_columns(rsv=pl.col("influenza") * 2 + 1)
    table = atalaia.attribute(twins, temperature="tmean", activity=["influenza", "rsv"])
    assert table["status"].to_list() == ["ok", "ok", "entangled", "entangled"]
    shiver = city.with_columns(
        influenza=(20 - pl.col("tmean")).clip(0).rolling_mean(7, min_samples=1)
    )
    assert atalaia.attribute(shiver, **BOTH)["status"][2] == "entangled"


@pytest.mark.parametrize(
    ("change", "statuses"),
    [
        (lambda t: t.head(500), ["too-little-history"] * 3),
        (lambda t: t.head(1000), ["short-history"] * 3),
        (lambda t: t.with_columns(influenza=0), ["ok", "ok", "no-variation"]),
        (lambda t: t.with_columns(deaths=pl.col("deaths") % 9 // 8), ["too-few-deaths"] * 3),
    ],
)
def test_what_cannot_be_estimated_says_so(city, change, statuses):
    table = atalaia.attribute(change(city), **BOTH)
    assert table["status"].to_list() == statuses
    assert table["deaths"].is_null().to_list() == [
        s not in ("ok", "short-history") for s in statuses
    ]


def test_a_pandemic_in_a_cold_spell_is_not_put_down_to_cold(city, found):
    coldest = city["tmean"].rolling_mean(21, center=True).arg_min()
    wave = 500 * np.exp(-0.5 * ((np.arange(city.height) - coldest) / 15) ** 2)
    struck = atalaia.attribute(
        city.with_columns(pl.col("deaths") + wave.round()), temperature="tmean"
    )
    assert struck["deaths"][1] - found["deaths"][1] < wave.sum() / 2


def test_nothing_after_the_as_of_day_counts(city):
    day = dt.date(2013, 2, 1)
    cut = atalaia.attribute(city.filter(day >= DATE), **BOTH)
    assert atalaia.attribute(city, as_of=day, **BOTH).equals(cut)


@pytest.mark.parametrize(
    ("keywords", "remedy"),
    [
        ({"activity": "flu"}, "no input has that column"),
        ({"temperature": "degrees"}, "no column 'degrees'"),
        ({"activity": "influenza", "method": "dlnm"}, "use auto"),
        ({"method": "dlnm", "per": "week"}, "needs daily deaths"),
        ({"per": "month"}, "works on days or weeks"),
        ({"activity": ["influenza", "Influenza"]}, "second cause"),
        ({"period": "2001-01-01:2012-01-01"}, "Give days within"),
        ({"period": "2011-01-01:2012-01-01", "each": "year"}, "Give one"),
    ],
)
def test_a_bad_request_names_its_remedy(city, keywords, remedy):
    with pytest.raises(InputError, match=remedy):
        atalaia.attribute(city, **keywords)


def test_the_drift_equals_dense_algebra():
    rng, noise = np.random.default_rng(0), Drift(7.0)
    weights, values = rng.uniform(50, 500, 30), rng.normal(0, 0.1, (30, 1))
    size, days, _ = np.exp(noise.logs)
    lasting = size**2 * np.exp(-7 / days) ** np.abs(np.subtract.outer(range(30), range(30)))
    whole = lasting + np.diag(1 / weights)
    drift, determinant = noise.smoothed(weights, values)
    assert drift == pytest.approx(lasting @ np.linalg.solve(whole, values))
    assert determinant == pytest.approx(np.linalg.slogdet(whole)[1])


def test_a_disease_s_own_counts_are_not_deaths(city, found):
    disease = city.select("date", rate=pl.col("influenza") / 10, cases="influenza")
    table = atalaia.attribute(
        [city.drop("influenza"), disease], temperature="tmean", activity="rate"
    )
    assert table["deaths"].to_list() == pytest.approx(found["deaths"].to_list(), rel=1e-4)


@pytest.mark.parametrize(
    "measure",
    [pl.col("influenza") + 40, (pl.col("influenza") / (pl.col("influenza") + 500)).round(4)],
    ids=["background", "positivity"],
)
def test_a_measure_that_is_not_in_proportion_still_holds_the_truth(city, truth, measure):
    table = atalaia.attribute(city.with_columns(influenza=measure), **BOTH)
    assert held(table, truth)[2]
    assert table["deaths"][2] == pytest.approx(truth["due_to_influenza"].sum(), rel=0.2)


def test_a_blank_winter_is_not_a_mild_one(city):
    known = pl.when(~DATE.is_between(dt.date(2011, 10, 10), dt.date(2012, 5, 20))).then("influenza")
    table = atalaia.attribute(
        city.with_columns(influenza=known), period="2011-10-01:2012-09-30", **BOTH
    )
    assert table["status"][2] == "partial"


def test_a_code_among_the_cases_changes_nothing(city, found):
    coded = pl.when(dt.date(2012, 7, 1) == DATE).then(99_999).otherwise("influenza")
    assert alike(atalaia.attribute(city.with_columns(influenza=coded), **BOTH), found, 1e-4)
