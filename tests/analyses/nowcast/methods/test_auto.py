"""Each kind of feed, against its simulated truth."""

import datetime as dt

import numpy as np
import polars as pl
import pytest

import atalaia
from atalaia.analyses.common.inputs import load
from atalaia.analyses.nowcast.estimate import nowcast_of
from atalaia.analyses.nowcast.methods.task import NowcastSettings
from atalaia.core.scores import QUANTILE_NAMES

TUESDAY = dt.date(2024, 10, 15)
REPORT, COUNT = pl.col("report_date"), pl.col("count")


def days(number):
    return dt.timedelta(days=number)


def nowcast(reports, as_of=TUESDAY, **options):
    table = atalaia.nowcast(reports, as_of=as_of, **{"calendar": "PT", "max_delay": 21} | options)
    quantiles = table.select(QUANTILE_NAMES).drop_nulls().to_numpy()
    assert np.isfinite(quantiles).all()
    assert (np.diff(quantiles, axis=1) >= 0).all()
    return table


def scores(reports, **options):
    usual = {"calendar": "PT", "max_delay": 21, "start": "2024-06-01", "end": TUESDAY, "every": 4}
    return atalaia.backtest(reports, **usual | options)


def test_ranges_hold_the_truth_as_often_as_they_claim(feed):
    overall = scores(feed(), horizons="1:3").row(0, named=True)
    assert overall["coverage95"] >= 0.9
    assert 0.4 <= overall["coverage50"] <= 0.68
    assert abs(overall["bias"]) < 3


def test_a_closed_weekend_is_estimated_from_its_neighbours(feed):
    weekend = nowcast(feed(), TUESDAY - days(1)).tail(3).head(2)
    assert weekend["reported"].max() < 15
    assert weekend["q50"].to_list() == pytest.approx([200, 200], abs=20)
    assert set(weekend["status"]) == {"projected"}


def test_a_holiday_in_the_calendar_is_no_fall_and_no_late_file(feed):
    table = nowcast(feed(), "2024-08-16").tail(4)  # after the Assumption, a Thursday
    assert table["q50"].to_list() == pytest.approx([200] * 4, abs=35)
    assert "late-file" not in table["status"]


@pytest.mark.parametrize("delivered", [0.0, 0.2])
def test_a_missing_or_part_delivered_file_is_late_reports_and_not_fewer_deaths(feed, delivered):
    friday = TUESDAY - days(4)
    reports = feed().with_columns(
        count=pl.when(friday == REPORT).then((COUNT * delivered).floor()).otherwise(COUNT)
    )
    table = nowcast(reports, friday).tail(4).head(3)
    assert table["q50"].to_list() == pytest.approx([200] * 3, abs=35)
    assert set(table["status"]) == {"late-file"}


def test_a_rise_shows_before_it_is_reported(feed):
    table = nowcast(feed(np.append(np.full(232, 200), np.full(8, 320))), TUESDAY)
    monday = table.row(-2, named=True)
    assert monday["reported"] < 120
    assert monday["q50"] == pytest.approx(320, abs=45)


def test_a_sudden_surge_is_followed_by_its_third_day(feed):
    thursday = TUESDAY + days(2)
    level = np.append(np.full(236, 300), np.full(4, 500))
    wednesday = nowcast(feed(level, last=str(thursday)), thursday).row(-2, named=True)
    assert wednesday["reported"] < 160
    assert wednesday["q50"] == pytest.approx(500, abs=60)


def test_a_known_effect_moves_the_days_with_no_reports(feed):
    view, calendar = load(feed(), {"as_of": TUESDAY - days(1), "calendar": "PT"})
    plain, heated = (
        nowcast_of(view, calendar, NowcastSettings(effect=effect)).draws[0, -2].mean()
        for effect in (None, {TUESDAY - days(2): 1.5})
    )
    assert heated / plain == pytest.approx(1.5, abs=0.07)


def test_delays_that_have_grown_are_followed(feed):
    change = TUESDAY - days(35)
    quick, slow = (feed(hazards=[0] + [hazard] * 20) for hazard in (0.6, 0.3))
    reports = pl.concat(
        [quick.filter(pl.col("date") < change), slow.filter(pl.col("date") >= change)]
    )
    assert nowcast(reports).tail(6)["mean"].mean() == pytest.approx(200, abs=20)


