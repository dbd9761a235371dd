import numpy as np
import pytest
import statsmodels.api as sm

from atalaia.analyses.excess.methods.momo import fit_momo
from atalaia.analyses.excess.methods.serfling import fit_serfling
from atalaia.analyses.excess.methods.support.totals import Totals, poisson_excess_interval, silcocks
from atalaia.core.periods import Period
from atalaia.core.terms import harmonic


def test_serfling_matches_least_squares_prediction_limits(simulated):
    world = simulated(300, years=4)
    counts, last = world.counts(size=0.05), world.before_last_year
    baseline = fit_serfling(world.training(counts, last))
    design = np.hstack([np.vander(world.years, 4), harmonic(world.years)])
    prediction = sm.OLS(counts[0, : last + 1], design[: last + 1]).fit().get_prediction(design)
    assert baseline.expected[0] == pytest.approx(prediction.predicted_mean)
    for ours, alpha in ((baseline.limits[0], 0.05), (baseline.limits[1], 0.01)):
        assert ours[0] == pytest.approx(prediction.conf_int(obs=True, alpha=alpha)[:, 1])


@pytest.mark.parametrize("children", [False, True])
def test_momo_matches_a_quasi_poisson_fit_to_spring_and_autumn(simulated, children):
    world = simulated(2000, years=8, start=2015, period=Period.WEEK)
    counts = world.counts(size=0.03)
    baseline = fit_momo(world.training(counts, children=children))

    weeks = np.arange(len(world.timeline))
    year, week, _ = np.array([day.isocalendar() for day in world.timeline.starts.tolist()]).T
    quiet = ((week >= 16) & (week <= 25) & (year != 2020)) | ((week >= 37) & (week <= 44))
    quiet &= weeks >= len(weeks) - 290
    design = np.column_stack([np.ones(len(weeks)), weeks, harmonic(weeks / 52.18)])
    design = design[:, :2] if children else design
    fit = sm.GLM(counts[0, quiet], design[quiet], sm.families.Poisson()).fit(scale="X2")
    mean, error = fit.predict(design), ((design @ fit.cov_params()) * design).sum(axis=1)
    variance = 4 / 9 * mean ** (1 / 3) * (fit.scale + mean * error)
    z = (counts[0] ** (2 / 3) - mean ** (2 / 3)) / np.sqrt(variance)
    assert baseline.expected[0] == pytest.approx(mean, rel=1e-5)
    assert baseline.score(counts)[0] == pytest.approx(z, abs=1e-3)
    assert baseline.score(baseline.limits[0]) == pytest.approx(1.96, abs=1e-3)


def test_silcocks_published_example():
    assert np.round(silcocks(np.array(2776.0), np.array(2552.8)), 2).tolist() == [1.03, 1.15]


def test_the_published_interval_of_the_excess():
    interval = poisson_excess_interval(Totals(*np.array([[2776], [2643.5], [0], [0], [0]])))
    assert (interval.excess_lower[0], interval.excess_upper[0]) == (110, 156)
