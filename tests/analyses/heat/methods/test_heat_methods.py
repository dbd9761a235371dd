"""The heat methods against the thesis's worked examples, plain loops and other libraries."""

import datetime as dt
from itertools import product

import numpy as np
import pytest
import statsmodels.api as sm
from hypothesis import given
from hypothesis import strategies as st

from atalaia.analyses.heat.climate import cluster
from atalaia.analyses.heat.fit_tables import validity_with_youden
from atalaia.analyses.heat.methods.icaro import choose_stepwise
from atalaia.analyses.heat.methods.model.effect import Weather, combined, exposure, predict
from atalaia.analyses.heat.methods.model.levels import (
    LEVELS,
    alert_index,
    heat_periods,
    levels_of,
    very_hot_days,
    warnings_of,
)
from atalaia.analyses.heat.methods.model.saved import Region, Term
from atalaia.analyses.heat.methods.model.seasons import (
    Season,
    by_day,
    local_threshold,
    published_threshold,
    warm_season,
    weeks_of,
)


def days_from(first, length):
    return np.datetime64(first) + np.arange(length)


def test_the_worked_example_of_both_loads():
    degrees = np.array([33.0, 35, 38, 29, 33, 34])
    assert exposure("sta", degrees, 32).least.tolist() == [1, 6, 18, 0, 1, 4]
    assert exposure("stag", degrees, 32).least.tolist() == [1, 6, 18, 0, 3, 8]
    assert exposure("excess", degrees, 32, lag=1).least.tolist() == [0, 1, 3, 6, 0, 1]


def test_a_day_at_the_threshold_counts_but_has_no_load():
    assert exposure("stag", np.array([32.0, 33]), 32).least.tolist() == [0, 2]


def plain_loads(kind, degrees):
    counter, loads = 0, []
    for value in degrees:
        counter = counter + 1 if value >= 32 else 0 if kind == "sta" else max(counter - 1, 0)
        loads.append(counter * max(value - 32, 0))
    return np.array(loads)


@given(st.sampled_from(["sta", "stag"]), st.lists(st.sampled_from([25, 32, 34, None]), max_size=9))
def test_a_load_is_unknown_just_when_a_missing_day_could_change_it(kind, rest):
    values = [25, *rest]
    found = exposure(kind, np.array(values, dtype=float), 32)
    fillings = product(*([25, 40] if value is None else [value] for value in values))
    possible = np.array([plain_loads(kind, filling) for filling in fillings])
    assert found.least.tolist() == possible.min(axis=0).tolist()
    assert found.unknown.tolist() == (np.ptp(possible, axis=0) > 0).tolist()


def test_a_winter_left_out_does_not_make_the_next_summer_unknown():
    degrees = np.concatenate([[25.0], np.full(200, np.nan), [25.0] * 10, [35.0]])
    found = exposure("stag", degrees, 32)
    assert (found.least[-1], found.unknown[-1], found.starting[-1]) == (3, False, False)


@pytest.mark.parametrize(
    ("name", "by_week"),
    [
        ("I", {20: 32, 30: 32}),
        ("II", {27: 32, 28: 35, 38: 35}),
        ("III", {18: 29, 22: 29, 23: 30, 28: 35, 33: 35, 34: 34.25, 39: 30.5}),
        ("IV", {22: 29, 25: 32, 28: 35, 39: 35}),
    ],
)
def test_the_four_thresholds(name, by_week):
    days = np.array([dt.date.fromisocalendar(2022, week, 3) for week in by_week], "datetime64[D]")
    north = by_day(published_threshold(name, Season(5, 9)), days)
    south = by_day(published_threshold(name, Season(11, 3)), days + 26 * 7)
    assert np.all(north == np.array(list(by_week.values())))
    assert np.all(south == north)


def test_week_numbers_are_iso():
    days = days_from("2019-12-20", 800)
    assert weeks_of(days).tolist() == [day.isocalendar().week for day in days.tolist()]


@pytest.mark.parametrize(("risk", "expected", "excess"), [(28.55, 82, 506.6), (23.96, 235, 719.9)])
def test_the_worked_examples_of_the_seasons_risk(risk, expected, excess):
    assert alert_index(np.array(excess), np.array(expected)) == pytest.approx(risk, abs=0.01)


def test_levels_include_their_upper_limits():
    alerts = np.array([0, 0.01, 1, 1.01, 3, 3.01, 5, 5.01, np.nan])
    assert levels_of(alerts).tolist() == [0, 1, 1, 2, 2, 3, 3, 4, 5]