def test_corrections_downwards_are_foreseen(feed):
    reports = feed()
    final = reports.group_by("date").agg(COUNT.sum())
    withdrawn = final.select("date", report_date=pl.col("date") + days(12), count=-(COUNT // 5))
    row = nowcast(pl.concat([reports, withdrawn])).row(-11, named=True)
    assert row["q50"] == pytest.approx(0.8 * row["reported"], rel=0.08)


def test_nothing_at_delays_0_and_1(feed):
    table = nowcast(feed(hazards=[0, 0, 0.6, 0.6, 0.6, 1])).tail(2)
    assert table["reported"].to_list() == [0, 0]
    assert table["q50"].to_list() == pytest.approx([200, 200], abs=20)


@pytest.mark.parametrize("back", [0, 1, 4])
def test_reports_on_tuesdays_only(feed, back):
    until_tuesday = pl.duration(days=(9 - REPORT.dt.weekday().cast(int)) % 7)
    reports = feed(hazards=[0, 0.7, 0.7, 1]).with_columns(REPORT + until_tuesday)
    table = nowcast(reports, TUESDAY - days(back)).tail(8)
    assert table["q50"].to_list() == pytest.approx([200] * 8, abs=45)
    assert "late-file" not in table["status"]


def test_daily_events_in_monthly_batches_get_no_invented_number(feed):
    reports = feed().with_columns(REPORT.dt.month_end())
    assert nowcast(reports, "2024-09-30", max_delay=40)["status"][-1] == "not-covered"


def test_a_sparse_series(feed):
    table = nowcast(feed(0.3)).tail(3)
    assert 0.1 < (table["mean"] - table["reported"])[-1] < 0.8
    assert table["q97.5"].max() <= 5


@pytest.mark.parametrize("per", ["week", "epiweek"])
def test_weeks_in_midweek(feed, per):
    table = nowcast(feed(days=500), TUESDAY - days(5), per=per, max_delay=4).tail(3)
    assert table["q50"].to_list() == pytest.approx([1400] * 3, rel=0.08)


def test_a_maximum_delay_longer_than_the_data(feed):
    table = nowcast(feed(days=20), max_delay=60)
    assert set(table["status"]) == {"short-history"}
    assert table.tail(7)["q50"].to_list() == pytest.approx([200] * 7, abs=60)


def test_too_little_history_gives_the_reported_count_and_no_range(feed):
    table = nowcast(feed(days=3))
    assert set(table["status"]) == {"too-little-history"}
    assert table["q50"].to_list() == table["reported"].to_list()
    assert table["q97.5"].null_count() == table.height


def test_a_feed_that_stopped_gets_no_invented_number(feed):
    table = nowcast(feed().filter(TUESDAY - days(40) > REPORT))
    assert set(table["status"]) == {"no-recent-reports"}
    assert table["mean"].sum() == 0


def regions(feed, **levels):
    parts = enumerate(levels.items())
    return pl.concat(
        feed(level, seed=n).with_columns(region=pl.lit(name)) for n, (name, level) in parts
    )


def test_strata_add_up_to_their_total_draw_by_draw(feed):
    reports = regions(feed, large=200, small=3, rare=0.1)
    options = {"as_of": TUESDAY, "calendar": "PT", "table": "draws"}
    parts = atalaia.nowcast(reports, by="region", **options)
    summed = parts.group_by("date", "draw").agg(COUNT.sum()).sort("date", "draw")
    assert summed["count"].equals(atalaia.nowcast(reports, **options)["count"])


def test_a_slow_stratum_keeps_its_own_delays(feed):
    quick, slow = (
        feed(100, hazards=[0] + [hazard] * 20, seed=seed).with_columns(region=pl.lit(name))
        for seed, (name, hazard) in enumerate({"quick": 0.7, "slow": 0.2}.items())
    )
    table = nowcast(pl.concat([quick, slow]), by="region").filter(
        pl.col("date") > TUESDAY - days(6)
    )
    means = table.group_by("region").agg(pl.col("mean").mean())["mean"]
    assert means.to_list() == pytest.approx([100, 100], abs=12)


def test_a_stratum_that_reports_weekly_keeps_its_own_late_reports(feed):
    until_tuesday = pl.duration(days=(9 - REPORT.dt.weekday().cast(int)) % 7)
    delay = pl.when(pl.col("region") == "weekly").then(until_tuesday).otherwise(pl.duration(days=0))
    reports = regions(feed, daily=60, other=40, weekly=30).with_columns(REPORT + delay)
    table = nowcast(reports, TUESDAY - days(1), by="region").filter(
        pl.col("date") > TUESDAY - days(7)
    )
    means = table.group_by("region", maintain_order=True).agg(pl.col("mean").mean())["mean"]
    assert means.to_list() == pytest.approx([60, 40, 30], rel=0.15)


def test_delays_that_grow_at_once_are_not_passed_off_as_a_fall(feed):
    slower = pl.when(pl.col("date") >= TUESDAY - days(6)).then(REPORT + days(4)).otherwise(REPORT)
    table = nowcast(feed().with_columns(report_date=slower)).tail(5)
    assert "ok" not in table.filter(pl.col("q50") < 70)["status"]
    assert "late-file" in table["status"]


def test_small_strata_are_calibrated(feed):
    reports = regions(feed, **{f"r{n}": 8 for n in range(6)})
    overall = scores(reports, by="region", horizons="1:2", every=9).filter(
        pl.col("horizon").is_null()
    )
    assert overall["coverage95"].mean() > 0.93
    assert abs(overall["bias"].mean()) < 0.6


def test_a_stratum_of_zeros(feed):
    reports = regions(feed, some=50, none=50).with_columns(COUNT * (pl.col("region") == "some"))
    assert nowcast(reports, by="region").filter(region="none")["q90"].max() == 0


def test_a_silent_region_is_flagged_and_does_not_pull_the_others_down(feed):
    silent = (pl.col("region") == "south") & (TUESDAY - days(6) < REPORT)
    table = nowcast(regions(feed, north=100, south=100).filter(~silent), by="region")
    recent = table.filter(pl.col("date") == TUESDAY - days(5))
    assert recent["status"].to_list() == ["ok", "late-file"]
    assert recent["q50"].to_list() == pytest.approx([100, 100], abs=30)


def test_a_silent_region_in_midweek(feed):
    silent = (pl.col("region") == "south") & (TUESDAY - days(20) < REPORT)
    table = nowcast(
        regions(feed, north=100, south=100).filter(~silent), by="region", per="week", max_delay=4
    )
    assert table.filter(region="south")["status"][-2] == "late-file"


def test_a_window_sums_the_joint_draws(feed):
    draws = atalaia.nowcast(feed(), as_of=TUESDAY, max_delay=21, calendar="PT", table="draws")
    week = (
        draws.filter(pl.col("date") > TUESDAY - days(7)).group_by("draw").agg(COUNT.sum())["count"]
    )
    row = nowcast(feed(), window=7).row(-1, named=True)
    assert (row["mean"], row["q97.5"]) == pytest.approx((week.mean(), week.sort()[974]))
