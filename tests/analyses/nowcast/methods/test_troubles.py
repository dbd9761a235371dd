"""Late files, longer delays and true falls, told apart on simulated feeds."""

import datetime as dt

import numpy as np
import polars as pl
import pytest

import atalaia
from atalaia.analyses.common.inputs import load
from atalaia.analyses.nowcast.estimate import nowcast_of
from atalaia.analyses.nowcast.feed_health import recent_deliveries
from atalaia.analyses.nowcast.methods.model import feed as feeds
from atalaia.analyses.nowcast.methods.task import NowcastSettings
from atalaia.core.calendars import Calendar
from atalaia.core.periods import Period
from atalaia.simulate.feeds import PACES, simulated_feed

ONSET = dt.date(2024, 9, 3)  # a Tuesday, 42 days before the last of the feed
DATE, REPORT, COUNT = pl.col("date"), pl.col("report_date"), pl.col("count")
QUICK, SLOW = [0.05] + [0.35] * 40, [0.02] + [0.17] * 40


def after(days):
    return ONSET + dt.timedelta(days=days)


def row_of(reports, day, age=2):
    """The estimate, `day` days after the onset, of the events `age` days old."""
    return atalaia.nowcast(reports, as_of=after(day), max_delay=21).row(-1 - age, named=True)


def moved(reports, which, to):
    reports = reports.with_columns(report_date=pl.when(which).then(to).otherwise(REPORT))
    return reports.group_by("date", "report_date").agg(COUNT.sum())


def deliveries(source, as_of, max_delay=21, method="auto"):
    view, calendar = load(source, {"as_of": as_of})
    nowcast = nowcast_of(view, calendar, NowcastSettings(method, max_delay))
    return recent_deliveries(view, Calendar(), nowcast, 14)


def stepped(factor):
    return np.where(np.arange(240) >= 197, 200 * factor, 200)


@pytest.mark.parametrize("factor", [0.5, 0.1, 0])
def test_a_true_fall_is_believed_once_deliveries_go_on(feed, factor):
    reports = feed(stepped(factor), hazards=QUICK)
    for day in (7, 12, 30):
        row = row_of(reports, day)
        assert row["q50"] == pytest.approx(200 * factor, rel=0.25, abs=8)
        assert row["q97.5"] < 200 * factor + 50
        assert row["status"] == "ok"


def test_while_a_fall_and_a_lag_look_alike_the_range_covers_both(feed):
    row = row_of(feed(stepped(0), hazards=QUICK), 2)
    assert row["q2.5"] == 0
    assert row["q97.5"] > 170


@pytest.mark.parametrize("day", [4, 10, 21, 40])
def test_delays_that_double_or_shift_are_no_fall(feed, day):
    quick = feed(hazards=QUICK)
    doubled = pl.concat([quick.filter(DATE < ONSET), feed(hazards=SLOW).filter(DATE >= ONSET)])
    shifted = moved(quick, DATE >= ONSET, REPORT + pl.duration(days=4))
    for reports in (doubled, shifted):
        row = row_of(reports, day)
        assert row["reported"] < 90
        assert row["q50"] == pytest.approx(195, abs=35)
        assert row["q2.5"] < 195 < row["q97.5"]


