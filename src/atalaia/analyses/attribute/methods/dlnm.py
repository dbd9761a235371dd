"""The distributed-lag non-linear model of Gasparrini and others (Lancet, 2015)."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.linalg import null_space

from atalaia.analyses.attribute.methods.support.task import (
    EXTREMES,
    LONGEST_LAG,
    TAILS,
    Attribution,
    AttributionStatus,
    Method,
    Task,
    draw_errors,
    risk_curve,
)
from atalaia.core.arrays import Floats, divide
from atalaia.core.glm import POISSON, fit_glm
from atalaia.core.periods import Period, weekday

# As published.
_TIME_DF = 8  # for each calendar year that the data touch
_TEMPERATURE_KNOTS = (10, 75, 90)  # percentiles
_LAG_KNOTS = (1.011, 2.779, 7.640)
_LEAST_WEIGHED = 0.75  # of a row's days, by judgement


def fit_dlnm(task: Task, rows: Floats) -> Attribution:
    assert task.degrees is not None
    degrees = task.degrees[LONGEST_LAG:]
    sample = degrees[task.is_known]
    knots = np.percentile(sample, [0, *_TEMPERATURE_KNOTS, 100])

    def basis(values: Floats) -> Floats:
        return _b_splines(values, knots, 2)[:, 1:]

    lags = np.arange(LONGEST_LAG + 1.0)
    shapes = _natural_splines(lags, np.array([0, *_LAG_KNOTS, LONGEST_LAG]))
    cross = task.lagged(basis(task.degrees), shapes).reshape(len(degrees), -1)
    used = task.is_fitted & np.isfinite(cross).all(axis=1)
    design = np.hstack([cross, _calendar(task)])[used]
    if used.sum() < 2 * design.shape[1]:
        return _failed(AttributionStatus.TOO_LITTLE_HISTORY, rows)
    offset = np.log(task.exposure[used])
    fit = fit_glm(POISSON, design, task.deaths[None, used], np.ones((1, used.sum())), offset=offset)
    if not fit.converged[0]:
        return _failed(AttributionStatus.NOT_CONVERGED, rows)
    terms = cross.shape[1]
    coefficients = fit.coefficients[0, :terms]
    covariance = fit.covariance[0, :terms, :terms] * fit.dispersion[0]

    def contrasts(values: Floats, reference: float, by_lag: Floats) -> Floats:
        return np.kron(basis(values) - basis(np.array([reference])), by_lag)

    overall, percentiles = shapes.sum(axis=0)[None], np.percentile(sample, np.arange(1, 100))
    reference = percentiles[(contrasts(percentiles, knots[0], overall) @ coefficients).argmin()]
    errors = draw_errors(covariance, np.random.default_rng(task.seed))
    draws = coefficients[:, None] + np.hstack([np.zeros((terms, 1)), errors])
    # Days of one temperature have one risk.
    distinct, which = np.unique(np.where(task.is_known, degrees, reference), return_inverse=True)
    fractions = -np.expm1(-contrasts(distinct, reference, overall) @ draws)
    weights = np.stack([np.bincount(which, row, len(distinct)) for row in _weights(task, rows)])
    deaths = np.array([(weights * side) @ fractions for side in _sides(distinct, reference)])
    axis = np.linspace(knots[0], knots[-1], 81)
    return Attribution(
        np.concatenate([deaths[None, ..., 0], np.quantile(deaths[..., 1:], TAILS, axis=2)]),
        np.zeros(2, int),
        float(reference),
        risk_curve(axis, contrasts(axis, reference, overall), coefficients, covariance),
        {
            cause: risk_curve(
                lags, contrasts(percentiles[[at - 1]], reference, shapes), coefficients, covariance
            )
            for cause, at in EXTREMES.items()
        },
    )


def _failed(status: AttributionStatus, rows: Floats) -> Attribution:
    return Attribution(np.full((3, 2, len(rows)), np.nan), np.full(2, status.rank))


def _sides(degrees: Floats, reference: float) -> list[Floats]:
    return [1.0 * (degrees > reference), 1.0 * (degrees < reference)]


def _weights(task: Task, rows: Floats) -> Floats:
    """[row, day]: the mean deaths of each day and the next 21, scaled to the row's own deaths."""
    padded = np.pad(task.deaths, (0, LONGEST_LAG), constant_values=np.nan)
    ahead = sliding_window_view(padded, LONGEST_LAG + 1).mean(axis=1)
    weights = rows * np.nan_to_num(ahead)
    scale = divide(rows @ np.nan_to_num(task.deaths), weights.sum(axis=1), np.nan)
    # The data's last days have no weight, and a few others must not speak for them.
    scale[rows @ np.isfinite(ahead) < _LEAST_WEIGHED * rows.sum(axis=1)] = np.nan
    return np.asarray(weights * scale[:, None])


def _calendar(task: Task) -> Floats:
    days = task.timeline.starts
    known = days[task.is_known]
    years = len(np.unique(Period.YEAR.numbers(known)))
    knots = np.quantile(known.astype(float), np.linspace(0, 1, _TIME_DF * years + 1))
    return np.hstack([np.eye(7)[weekday(days)][:, 1:], _natural_splines(days.astype(float), knots)])


def _b_splines(values: Floats, knots: Floats, degree: int, derivative: int = 0) -> Floats:
    """[value, term], by de Boor's recursion. The first and last knots are the boundaries.

    SciPy's would take longer to import than the whole fit does.
    """
    piece = np.searchsorted(knots[1:-1], values, side="right")
    padded = np.pad(knots, degree, "edge")
    splines = np.eye(len(padded) - 1)[piece + degree]
    for order in range(1, degree + 1):
        scaled = divide(splines, padded[order:] - padded[:-order])
        rising, falling = (
            values[:, None] - padded[: -order - 1],
            padded[order + 1 :] - values[:, None],
        )
        if order > degree - derivative:
            splines = order * (scaled[:, :-1] - scaled[:, 1:])
        else:
            splines = rising * scaled[:, :-1] + falling * scaled[:, 1:]
    return splines


def _natural_splines(values: Floats, knots: Floats) -> Floats:
    """Cubic, with no curvature at the boundaries. They span the constant."""
    straight = null_space(_b_splines(knots[[0, -1]], knots, 3, derivative=2))
    return np.asarray(_b_splines(values, knots, 3) @ straight)


METHODS = {"dlnm": Method(fit_dlnm, is_for_daily_temperatures=True)}
