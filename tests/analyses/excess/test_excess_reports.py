"""`excess` on simulated deaths that are reported late."""

import datetime as dt

import numpy as np
import polars as pl
import pytest

import atalaia

DATE, REPORT = pl.col("date"), pl.col("report_date")
TODAY = dt.date(2018, 8, 6)
SHARES = {1: 0.3, 2: 0.2, 3: 0.15, 4: 0.1, 5: 0.1, 10: 0.1, 20: 0.05}


def reports(start="2015-01-01", heat=1.0):
    days = np.arange(start, "2018-10-01", dtype="datetime64[D]")
    mean = 300 * np.where(days >= np.datetime64("2018-08-04"), heat, 1)
    random = np.random.default_rng(0)
    return pl.concat(
        pl.DataFrame({"date": days, "report_date": days + delay, "count": random.poisson(mean * p)})
        for delay, p in SHARES.items()
    )


def test_later_reports_change_nothing():
    table = reports(heat=1.5)
    known = table.filter(REPORT <= TODAY)
    assert atalaia.excess(table, as_of=TODAY).equals(atalaia.excess(known, as_of=TODAY))


def test_an_episode_shows_before_the_reports_confirm_it():
    table = reports(heat=1.7)
    early = atalaia.excess(table, as_of=TODAY).tail(4).head(3)
    assert early["p_excess"][0] < 0.3 < 0.8 < early["p_excess"][1]
    assert early["provisional"].to_list() == [False, True, True]
    medians = atalaia.nowcast(table, as_of=TODAY)["q50"][-4:-1]
    assert early["observed"].to_list() == medians.to_list()
    assert set(early["status"]) == {"nowcast"}
    later = atalaia.excess(table, as_of="2018-08-12", episodes=True).row(-1, named=True)
    assert (later["start"], later["open"], later["provisional"]) == (early["date"][1], True, False)


@pytest.mark.parametrize(("max_delay", "share"), [(3, 0.65), (14, 0.95)])
def test_the_baseline_stops_at_the_maximum_delay_too(max_delay, share):
    history = reports("2012-01-01").group_by("date").agg(pl.col("count").sum())
    for table, older in ((reports(), None), (reports("2018-03-01"), history)):
        result = atalaia.excess(table, as_of=TODAY, max_delay=max_delay, history=older).tail(60)
        assert result["expected"].mean() == pytest.approx(300 * share, rel=0.02)
        assert result["observed"].mean() == pytest.approx(300 * share, rel=0.03)


def test_a_first_file_that_holds_the_past_is_cut_to_the_maximum_delay():
    table = reports().with_columns(REPORT.clip(lower_bound=dt.date(2018, 4, 1)))
    result = atalaia.excess(table, as_of=TODAY, max_delay=3)
    assert result["expected"].to_numpy() == pytest.approx(195, rel=0.04)
    assert result["episode"].mean() < 0.02


def test_reports_held_up_by_an_outage_are_no_deficit():
    start, end = dt.date(2017, 3, 1), dt.date(2017, 4, 15)
    table = reports().with_columns(
        report_date=pl.when(REPORT.is_between(start, end)).then(end).otherwise(REPORT)
    )
    result = atalaia.excess(table, as_of=TODAY, max_delay=14)
    march = result.filter(DATE.is_between(start, dt.date(2017, 3, 28)))
    assert set(march["status"]) == {"late-reports"}
    assert march["observed"].mean() == pytest.approx(285, rel=0.03)


def test_a_feed_that_stopped_gives_no_deficit():
    result = atalaia.excess(reports().filter(REPORT <= TODAY), as_of="2018-10-15")
    since = result.filter(dt.date(2018, 8, 1) <= DATE)
    assert since["excess"].is_null().all()
    assert set(since["status"]) <= {"incomplete", "missing"}


def test_a_totals_interval_carries_the_nowcasts_error():
    def width(as_of):
        total = atalaia.excess(reports(), as_of=as_of, period="2018-08-04:2018-08-06")
        return (total["excess_upper"] - total["excess_lower"])[0]

    assert width(TODAY) > 1.15 * width("2018-09-30")


def test_the_week_under_way_is_estimated_whole():
    row = atalaia.excess(reports(), as_of="2018-08-09", per="week").row(-1, named=True)
    assert (row["date"], row["status"]) == (TODAY, "nowcast")
    assert row["observed"] == pytest.approx(row["expected"], rel=0.15)
