import numpy as np
import pytest

from atalaia.analyses.excess.methods.auto import fit_auto
from atalaia.analyses.excess.methods.support import screening
from atalaia.analyses.excess.methods.support.totals import Comparison, full_interval
from atalaia.core.periods import Period, weekday
from atalaia.core.status import CountStatus


def fit(world, counts):
    return fit_auto(world.training(counts, world.before_last_year))


@pytest.mark.parametrize(
    ("period", "level", "size", "memory", "length"),
    [
        (Period.DAY, 2, 0, 0, 30),
        (Period.DAY, 30, 0.15, 0, 12),
        (Period.DAY, 300, 0.06, 0.8, 30),
        (Period.WEEK, 200, 0.05, 0.5, 4),
        (Period.MONTH, 1000, 0.03, 0.3, 3),
    ],
)
def test_limits_and_intervals_hold_on_event_free_series(
    simulated, period, level, size, memory, length
):
    series = 60 if period is Period.DAY else 300
    world = simulated(level, series=series, period=period)
    counts = world.counts(size=size, memory=memory)
    baseline = fit(world, counts)
    most = 0.045 if period is Period.MONTH else 0.035  # sixty months show the noise only roughly
    assert 0.01 <= (counts > baseline.limits[0])[:, world.last_year].mean() <= most
    assert (counts > baseline.limits[1])[:, world.last_year].mean() <= 0.01

    starts = np.arange(world.before_last_year + 1, len(world.timeline) - length + 1, length)
    rows, first = np.repeat(np.arange(series), len(starts)), np.tile(starts, series)
    comparison = Comparison(baseline, counts, counts >= 0, np.zeros((series, 0, 1)))
    interval = full_interval(comparison.totals(rows, first, first + length - 1))
    assert 0.92 <= ((interval.excess_lower <= 0) & (interval.excess_upper >= 0)).mean() <= 0.98
    assert 0.92 <= ((interval.ratio_lower <= 1) & (interval.ratio_upper >= 1)).mean() <= 0.985


def test_epidemics_and_heat_waves_do_not_raise_the_baseline(simulated):
    world = simulated(300, series=5)
    waves = [(1.05, 15, 0.5), (2.1, 20, 0.3), (4.05, 15, 0.6), (3.55, 3, 0.8), (4.6, 4, 0.5)]
    counts = world.counts(1 + sum(world.wave(*each) for each in waves), size=0.02)
    errors = (fit(world, counts).expected / world.mean - 1)[:, world.last_year]
    assert np.abs(errors.mean(axis=0)).max() < 0.02


@pytest.mark.parametrize("start", [2015, 1990])
def test_three_pandemic_years_do_not_raise_the_next(simulated, start):
    world = simulated(300, years=9, start=start, series=5)
    factor = 1 + 0.12 * ((world.years > 5.2) & (world.years < 8))
    factor += sum(world.wave(year, 25, 0.3) for year in (5.3, 6.0, 6.9))
    baseline = fit(world, world.counts(factor, size=0.02))
    assert abs(world.bias(baseline)) < 0.015
    assert baseline.notes[0].code == "excess.long_event"


def test_a_short_wave_is_not_a_long_event(simulated):
    world = simulated(300, years=6, start=2005, series=20)
    counts = world.counts(1 + world.wave(3.0, 15, 0.4), size=0.01)
    assert fit(world, counts).notes == ()


def test_the_pandemic_years_are_kept_where_nothing_happened(simulated):
    world = simulated(300, years=9, start=2015, series=5)
    assert fit(world, world.counts()).trained[:, ~world.last_year].mean() > 0.98


@pytest.mark.parametrize(("year", "step"), [(5.4, -0.25), (2.15, 0.3)])
def test_a_lasting_change_of_level_is_followed_and_marked(simulated, year, step):
    world = simulated(100, years=8, series=3)
    factor = 1 + step * (world.years > year)
    baseline = fit(world, world.counts(factor))
    assert abs(world.bias(baseline, factor)) < 0.015
    assert (np.abs(baseline.expected / (world.mean * factor) - 1) > 0.05).mean() < 0.005
    assert (
        CountStatus.labels(baseline.rank)[:, np.abs(world.years - year) < 1] == "level-shift"
    ).all()


def test_a_weekday_pattern_is_learned_only_where_there_is_one(simulated):
    world = simulated(100, series=2)
    sunday = weekday(world.timeline.starts) == 6
    ratios = fit(world, world.counts(np.where(sunday, [[0.7], [1.0]], 1))).expected / world.mean
    dips = ratios[:, sunday].mean(axis=1) / ratios[:, ~sunday].mean(axis=1)
    assert dips == pytest.approx([0.7, 1], abs=0.02)


def test_a_series_is_fitted_alike_alone_and_among_others(simulated, monkeypatch):
    world = simulated(40, series=4, period=Period.WEEK)
    counts = world.counts(size=0.05)
    counts[1], counts[2, 30:] = 0, np.nan
    together = fit(world, counts)
    monkeypatch.setattr(screening, "_BLOCK_CELLS", 1)
    assert together.expected[0] == pytest.approx(fit(world, counts).expected[0], rel=0.005)
    assert CountStatus.labels(together.rank[:, -1]).tolist() == [
        "ok",
        "ok",
        "too-little-history",
        "ok",
    ]
    assert together.expected[1].max() < 0.01
    assert (together.limits[0][1] == 1).all()
