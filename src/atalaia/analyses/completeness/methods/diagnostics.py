"""Tests of a series and of a model's residuals. Each gives its statistic and its p-value."""

from functools import cache
from typing import NamedTuple

import numpy as np
from scipy.special import chdtrc

from atalaia.core.arrays import Floats

_SIMULATIONS = 20_000


class Outcome(NamedTuple):
    statistic: float
    p_value: float


def shapiro_wilk(residuals: Floats) -> Outcome:
    """A small p-value: the residuals are not normal."""
    from scipy.stats import shapiro

    return Outcome(*map(float, shapiro(residuals)))


def breusch_pagan(years: Floats, residuals: Floats) -> Outcome:
    """Koenker's form. A small p-value: the residuals' spread changes with time."""
    squares = (residuals - residuals.mean()) ** 2
    is_even = np.ptp(squares) <= 1e-9 * squares.max()
    statistic = 0.0 if is_even else len(years) * float(np.corrcoef(years, squares)[0, 1]) ** 2
    return Outcome(statistic, float(chdtrc(1, statistic)))


def durbin_watson(residuals: Floats, fitted_terms: int) -> Outcome:
    """A small p-value: neighbouring residuals are alike.

    The null distribution is that of the residuals of a polynomial with as many terms as the model.
    """
    statistic = float(_closeness(residuals))
    return Outcome(
        statistic, _share_below(_closeness_null(len(residuals), fitted_terms), statistic)
    )


def dickey_fuller(years: Floats, values: Floats) -> Outcome:
    """With a constant and a trend, and no lags. A small p-value: there is no unit root."""
    statistic = float(_unit_root(values[None])[0])
    return Outcome(statistic, _share_below(_unit_root_null(len(values)), statistic))


def mann_kendall(years: Floats, values: Floats) -> Outcome:
    """Kendall's tau against time. A small p-value: the series has a trend."""
    from scipy.stats import kendalltau

    found = kendalltau(years, values)
    return Outcome(float(found.statistic), float(found.pvalue))


def _closeness(residuals: Floats) -> Floats:
    return np.asarray((np.diff(residuals) ** 2).sum(axis=-1) / (residuals**2).sum(axis=-1))


def _unit_root(values: Floats) -> Floats:
    change, level = _detrended(np.diff(values), 2), _detrended(values[:, :-1], 2)
    spread = np.maximum((level**2).sum(axis=1), 1e-12)
    pull = (level * change).sum(axis=1) / spread
    variance = ((change - pull[:, None] * level) ** 2).sum(axis=1) / (change.shape[1] - 3)
    return np.asarray(pull / np.sqrt(np.maximum(variance, 1e-12) / spread))


def _detrended(values: Floats, terms: int) -> Floats:
    basis = np.linalg.qr(np.vander(np.linspace(-1, 1, values.shape[1]), terms))[0]
    return np.asarray(values - values @ basis @ basis.T)


@cache
def _closeness_null(length: int, terms: int) -> Floats:
    return np.sort(_closeness(_detrended(_noise(length), terms)))


@cache
def _unit_root_null(length: int) -> Floats:
    return np.sort(_unit_root(_noise(length).cumsum(axis=1)))


def _noise(length: int) -> Floats:
    return np.random.default_rng(0).standard_normal((_SIMULATIONS, length))


def _share_below(null: Floats, statistic: float) -> float:
    return float(np.searchsorted(null, statistic) + 1) / (len(null) + 1)
