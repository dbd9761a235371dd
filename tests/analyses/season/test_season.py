"""Levels of simulated seasons, whose sizes are known."""

import datetime as dt

import numpy as np
import polars as pl
import pytest
from polars.testing import assert_frame_equal

import atalaia
from atalaia.analyses.season.levels import CHANCES, LEVELS
from atalaia.core.periods import Period
from atalaia.simulate.reporting import report
from atalaia.simulate.seasons import KINDS, simulate_seasons

USUAL = [900, 1200, 700, 1000, 1400, 800, 1100]
LIMITS = ["threshold", "medium", "high", "very_high"]
HEIGHT = pl.col("level").cast(pl.Enum(LEVELS)).to_physical()


def last_season(table, **options):
    return atalaia.season(table, table="seasons", **options).drop_nulls("start").row(-1, named=True)


@pytest.mark.parametrize("peak", [2, 15, 28, 45])
@pytest.mark.parametrize(("height", "level"), [(400, "low"), (1150, "medium"), (4000, "very-high")])
def test_a_season_is_found_at_any_time_of_year(seasonal, peak, height, level):
    season = last_season(seasonal([*USUAL, height, 0], peak))
    middle = dt.date(2012, 1, 2) + dt.timedelta(weeks=52.18 * 7 + peak)
    assert season["level"] == level
    assert abs(season["peak_date"] - middle).days <= 14
    assert 28 < (middle - season["start"]).days < 84
    assert 28 < (season["end"] - middle).days < 84
    assert (middle - season["opens"]).days > 120
    assert level != "very-high" or season["rank"] == 1


def test_a_season_with_no_epidemic_hardly_moves_the_limits(seasonal):
    whole, skipped = (last_season(seasonal([*USUAL, last, 1000])) for last in (750, 0))
    assert [skipped[name] for name in LIMITS] == pytest.approx([whole[n] for n in LIMITS], rel=0.1)


def test_two_waves_are_one_epidemic_and_leave_the_threshold_low(seasonal):
    first, second = (seasonal(USUAL, peak, 10, width=2.5) for peak in (18, 34))
    season = last_season(first.with_columns(pl.col("count") + second["count"]))
    assert season["threshold"] < 200
    assert (season["end"] - season["start"]).days > 22 * 7


@pytest.mark.parametrize("found", [1.4 ** (np.arange(417) / 52.18), 1 + 4 * (np.arange(417) > 210)])
def test_growth_in_testing_is_no_severe_season(seasonal, found):
    table = seasonal([*USUAL, 1000], found=found)
    assert last_season(table)["level"] in ("low", "medium")
    assert last_season(table)["scale"] > 1.5
    assert last_season(table, method="mem")["threshold"] < last_season(table)["medium"]
    assert last_season(seasonal([*USUAL, 3000], found=found))["level"] == "very-high"


def test_limits_follow_the_population(seasonal):
    people = 100_000 * (1 + 2 * (np.arange(417) > 340))
    table = seasonal([*USUAL, 1000], found=people / 100_000).with_columns(people=people)
    assert last_season(table, count="count")["level"] in ("high", "very-high")
    assert last_season(table, population="people")["level"] == "medium"
    weeks = atalaia.season(table, population="people")
    assert weeks["rate"][-1] == pytest.approx(weeks["observed"][-1] / 3)


@pytest.mark.parametrize("method", ["auto", "mem"])
def test_three_seasons_give_a_level_and_two_give_none(seasonal, method):
    weeks = atalaia.season(seasonal(USUAL[:4]), method=method)
    third, fourth = (
        weeks.filter(date=dt.date(year, 7, 6 + (year < 2015))) for year in (2014, 2015)
    )
    assert third.select("status", "level", *LIMITS).row(0) == ("too-little-history", *[None] * 5)
    assert (fourth["status"][0], fourth["level"][0]) == ("short-history", "medium")


def test_too_few_cases_have_no_limits_until_a_first_epidemic(seasonal):
    weeks = atalaia.season(seasonal([0] * 6 + [80], background=0.2)).tail(52)
    quiet, peak = weeks.row(5, named=True), weeks.row(26, named=True)
    assert (quiet["status"], quiet["level"], quiet["threshold"]) == ("few-cases", "baseline", None)
    assert (peak["status"], peak["level"]) == ("no-past-epidemic", "very-high")


@pytest.mark.parametrize("kind", KINDS)
def test_limits_are_in_order_and_few_seasons_are_high(kind):
    simulated = simulate_seasons(kind, 40, 9, np.random.default_rng(5))
    place, week = np.indices(simulated.counts.shape).reshape(2, -1)
    columns = {"date": Period.WEEK.starts(2000 + week), "place": place}
    weeks = atalaia.season(pl.DataFrame(columns | {"count": simulated.counts.ravel()}), by="place")
    weeks = weeks.with_columns(quiet=simulated.is_quiet.ravel()).drop_nulls("threshold")
    assert (np.diff(weeks.select(LIMITS).to_numpy()) > 0).all()
    assert weeks.filter("quiet").select((HEIGHT > 0).mean()).item() < 0.07
    peaks = weeks.group_by("place", "season").agg(HEIGHT.max())["level"]
    assert (peaks >= 3).mean() < (0.3 if "testing" in kind else 0.17)
    assert kind == "no-season" or (peaks >= 2).mean() > 0.35


