"""Growth and Rt, against R's EpiEstim and against simulated epidemics."""

import numpy as np
import polars as pl
import pytest
from polars.testing import assert_frame_equal
from scipy import integrate, stats

import atalaia
from atalaia.analyses.growth.methods.support.generation import Generation
from atalaia.analyses.growth.methods.support.trend import State, filtered, smoothed
from atalaia.core.calendars import Calendar
from atalaia.simulate.epidemics import COURSES, simulate_epidemic
from atalaia.simulate.reporting import office_hazards, report

NUMBERS = [
    "growth",
    "growth_lower",
    "growth_upper",
    "p_growing",
    "trend",
    "rt",
    "rt_lower",
    "rt_upper",
]
METHODS = pytest.mark.parametrize("method", ["auto", "cori"])


def table_of(counts, step=1):
    days = np.datetime64("2024-01-01") + (step * np.arange(len(counts))).astype("timedelta64[D]")
    return pl.DataFrame({"date": days, "count": counts})


def exponential(rate, length=84, level=300, shares=(1,), seed=0):
    due = level * np.exp(rate * (np.arange(length) - length / 2)) * np.resize(shares, length)
    return np.random.default_rng(seed).poisson(due)


def test_cori_equals_epiestim(shared):
    source = shared / "season" / "school_influenza_2009.csv"
    ours = atalaia.growth(source, method="cori", generation="2.6,1.5").drop_nulls("rt")
    theirs = pl.read_csv(shared / "reference" / "epiestim_rt.csv", try_parse_dates=True)
    assert_frame_equal(ours.select(theirs.columns), theirs, abs_tol=1e-5)


def test_the_generation_time_is_a_shifted_gamma_shared_between_days():
    gamma = stats.gamma((3.7 / 2.9) ** 2, loc=1, scale=2.9**2 / 3.7)
    shared = [
        integrate.quad(lambda x, k=k: gamma.pdf(x) * (1 - abs(x - k)), k - 1, k + 1, points=[k])[0]
        for k in range(12)
    ]
    assert Generation(4.7, 2.9).weights[:12] == pytest.approx(shared, abs=1e-5)


def test_the_variance_of_summed_slopes_is_that_of_the_joint_normal():
    """With huge counts, each is a normal observation of the level, with the scatter's variance."""
    length, wander, scatter, ones = 9, 0.02, 0.05, np.ones((9, 1))
    start = State.vague(np.array([20.0]), 0.3)
    slopes = smoothed(*filtered(start, np.exp(20) * ones, ones, wander * ones, scatter * ones))
    step, noise = np.array([[1, 1], [0, 1]]), wander * np.array([[1 / 3, 1 / 2], [1 / 2, 1]])
    shocks = np.kron(np.eye(length + 1), noise)
    shocks[:2, :2] = np.diag([start.level_variance[0], 0.3])
    reach = np.block(
        [
            [np.linalg.matrix_power(step, max(t - s, 0)) * (s <= t) for s in range(length + 1)]
            for t in range(1, length + 1)
        ]
    )
    precision = np.linalg.inv(reach @ shocks @ reach.T) + np.diag([1 / scatter, 0] * length)
    weights, joint = np.array([0.5, 2.0, 1.0]), np.linalg.inv(precision)[1::2, 1::2]
    own = joint[np.ix_([6, 5, 4], [6, 5, 4])]
    found = slopes.variance_of(weights[None, None], np.array([6]))
    assert found.item() == pytest.approx(weights @ own @ weights, rel=1e-4)


@METHODS
@pytest.mark.parametrize("rate", [0.06, -0.04])
def test_steady_growth_gives_its_rate_its_doubling_time_and_its_rt(method, rate):
    counts = exponential(rate, level=3000, shares=(1.4, 1.2, 1.1, 1.1, 1, 0.7, 0.5))
    row = atalaia.growth(table_of(counts), method=method, generation=(5, 2)).row(-1, named=True)
    # Euler and Lotka's equation, for a gamma.
    assert row["rt"] == pytest.approx((1 + rate * 4 / 5) ** (25 / 4), rel=0.05)
    assert row["growth"] == pytest.approx(rate, rel=0.2)
    time, other = (row[f"{k}_days"] for k in ("doubling", "halving")[:: 1 if rate > 0 else -1])
    assert (time, other) == (pytest.approx(np.log(2) / abs(rate), rel=0.2), None)
    assert row["trend"] == ("growing" if rate > 0 else "falling")