def test_with_no_catch_up_the_doubt_ends(feed):
    halved = pl.when(REPORT >= ONSET).then(COUNT // 2).otherwise(COUNT)
    reports = feed(hazards=QUICK).with_columns(count=halved)
    early, late = row_of(reports, 4), row_of(reports, 21)
    assert (early["status"], late["status"]) == ("late-file", "ok")
    assert early["q2.5"] < 110 < 190 < early["q97.5"]
    assert late["q97.5"] < 125


def test_an_outage_leaves_no_mark_on_later_ranges(feed):
    usual = feed(hazards=QUICK)
    broken = moved(usual, REPORT.is_between(ONSET, after(10)), after(10))
    assert row_of(broken, 8)["q50"] == pytest.approx(200, abs=20)
    widths = [(row := row_of(each, 16))["q97.5"] - row["q2.5"] for each in (broken, usual)]
    assert widths[0] < 1.2 * widths[1]


def test_nor_does_one_longer_than_the_maximum_delay(feed):
    usual = feed(hazards=QUICK)
    broken = moved(usual, REPORT.is_between(after(-60), after(-30)), after(-30))
    widths = [(row := row_of(each, 0, age=0))["q97.5"] - row["q2.5"] for each in (broken, usual)]
    assert widths[0] < 1.3 * widths[1]


def test_an_outage_that_begins_with_a_part_of_a_file_is_no_collapse(feed):
    part = pl.when(REPORT == ONSET).then(COUNT // 7).otherwise(COUNT)
    reports = feed(hazards=[0, 0.88, 0.5, 0.5, 1]).filter(REPORT <= ONSET).with_columns(count=part)
    row = row_of(reports, 2, age=1)
    assert (row["status"], row["q50"]) == ("late-file", pytest.approx(200, abs=25))


def test_a_withdrawn_duplicate_is_no_late_file(feed):
    usual = feed(hazards=QUICK)
    twice = usual.filter(REPORT == ONSET)
    back = twice.with_columns(REPORT + pl.duration(days=2), -COUNT)
    reports = pl.concat([usual, twice, back]).group_by("date", "report_date").agg(COUNT.sum())
    for day in (2, 5):
        row, clean = row_of(reports, day), row_of(usual, day)
        assert (row["status"], row["q50"]) == ("ok", pytest.approx(clean["q50"], rel=0.06))
    assert set(deliveries(reports, after(5))["state"]) == {"ok"}


@pytest.mark.parametrize("method", ["auto", "chain-ladder"])
def test_deliveries_are_judged_by_one_curve_learnt_once(feed, monkeypatch, method):
    learnt, learn = [], feeds.Feed.learn
    monkeypatch.setattr(feeds.Feed, "learn", lambda *given: learnt.append(1) or learn(*given))
    reports = moved(feed(hazards=QUICK), REPORT == ONSET, after(1))
    table = deliveries(reports, after(4), method=method)
    assert table.filter(pl.col("state") != "ok").rows() == [
        (ONSET, 0, pytest.approx(200, abs=25), "no-file")
    ]
    assert len(learnt) == 1


@pytest.mark.parametrize(
    ("shape", "trouble"), [("season", "none"), ("collapse", "backlog"), ("two-waves", "drift")]
)
def test_weekly_epidemics_score_near_chain_ladder_or_better(shape, trouble):
    pace = PACES[Period.WEEK]
    scores = atalaia.backtest(
        simulated_feed(shape, trouble, Period.WEEK, seed=7),
        method=["auto", "chain-ladder"],
        max_delay=pace.max_delay,
        start=pace.delivery_day(pace.calm),
        end=pace.delivery_day(pace.calm + 50),
        as_of=pace.delivery_day(pace.periods - 1),
        horizons="0:3",
    )
    ours, theirs = scores.filter(pl.col("horizon").is_null()).iter_rows(named=True)
    assert ours["wis"] < 1.25 * theirs["wis"]  # one feed is noisy; the benchmark has many
    assert ours["coverage95"] > 0.85


def test_the_end_of_an_influenza_season_is_no_missing_file(shared):
    file = shared / "nowcast/germany_influenza_weekly.csv"
    weeks = atalaia.nowcast(file, as_of="2025-07-24").tail(4).head(3)
    assert weeks["q50"].to_list() == pytest.approx([145, 71, 87], abs=4)
    assert "late-file" not in weeks["status"]
    for day in ("2025-02-13", "2025-04-17", "2025-07-24"):
        table = deliveries(file, day, max_delay=5).tail(4)
        assert table["expected"].to_list() == pytest.approx(table["received"].to_list(), rel=0.4)


def beside_a_steady_region(feed, reports):
    steady = feed(hazards=QUICK, seed=2).with_columns(region=pl.lit("steady"))
    return pl.concat([reports.with_columns(region=pl.lit("odd")), steady])


def test_a_region_whose_season_ends_gets_no_invented_cases(feed):
    waning = feed(200 * np.exp(-np.maximum(np.arange(240) - 190, 0) / 4), hazards=QUICK)
    table = atalaia.nowcast(beside_a_steady_region(feed, waning), by="region", as_of=after(38))
    last = table.filter(region="odd").tail(7)
    assert last["mean"].sum() < last["reported"].sum() + 1 < 4
    assert "late-file" not in last["status"]


def test_a_backlog_in_one_region_is_seen(feed):
    fifth = pl.when(REPORT >= ONSET).then(COUNT // 5).otherwise(COUNT)
    reports = beside_a_steady_region(feed, feed(hazards=QUICK).with_columns(count=fifth))
    table = atalaia.nowcast(reports, by="region", as_of=after(3)).filter(date=after(1))
    assert table["status"].to_list() == ["late-file", "ok"]
    assert table["q50"].to_list() == pytest.approx([200, 200], abs=40)


def test_a_new_slow_feed_learns_nothing_from_the_stragglers_of_older_dates(feed):
    reports = feed(hazards=[0.06] * 60).filter(REPORT >= ONSET)
    table = atalaia.nowcast(reports, as_of=after(7), max_delay=42)
    assert set(table.filter(after(-1) > DATE)["status"]) == {"too-little-history"}
    assert 80 < table["q50"][-4] < 300


def test_the_first_few_reports_of_a_slow_outbreak_give_no_huge_number(feed):
    level = np.where(np.arange(240) > 197, np.exp((np.arange(240) - 197) / 4), 0)
    reports = feed(level, hazards=[0.01, 0.02, 0.03] + [0.05] * 60)
    for day in range(10, 20):
        table = atalaia.nowcast(reports, as_of=after(day), max_delay=63, cumulative=False)
        assert table["q50"].max() < 10 * level[197 + day]


def test_after_events_have_ceased_the_forecast_follows_the_nowcast(feed):
    table = atalaia.nowcast(feed(stepped(0), hazards=QUICK), as_of=after(12), ahead=3)
    assert table.filter(status="forecast")["q50"].to_list() == [0, 0, 0]
