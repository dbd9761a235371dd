"""The default method, the CUSUM and the GLR, against simulated truth and real outbreaks."""

import datetime as dt

import numpy as np
import polars as pl
import pytest

import atalaia
from atalaia.analyses.detect.methods.auto import auto
from atalaia.analyses.detect.methods.cusum import cusum
from atalaia.analyses.detect.methods.farrington import farrington
from atalaia.core.periods import Period
from atalaia.simulate.outbreaks import draw_counts, simulate_endemic, simulate_outbreaks


@pytest.mark.parametrize(
    ("period", "length", "judged", "series"),
    [(Period.WEEK, 300, 20, 300), (Period.MONTH, 72, 8, 700), (Period.DAY, 800, 56, 90)],
)
def test_alpha_is_the_share_of_quiet_periods_that_alarm(rng, task, period, length, judged, series):
    mean, dispersion = simulate_endemic(series, length, period, rng)
    if period is Period.DAY:
        mean *= np.resize([1.3, 1.2, 1.1, 1, 1, 0.4, 0.2], length)
    found = auto(task(draw_counts(mean, dispersion, rng), length - judged, period), 0.03)
    assert 0.021 < found.alarm.mean() < 0.039
    assert (found.alarm == (found.p_value <= 0.03)).mean() > 0.999


def test_it_finds_more_outbreaks_than_farrington_at_the_same_rate(rng, task):
    mean, dispersion = simulate_endemic(400, 276, Period.WEEK, rng)
    counts = draw_counts(mean, dispersion, rng)
    outbreaks = simulate_outbreaks(np.sqrt(mean * dispersion), rng.integers(264, 268, 400), rng)
    rate = farrington(task(counts, 264), 0.01).alarm.mean()
    seeded = task(counts + outbreaks.cases, 264)
    ours, theirs = (
        outbreaks.found(f.alarm) for f in (auto(seeded, rate), farrington(seeded, 0.01))
    )
    assert ours.mean() > theirs.mean() + 0.03


def test_a_past_outbreak_does_not_raise_the_limit(rng, task):
    quiet = rng.poisson(5, (30, 264))
    past = quiet.copy()
    past[:, 204:214] += 80
    limits = [auto(task(counts, 260), 0.01).upper.mean() for counts in (quiet, past)]
    assert limits[1] == pytest.approx(limits[0], rel=0.1)


def test_it_dates_and_sizes_a_slow_rise(task):
    counts = np.r_[np.resize([96, 104, 110, 90], 200), 120, 120, 121]
    found = auto(task(counts, 200), 0.01)
    assert found.alarm[0, [0, 2]].tolist() == [False, True]
    assert found.age[0, 2] == 2
    assert found.ratio[0, 2] == pytest.approx(1.2, abs=0.03)


def test_a_larger_population_is_no_outbreak(rng, weekly):
    people = np.where(np.arange(200) < 196, 1e5, 2e5)
    table = weekly(a=rng.poisson(people / 500)).with_columns(population=people)
    start = table["date"][196]
    assert atalaia.detect(table, start=start)["alarm"].all()
    found = atalaia.detect(table, start=start, population="population")
    np.testing.assert_allclose(found["expected"], 400, rtol=0.03)


def test_holidays_are_expected_to_be_low(rng):
    days = pl.date_range(dt.date(2021, 1, 1), dt.date(2023, 12, 25), eager=True)
    closed = [day for day in days if day.day == 25]
    table = pl.DataFrame(
        {"date": days, "count": rng.poisson(np.where(days.is_in(closed), 20, 100))}
    )
    last = atalaia.detect(table, start=days[-1], closed=closed).row(0, named=True)
    assert (last["expected"], last["status"]) == (pytest.approx(20, abs=3), "ok")
    assert atalaia.detect(table, start=days[-1])["status"][0] == "possible-under-reporting"


@pytest.mark.parametrize("method", ["cusum", "glr"])
def test_run_charts_keep_their_rate_and_date_a_step(rng, task, method):
    mean = np.full((150, 300), 30.0)
    mean[:, 290:] *= 1.8
    found = cusum(task(draw_counts(mean, 2.0, rng), 250, train_end=250), 0.02, method)
    assert 0.01 < found.alarm[:, :40].mean() < 0.028
    first = 40 + found.alarm[:, 40:].argmax(axis=1)
    assert found.alarm[:, 40:44].any(axis=1).mean() > 0.97
    assert np.median(first - found.age[np.arange(150), first]) == 40


def test_report_delay_is_allowed_for(rng):
    weeks = Period.WEEK.starts(2400 + np.arange(160))
    final = rng.poisson(np.where(np.arange(160) < 158, 200, 300))
    parts = np.array([rng.multinomial(count, [0.4, 0.4, 0.2]) for count in final])
    table = pl.concat(
        pl.DataFrame({"date": weeks, "report_date": weeks + 7 * k + 6, "count": parts[:, k]})
        for k in range(3)
    )
    as_of = str(weeks[-1] + 6)
    last = atalaia.detect(table, as_of=as_of, start=as_of).row(0, named=True)
    assert last["reported"] < last["expected"] < last["upper"] < last["observed"]
    assert (last["alarm"], last["status"]) == (True, "nowcast")
    assert last["p_alarm"] > 0.8
    earlier = atalaia.detect(table, as_of=str(weeks[150] + 6), start=str(weeks[149]))
    assert not earlier["alarm"].any()


def alarm_months(table):
    return {f"{day:%Y-%m}" for day in table.filter("alarm")["date"]}


def test_leptospirosis_after_the_floods(shared):
    months = alarm_months(
        atalaia.detect(shared / "outbreak/rio_grande_do_sul_leptospirosis_monthly.csv")
    )
    assert {"2023-09", "2024-05"} <= months
    assert len(months) <= 6


@pytest.mark.parametrize("lists_zeros", [True, False])
def test_measles_in_manaus(shared, lists_zeros):
    table = pl.read_csv(shared / "outbreak/brazil_admissions_monthly.csv").filter(disease="measles")
    table = table.filter((pl.col("admissions") > 0) | lists_zeros)
    found = atalaia.detect(table, by="place", start="2017-01-01").filter(place="Manaus")
    assert {f"2018-{month:02}" for month in range(3, 10)} <= alarm_months(found)
    assert min(alarm_months(found)) == "2018-03"
    assert found["alarm"].null_count() == 0


def test_an_outbreak_that_lasts_does_not_become_the_baseline(rng, task):
    mean = np.full((20, 290), 30.0)
    mean[:, 266:] *= 3
    assert auto(task(draw_counts(mean, 2.0, rng), 286), 0.01).alarm.mean() > 0.95