def test_weeks_give_growth_per_week_and_the_same_rt_as_days():
    days = table_of(exponential(0.03, 210))
    daily, weekly = (atalaia.growth(days, generation=(3, 1.5), per=per) for per in ("day", "week"))
    assert weekly["growth"][-1] == pytest.approx(0.21, abs=0.02)
    assert weekly["rt"][-1] == pytest.approx(daily["rt"][-1], abs=0.02)


def test_a_window_averages_the_growth_and_narrows_its_range():
    counts = simulate_epidemic("waves", 120, 0).finished()
    single, averaged = (atalaia.growth(counts, window=window) for window in (None, 14))
    assert averaged["growth"][-1] == pytest.approx(single["growth"].tail(14).mean())
    assert (
        averaged["growth_upper"][-1] - averaged["growth"][-1]
        < single["growth_upper"][-1] - single["growth"][-1]
    )


def test_auto_beats_cori_and_its_ranges_hold():
    errors, held = {"auto": [], "cori": []}, []
    for course in COURSES:
        for seed in range(100, 105):
            epidemic = simulate_epidemic(course, 120, seed)
            for method, own in errors.items():
                found = atalaia.growth(
                    epidemic.finished(), method=method, generation=epidemic.generation
                )
                rows = found.with_columns(true=epidemic.rt).slice(40).drop_nulls("rt")
                own += list((rows["rt"] - rows["true"]).abs())
                if method == "auto":
                    held += list(rows["true"].is_between(rows["rt_lower"], rows["rt_upper"]))
    assert np.mean(errors["auto"]) < 0.7 * np.mean(errors["cori"])
    assert 0.9 <= np.mean(held) < 0.995


@pytest.mark.parametrize("shares", [(1,), (1.4, 1.4, 1.4, 1.4, 1.4, 0, 0)])
def test_noise_and_empty_weekends_are_no_trend(shares):
    rng = np.random.default_rng(2)
    due = 40 * np.resize(shares, 91) * rng.gamma(10, 0.1, (60, 91))
    tables = [table_of(rng.poisson(own)).with_columns(place=n) for n, own in enumerate(due)]
    found = atalaia.growth(pl.concat(tables), by="place", start="2024-03-31")
    assert found["trend"].count() == 60
    assert found["trend"].is_in(["growing", "falling"]).mean() < 0.15


@METHODS
@pytest.mark.parametrize("day", ["2024-04-15", "2024-04-18", "2024-04-21"])
def test_reports_still_to_come_are_no_fall(method, day):
    days = table_of(exponential(0.03, 112))
    dates = days["date"].to_numpy()
    rows = report(
        dates, days["count"].to_numpy(), office_hazards(dates, Calendar()), np.random.default_rng(0)
    )
    options = {"method": method, "generation": (5, 2), "as_of": day}
    known = rows.filter(pl.col("report_date") <= np.datetime64(day))
    found, final = (atalaia.growth(each, **options).row(-1, named=True) for each in (known, days))
    assert atalaia.growth(rows, **options).row(-1, named=True) == found
    assert "growing" in found["trend"]
    assert found["growth_lower"] < 0.03 < found["growth_upper"]
    assert found["rt_upper"] - found["rt_lower"] > 0.9 * (final["rt_upper"] - final["rt_lower"])
    undated = atalaia.growth(known.group_by("date").agg(pl.col("count").sum()), **options)
    assert "falling" in undated["trend"].drop_nulls()[-1]


