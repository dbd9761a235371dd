"""The forecast of arrays, against simulated truth."""

import numpy as np
import pytest
from scipy import stats

from atalaia.analyses.nowcast.methods.forecast import scale
from atalaia.analyses.nowcast.methods.forecast.carry import carry_on
from atalaia.analyses.nowcast.methods.forecast.last_week import same_as_last
from atalaia.analyses.nowcast.methods.forecast.season import usual_season
from atalaia.analyses.nowcast.methods.forecast.start import Start
from atalaia.core.calendars import Calendar
from atalaia.core.periods import Period, weekday
from atalaia.core.scores import covered, quantiles_of, weighted_interval_score
from atalaia.core.series import Timeline

YEAR = Period.WEEK.per_year


def start_of(counts, period=Period.WEEK):
    counts = np.atleast_2d(counts).astype(float)
    draws = np.repeat(counts[:, -7:, None], 400, axis=2)
    return Start(Timeline(period, 0, counts.shape[1] - 1), counts, counts >= 0, draws)


def forecast(start, steps=4, calendar=None):
    effect = np.ones(len(start.timeline) + steps)
    return carry_on(start, steps, calendar or Calendar(), effect, np.random.default_rng(0))


def seasons(rng, weeks=420, absent=()):
    peaks = 26 + YEAR * np.arange(9) + rng.normal(0, 3, 9)
    sizes = rng.lognormal(0, 0.4, 9) * ~np.isin(np.arange(9), absent)
    return np.exp(-0.5 * ((np.arange(weeks)[:, None] - peaks) / 4) ** 2) @ sizes


@pytest.mark.parametrize(
    ("means", "first", "most"),
    [
        (lambda rng: 20 + 2000 * seasons(rng, absent=(2, 3)), 260, 0.6),
        (lambda rng: 0.1 + 3 * seasons(rng), 260, 0.9),
        (lambda _: np.full(170, 100), 15, 0.9),
        (lambda rng: 1000 * np.exp(rng.normal(0, 0.1, 420).cumsum()), 260, 1.12),
    ],
    ids=["hundredfold", "rare", "steady", "random walk"],
)
def test_it_is_calibrated_and_holds_its_own_against_last_week(means, first, most):
    rng = np.random.default_rng(1)
    counts = rng.poisson(means(rng))
    origins = range(first, len(counts) - 4, 4)
    truth = np.array([counts[origin : origin + 4] for origin in origins])
    starts = [start_of(counts[:origin]) for origin in origins]
    ours = quantiles_of(np.concatenate([forecast(each) for each in starts]))
    theirs = quantiles_of(np.concatenate([same_as_last(each, 4, rng) for each in starts]))
    wis, to_beat = (weighted_interval_score(each, truth).mean() for each in (ours, theirs))
    assert wis < most * to_beat
    assert covered(ours, truth, 95).mean() >= 0.9
    assert covered(ours, truth, 95, strictly=True).mean() <= 0.99


@pytest.mark.parametrize("mean", [0.02, 0.7, 5, 60, 4000])
def test_the_log_scale_is_undone_for_any_size_of_count(mean):
    counts = np.arange(10_000)
    chances = stats.poisson.pmf(counts, mean)
    centre = chances @ np.log1p(counts)
    assert scale.poisson_mean(centre) == pytest.approx(mean, rel=0.01)
    variance = chances @ (np.log1p(counts) - centre) ** 2
    assert scale.poisson_variance(centre) == pytest.approx(variance, rel=0.02)


def test_an_odd_year_hardly_bends_the_season():
    weeks = np.arange(365)
    shape = np.cos(2 * np.pi * weeks / YEAR) / 2
    logs = 6 + shape + np.random.default_rng(0).normal(0, 0.05, len(weeks))
    logs[230:242] += 3
    season = usual_season(logs[None], np.ones((1, len(weeks))), YEAR, 4).smooth[0]
    # A plain mean of the six other years would be off by 0.35 at that time of year.
    assert np.abs(season[-56:-4] - shape[-52:]).max() < 0.2


def test_doubling_is_followed_and_does_not_explode():
    counts = np.append(np.full(30, 10), 10 * 2 ** np.arange(1, 8))
    quantiles = quantiles_of(forecast(start_of(counts), 8))[0]
    assert quantiles[0, 3] > counts[-1]
    assert quantiles[-1, -1] < 2**8 * counts[-1] / 5


def test_weekdays_holidays_and_days_with_no_events_are_kept():
    days, calendar = np.arange(733).astype("datetime64[D]"), Calendar("PT")
    means = np.array([400, 300, 300, 300, 300, 100, 0])[weekday(days)]
    means = np.where(calendar.is_holiday(days) & (means > 0), 100, means)
    counts = np.random.default_rng(0).poisson(means)
    drawn = forecast(start_of(counts[:-14], Period.DAY), 14, calendar)
    assert np.median(drawn[0], axis=1) == pytest.approx(means[-14:], rel=0.12, abs=0.5)


def test_a_short_month_has_fewer_events():
    lengths = np.diff(np.arange(12).astype("datetime64[M]").astype("datetime64[D]")).astype(int)
    start = start_of(1000 * np.append(lengths, [31, 31]), Period.MONTH)
    assert forecast(start, 2)[0].mean(axis=1) == pytest.approx([28_000, 31_000], rel=0.01)


def test_each_draw_goes_on_from_its_own_nowcast():
    rng = np.random.default_rng(0)
    start = start_of(rng.poisson(5000 * np.exp(rng.normal(0, 0.05, 200).cumsum())))
    start.draws[0, -1] *= rng.lognormal(0, 0.3, 400)
    assert np.corrcoef(start.draws[0, -1], forecast(start)[0, 0])[0, 1] > 0.9


def test_strata_add_up_to_the_totals_own_forecast_and_keep_their_sizes():
    rng = np.random.default_rng(0)
    level = np.exp(rng.normal(0, 0.1, 150).cumsum())
    sizes = rng.uniform(0.5, 4, 300)
    counts = rng.poisson(sizes[:, None] * level / level[-1])
    parts, whole = forecast(start_of(counts)), forecast(start_of(counts.sum(axis=0)))
    assert quantiles_of(parts.sum(axis=0)) == pytest.approx(quantiles_of(whole[0]), rel=0.05)
    assert np.corrcoef(parts[:, 0].mean(axis=1), sizes)[0, 1] > 0.8


def test_last_week_repeats_each_weekday_with_its_own_past_errors():
    week = np.array([999, 1999, 2999, 3999, 4999, 499, 99])
    rng = np.random.default_rng(0)
    exact = same_as_last(start_of(np.tile(week, 8), Period.DAY), 9, rng)[0]
    assert (np.tile(week, 2)[:9] == exact.T).all()
    doubling = same_as_last(start_of(2 ** np.arange(12) - 1), 2, rng)[0]
    assert [set(each) for each in doubling] == [{1023, 4095}, {511, 8191}]