def test_a_warning_looks_two_days_ahead_and_survives_an_unknown_day():
    least, unknown = np.array([0, 1, 0, 0, 4, 0, 0, 0, 0]), np.arange(9) == 3
    assert [LEVELS[level] for level in warnings_of(least, unknown)] == [
        *("not-significant", "unknown", "alert", "alert", "alert"),
        *("none", "none", "unknown", "unknown"),
    ]


def test_heat_periods():
    districts = np.array([[36, 35, 35, np.nan], [20, 35, 34.9, 20]])
    assert very_hot_days(districts).tolist() == [True, True, False, False]
    hot, unknown = np.array([1, 1, 0, 1, 0, 1], bool), np.arange(6) == 4
    assert heat_periods(hot, unknown) == [(0, 1), (3, 5)]


def test_the_national_index_weighs_regions_by_population():
    weather = Weather(days_from("2022-07-01", 1), {"a": np.array([33.0]), "b": np.array([35.0])})
    term = Term(kind="excess", lag=0, threshold=32, estimate=1)
    effects = [predict(Region(places=(p,), expected=10, terms=(term,)), weather) for p in "ab"]
    assert combined(effects, [3e6, 1e6]).index == pytest.approx(0.75 * 0.1 + 0.25 * 0.3)
    assert combined(effects, [None, None]).index == pytest.approx(0.2)


def stepwise_by_statsmodels(candidates, response):
    def p_values(columns):
        return sm.OLS(response, sm.add_constant(candidates[:, columns])).fit().pvalues[1:]

    chosen = []
    while True:
        if chosen and (own := p_values(chosen)).max() > 0.10:
            del chosen[own.argmax()]
            continue
        rest = {c: p_values([*chosen, c])[-1] for c in range(8) if c not in chosen}
        if not rest or min(rest.values()) >= 0.05:
            return chosen
        chosen.append(min(rest, key=rest.get))


@pytest.mark.parametrize("seed", range(6))
def test_stepwise_agrees_with_statsmodels(seed):
    rng = np.random.default_rng(seed)
    candidates = rng.normal(size=(120, 8))
    # A proxy of two others, which enters first and must leave.
    candidates[:, 0] = candidates[:, 1] + candidates[:, 2] + rng.normal(0, 0.5, 120)
    response = candidates[:, 1:4] @ [1, 1, 0.2] + rng.normal(size=120)
    assert choose_stepwise(candidates, response) == stepwise_by_statsmodels(candidates, response)


def test_local_thresholds_of_a_known_climate():
    days, season = days_from("1950-01-01", 25_000), Season(5, 9)
    days = days[season.holds(days)]
    usual = 30 - ((season.days_into(days) - 80) / 30) ** 2
    degrees = usual + np.random.default_rng(0).normal(0, 2, len(days))
    percentile, cubic, fence = (
        by_day(local_threshold(name, days, degrees, season), days)
        for name in ("percentile", "cubic", "fence")
    )
    assert (degrees > percentile).mean() == pytest.approx(0.025, abs=0.001)
    assert (cubic - usual).mean() == pytest.approx(1.96 * 2, abs=0.15)
    assert (fence - usual).mean() == pytest.approx(2.698 * 2, abs=0.3)  # Tukey's, for a normal


@pytest.mark.parametrize(("peak", "months"), [(215, (5, 9)), (25, (11, 3)), (105, (2, 6))])
def test_the_warm_season_follows_the_hot_days(peak, months):
    days = days_from("2001-01-01", 3650)
    degrees = 25 + 8 * np.cos(2 * np.pi * (np.arange(3650) - peak) / 365.25)
    degrees += np.random.default_rng(0).normal(0, 2, 3650)
    assert warm_season(days, degrees[None]) == Season(*months)


def test_clustering_is_by_average_squared_distance():
    # Single linkage would chain 0 to 6.3 and leave 9 alone.
    degrees = np.array([[0.0], [2], [4.2], [6.3], [9]])
    assert cluster(degrees, 2).tolist() == [0, 0, 1, 1, 1]


def test_validity_of_a_two_by_two_table():
    warned = np.repeat([True, True, False, False], [6, 4, 2, 88])
    high = np.repeat([True, False, True, False], [6, 4, 2, 88])
    expected = [6 / 8, 88 / 92, 6 / 10, 88 / 90, 6 / 8 + 88 / 92 - 1]
    assert list(validity_with_youden(warned, high).values()) == pytest.approx(expected)
