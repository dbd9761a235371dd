"""Tests of a series and of a model's residuals, each with what it means in plain words."""

from collections.abc import Iterator
from functools import cache
from typing import Any, NamedTuple

import numpy as np
from scipy.special import chdtrc

from atalaia.analyses.completeness.methods.by_year.models import CURVES
from atalaia.analyses.completeness.methods.by_year.projection import Projection
from atalaia.core.arrays import Floats, Ints
from atalaia.core.notes import Message

_SIMULATIONS = 20_000
_LEVEL = 0.05  # the usual level of significance
_FEWEST = 5  # values, for a test; by judgement


class Significance(NamedTuple):
    statistic: float
    p_value: float


def tests_of(years: Ints, coverage: Floats, models: list[Projection]) -> Iterator[dict[str, Any]]:
    """The series' own tests, which have no model, and then those of each model's residuals."""
    known = _known(years, coverage)
    yield _row(None, "mann-kendall", known and mann_kendall(*known))
    yield _row(None, "dickey-fuller", known and dickey_fuller(*known))
    for model in (model for model in models if model.converged):
        known = _known(years, model.residuals)
        terms = 3 if model.model.startswith(CURVES) else 1
        yield _row(model.model, "shapiro-wilk", known and shapiro_wilk(known[1]))
        yield _row(model.model, "breusch-pagan", known and breusch_pagan(*known))
        yield _row(model.model, "durbin-watson", known and durbin_watson(known[1], terms))


def _known(years: Ints, values: Floats) -> tuple[Floats, Floats] | None:
    known = np.isfinite(values)
    if known.sum() < _FEWEST or np.ptp(values[known]) < 1e-4:
        return None
    return years[known].astype(float), values[known]


def _row(model: str | None, test: str, outcome: Significance | None) -> dict[str, Any]:
    row = {"model": model, "test": test}
    if outcome is None:
        return row | {"reading": Message("completeness.not_tested")}
    found = "large_p" if outcome.p_value >= _LEVEL else "small_p"
    if test == "mann-kendall" and found == "small_p":
        found = "rising" if outcome.statistic > 0 else "falling"
    reading = Message(f"completeness.test_{test.replace('-', '_')}_{found}")
    return row | outcome._asdict() | {"reading": reading}


def shapiro_wilk(residuals: Floats) -> Significance:
    from scipy.stats import shapiro

    return Significance(*map(float, shapiro(residuals)))


def breusch_pagan(years: Floats, residuals: Floats) -> Significance:
    """Koenker's form."""
    squares = (residuals - residuals.mean()) ** 2
    is_even = np.ptp(squares) <= 1e-9 * squares.max()
    statistic = 0.0 if is_even else len(years) * float(np.corrcoef(years, squares)[0, 1]) ** 2
    return Significance(statistic, float(chdtrc(1, statistic)))


def durbin_watson(residuals: Floats, fitted_terms: int) -> Significance:
    """Its null distribution is from a polynomial with as many terms as the model."""
    statistic = float(_closeness(residuals))
    null = _closeness_null(len(residuals), fitted_terms)
    return Significance(statistic, _share_below(null, statistic))


def dickey_fuller(years: Floats, values: Floats) -> Significance:
    """With a constant and a trend, and no lags."""
    statistic = float(_unit_root(values[None])[0])
    return Significance(statistic, _share_below(_unit_root_null(len(values)), statistic))


def mann_kendall(years: Floats, values: Floats) -> Significance:
    """Kendall's tau against time."""
    from scipy.stats import kendalltau

    found = kendalltau(years, values)
    return Significance(float(found.statistic), float(found.pvalue))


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
