import numpy as np

from atalaia.core.glm import POISSON, effective_df, fit_glm
from atalaia.core.periods import Period
from atalaia.core.terms import SEASON, Priors, Terms


def test_a_season_is_shrunk_only_in_a_series_that_lacks_it():
    weeks = np.arange(260)
    years = (weeks - 259) / Period.WEEK.per_year
    priors = Priors(level=30, slope=0.1, bend=0.1, harmonics=(0.2,), weekday=1, holiday=1)
    terms = Terms.of(
        priors, Period.WEEK, Period.WEEK.starts(weeks), years, np.zeros((260, 0)), None
    )
    mean = 100 * np.exp([[0.5], [0]] * np.sin(2 * np.pi * years))
    counts = np.random.default_rng(1).poisson(mean)
    fit = fit_glm(POISSON, terms.design, counts, np.ones(counts.shape), penalty=1 / terms.variances)
    spent = effective_df(fit.covariance, fit.penalty)
    seasonal, flat = terms.learn_variances(fit.coefficients, spent, votes=0)[
        :, terms.groups == SEASON
    ]
    np.testing.assert_allclose(seasonal, 0.5**2 / 2, rtol=0.1)
    assert (flat < 1e-3).all()