@METHODS
@pytest.mark.parametrize(
    ("counts", "status"),
    [
        ([0] * 59 + [1], "few-cases"),
        ([50] * 20 + [0] * 60, "few-cases"),
        ([20, 30, 45, 70, 100], "too-little-history"),
    ],
)
def test_what_cannot_be_told_has_a_status_and_no_number(method, counts, status):
    found = atalaia.growth(table_of(counts), method=method, generation=(5, 2)).tail(1)
    assert found.select("status", *NUMBERS).row(0) == (status, *[None] * len(NUMBERS))


def test_part_of_a_week_is_no_fall():
    found = atalaia.growth(table_of(exponential(0.03, 86)), per="week").tail(2)
    assert found.select("status", "trend").rows() == [("ok", "growing"), ("incomplete", None)]


def test_a_series_is_the_same_alone_and_among_others():
    tables = [
        table_of(exponential(r), 7).with_columns(place=n) for n, r in enumerate((0.1, 0, -0.2))
    ]
    together = atalaia.growth(pl.concat(tables), by="place", generation=(17, 6))
    alone = atalaia.growth(tables[2].drop("place"), generation=(17, 6))
    assert_frame_equal(together.filter(place="2").drop("place"), alone)
    assert atalaia.growth(tables[0].drop("place"))["rt"].count() == 0


@pytest.mark.parametrize(
    ("options", "said"),
    [
        (["--method", "cori"], "needs the generation time"),
        (["--generation", "2,6,1,5"], "with decimal points"),
        (["--generation", "5"], "a mean and a standard deviation"),
        (["--generation", "nan,1"], "Give one above 1"),
        (["--generation", "1,0.5"], "Give one above 1"),
        (["--generation", "5,0"], "standard deviation of 0"),
        (["--generation", "3,1", "--method", "cori", "--per", "week"], "not longer than a week"),
        (["--per", "month"], "days or weeks"),
        (["--window", "0"], "from 1 to"),
    ],
)
def test_bad_options_are_refused(cli, save, options, said):
    outcome = cli("growth", save(table_of(exponential(0)).write_csv()), *options)
    assert (outcome.code, outcome.out) == (2, "")
    assert said in outcome.err


def test_the_report_reads_the_direction(cli, save, open_page, tmp_path):
    source = save(table_of(exponential(0.05, level=3000)).write_csv())
    outcome = cli("growth", source, "--generation", "5,2", "--report", tmp_path / "growth.html")
    assert outcome.table.columns[:10] == ["date", *NUMBERS, "status"]
    page = open_page(tmp_path / "growth.html")
    assert "cases double in about 14 days" in page.locator("main").inner_text()
    assert page.locator(".live svg").count() == 3


@pytest.mark.parametrize("length", [14, 21, 28])
@pytest.mark.parametrize("rate", [0, 0.07])
def test_a_short_series_with_closed_weekends_is_no_fall(length, rate):
    row = atalaia.growth(table_of(exponential(rate, length, shares=(1,) * 5 + (0, 0)))).row(
        -1, named=True
    )
    assert row["growth_lower"] < rate < row["growth_upper"]
    assert row["trend"] != "falling"


def test_a_zero_after_many_cases_is_no_fall():
    counts = [*exponential(0, 40, 1000), 0]
    assert atalaia.growth(table_of(counts))["growth"][-2:].to_list() == [
        pytest.approx(0, abs=0.02),
        None,
    ]
    assert atalaia.growth(table_of(counts, 7)).select("status", "trend").row(-1) == (
        "missing",
        None,
    )


def test_a_place_that_joins_late_has_not_leapt_from_nothing():
    old, new = (table_of(exponential(0, seed=n)).with_columns(place=n) for n in (0, 1))
    together = atalaia.growth(pl.concat([old, new.tail(15)]), by="place", generation=(5, 2))
    assert together["rt"][-1] == pytest.approx(1, abs=0.1)


def test_counts_that_only_rise_are_taken_if_a_running_total_would_grow_as_fast():
    doubling = (12 * 1.47 ** np.arange(12)).round()
    assert atalaia.growth(table_of(doubling, 7))["growth"][-1] == pytest.approx(
        np.log(1.47), abs=0.02
    )
    with pytest.raises(atalaia.InputError, match="--cumulative"):
        atalaia.growth(table_of(exponential(0).cumsum()))