@pytest.mark.parametrize("method", ["auto", "mem"])
def test_a_row_depends_on_no_later_count_and_no_other_series(seasonal, method):
    early, late = seasonal(USUAL, 5), seasonal([*USUAL[:4], 9000, 0, 5000], 30)
    both = pl.concat([early.with_columns(place=pl.lit("a")), late.with_columns(place=pl.lit("b"))])
    together = atalaia.season(both, by="place", method=method).filter(place="b").drop("place")
    for day in ("2015-03-02", "2016-07-25", "2017-12-25"):
        alone = atalaia.season(late, method=method, as_of=day)
        assert_frame_equal(alone, together.head(alone.height))


def daily(weeks, shares):
    counts = np.random.default_rng(0).multinomial(weeks["count"].to_numpy(), shares).ravel()
    days = np.datetime64(weeks["date"][0]) + np.arange(len(counts)).astype("timedelta64[D]")
    return pl.DataFrame({"date": days, "count": counts})


@pytest.mark.parametrize("lists_zeros", [True, False])
def test_days_are_judged_by_seven_day_sums_though_weekends_are_empty(seasonal, lists_zeros):
    weeks = seasonal(USUAL, background=200)
    days = daily(weeks, [0.2] * 5 + [0, 0])
    days = days if lists_zeros else days.filter(pl.col("count") > 0)
    found = atalaia.season(days)
    assert_frame_equal(atalaia.season(days, per="week")[:-1], atalaia.season(weeks)[:-1])
    sundays = found.filter(pl.col("date").dt.weekday() == 7).drop("date")
    assert_frame_equal(sundays, atalaia.season(weeks).drop("date").head(sundays.height))


def test_the_latest_weeks_are_judged_by_their_nowcast(seasonal):
    weeks = seasonal([*USUAL, 3000], weeks=391)
    hazards = np.broadcast_to([0.3, 0.5, 0.7, 1.0], (391, 4))
    rows = report(
        weeks["date"].to_numpy(), weeks["count"].to_numpy(), hazards, np.random.default_rng(0)
    )
    sunday = pl.col("date") + (pl.col("report_date") - pl.col("date")) * 7 + pl.duration(days=6)
    today = weeks["date"][-1] + dt.timedelta(days=6)
    row = atalaia.season(rows.with_columns(report_date=sunday), as_of=today).row(-1, named=True)
    assert row["reported"] < row["medium"]
    assert (row["level"], row["status"]) == ("very-high", "nowcast")
    assert row["lower"] <= weeks["count"][-1] <= row["upper"]
    assert sum(row[name] for name in CHANCES) == pytest.approx(1)
    assert row["p_very_high"] > 0.9


def test_part_of_a_week_and_a_missing_week_have_no_level(seasonal):
    weeks = seasonal(USUAL, weeks=340)
    part = atalaia.season(daily(weeks, [1 / 7] * 7).head(-4), per="week").row(-1, named=True)
    assert (part["status"], part["level"]) == ("incomplete", None)
    gap = atalaia.season(pl.concat([weeks[:-3], weeks[-2:]])).row(-3, named=True)
    assert (gap["status"], gap["level"], gap["observed"]) == ("missing", None, None)


def test_a_history_gives_the_limits_that_the_whole_series_would(seasonal):
    whole = seasonal(USUAL)
    joined = atalaia.season(whole.tail(60), history=whole.head(-60))
    assert_frame_equal(joined, atalaia.season(whole).tail(60))


def test_the_command_reads_a_register_and_writes_seasons_and_a_page(cli, open_page, tmp_path):
    fever = atalaia.example("fever").with_columns(pl.col("region").replace("South", "<b>South"))
    atalaia.ingest(fever, register=tmp_path / "register")
    files = "--seasons", tmp_path / "seasons.csv", "--report", tmp_path / "season.html"
    outcome = cli("season", tmp_path / "register", "--by", "region", "--season-start", 5, *files)
    assert outcome.table.columns[:9] == ["region", "date", "observed", *LIMITS, "level", "status"]
    assert "<b>South: The epidemic of 2026 began on 2026-06-01" in outcome.err
    opens = pl.read_csv(files[1], try_parse_dates=True)["opens"]
    assert set(opens.dt.week()) == {5}
    page = open_page(files[3])
    assert page.locator("h2").first.inner_text() == "<b>South"
    assert page.locator(".live svg").count() == 4


@pytest.mark.parametrize(
    ("options", "said"),
    [
        ({"per": "month"}, "works on days or weeks"),
        ({"method": "who"}, "Use one of: auto, mem"),
        ({"season_start": 53}, "from 1 to 52"),
        ({"start": "2030-01-01"}, "Give an earlier day"),
        ({"rate": "count", "max_delay": 3}, "are for counts"),
    ],
)
def test_bad_options_are_refused(seasonal, options, said):
    with pytest.raises(atalaia.InputError, match=said):
        atalaia.season(daily(seasonal(USUAL[:1]), [1 / 7] * 7), **options)


def test_after_two_years_of_lockdown_an_ordinary_season_is_ordinary(seasonal):
    found = np.where(np.arange(522) // 52.18 // 2 == 4, 0.1, 1)
    table = seasonal([*USUAL, 1000, 1200, 1500, 1000], found=np.append(found, np.ones(52)))
    assert last_season(table)["level"] in ("low", "medium")


def test_a_place_that_joins_late_has_no_quiet_past(seasonal):
    old, new = (seasonal(USUAL, seed=n).with_columns(place=n) for n in (0, 1))
    weeks = atalaia.season(pl.concat([old, new.tail(70)]), by="place").filter(place="1")
    assert set(weeks["status"]) == {"missing", "too-little-history"}


def test_an_epidemic_is_not_over_at_its_peak_for_a_dip(seasonal):
    table = seasonal(USUAL, weeks=340)
    dipped = table.with_columns(table["count"].scatter([337, 338], 30))
    assert last_season(dipped)["end"] is None
