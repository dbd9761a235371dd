"""The checks that the thesis makes of each delay's regression. Arrays have the series first."""

import numpy as np
import polars as pl
from scipy.special import chdtrc, stdtr

from atalaia.analyses.nowcast.methods.ratio import DelayFit
from atalaia.core.arrays import Floats, divide
from atalaia.core.glm import BINOMIAL, Fit
from atalaia.core.series import flat_table
from atalaia.core.strata import Strata

_GROUPS = 10  # of the Hosmer-Lemeshow test, as its authors advise


def wald_tests(fit: Fit) -> dict[str, Floats]:
    """[series, term], with the quasi-binomial's errors and Student's t."""
    variances = np.abs(np.diagonal(fit.covariance, axis1=1, axis2=2))
    errors = np.sqrt(variances * fit.dispersion[:, None])
    statistic = divide(fit.coefficients, errors, np.nan)
    return {
        "estimate": fit.coefficients,
        "std_error": errors,
        "statistic": statistic,
        "p_value": 2 * stdtr(np.maximum(fit.residual_df, 1)[:, None], -np.abs(statistic)),
    }


def goodness_of_fit(fit: Fit) -> dict[str, Floats]:
    """[series]"""
    overall = divide((fit.weights * fit.response).sum(axis=1), fit.weights.sum(axis=1), 0.5)
    null = BINOMIAL.deviance(fit.response, np.clip(overall, 1e-12, 1 - 1e-12)[:, None])
    statistic, p_value = _hosmer_lemeshow(fit)
    return {
        "dispersion": fit.dispersion,
        "null_deviance": (fit.weights * null).sum(axis=1),
        "deviance": fit.deviances.sum(axis=1),
        "residual_df": fit.residual_df,
        "hosmer_lemeshow": statistic,
        "hosmer_lemeshow_p": p_value,
    }


def standardised_residuals(fit: Fit) -> Floats:
    """[series, pattern]: of deviance. NaN for a pattern that has a term to itself."""
    leverage = fit.link_variance() * fit.weights * BINOMIAL.variance(fit.mean)
    scale = np.where(leverage < 0.999, fit.dispersion[:, None] * (1 - leverage), 0)
    return np.sign(fit.response - fit.mean) * np.sqrt(divide(fit.deviances, scale, np.nan))


def _hosmer_lemeshow(fit: Fit) -> tuple[Floats, Floats]:
    """By tenths of the events, ranked by fitted chance. A pattern is never split."""
    order = np.argsort(fit.mean, axis=1)
    trials, seen, expected = (
        np.take_along_axis(fit.weights * share, order, axis=1)
        for share in (1.0, fit.response, fit.mean)
    )
    middle = divide(np.cumsum(trials, axis=1) - trials / 2, trials.sum(axis=1, keepdims=True))
    member = np.minimum(middle * _GROUPS, _GROUPS - 1).astype(int)[..., None] == np.arange(_GROUPS)
    trials, seen, expected = (
        (each[..., None] * member).sum(1) for each in (trials, seen, expected)
    )
    statistic = divide((seen - expected) ** 2, expected * (1 - divide(expected, trials))).sum(
        axis=1
    )
    freedom = (trials > 0).sum(axis=1) - 2
    return statistic, np.where(freedom > 0, chdtrc(np.maximum(freedom, 1), statistic), np.nan)


def diagnostics_table(fits: list[DelayFit], strata: Strata) -> pl.DataFrame:
    """One row for each series, delay and term. The columns about the fit repeat over its terms."""
    tables = []
    for each in fits:
        residuals = np.nan_to_num(np.abs(standardised_residuals(each.fit)))
        whole = goodness_of_fit(each.fit) | {"largest_residual": residuals.max(axis=1)}
        columns = {
            "delay": np.array(each.delay),
            "term": np.array(each.terms),
            **wald_tests(each.fit),
            **{name: values[:, None] for name, values in whole.items()},
        }
        tables.append(flat_table(strata, len(each.terms), columns))
    return pl.concat(tables)
