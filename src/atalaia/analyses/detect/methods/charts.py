"""Shewhart charts for series with no season. Each is fitted to [series, period] values.

`ahead` holds the positions to predict, counted from the first of the values.
"""

from dataclasses import dataclass, field

import numpy as np
from scipy.special import ndtr

from atalaia.analyses.detect.methods import checks
from atalaia.analyses.detect.methods.counts import limit
from atalaia.core.arrays import Floats, Ints, divide
from atalaia.core.glm import GAUSSIAN, Fit, fit_glm, row_variances

SPREADS = ("residual", "mean", "prediction")
SIGNIFICANT = 0.05
_TRUSTED, _PAST_OUTBREAK = 0.9, 1e-6  # a share of the counts; the chance of one that is left out
_D2, _D4 = 1.128, 3.267  # the constants of ranges of two values


@dataclass(frozen=True)
class Chart:
    """Arrays broadcast to [series, period ahead]."""

    centre: Floats
    deviation: Floats
    lower: Floats
    upper: Floats
    facts: dict[str, np.ndarray] = field(default_factory=dict)

    @classmethod
    def around(
        cls, centre: Floats, deviation: Floats, sigmas: float, **facts: np.ndarray
    ) -> "Chart":
        lower, upper = centre - sigmas * deviation, centre + sigmas * deviation
        # A falling line must not make a count of zero an alarm.
        return cls(
            np.maximum(centre, 0), deviation, np.maximum(lower, 0), np.maximum(upper, 0), facts
        )


def individuals(values: Floats, sigmas: float) -> Chart:
    """A point whose moving range passes its limit is dropped, until there is none."""
    kept = np.isfinite(values)
    while True:
        order = np.argsort(~kept, axis=1, kind="stable")
        packed = np.take_along_axis(np.where(kept, values, np.nan), order, 1)
        ranges = np.abs(np.diff(packed, axis=1))
        centre, usual = checks.mean_of(packed), checks.mean_of(ranges)
        series, place = np.nonzero(ranges > _D4 * usual)
        if not len(series):
            dropped = (np.isfinite(values) & ~kept).sum(axis=1)
            return Chart.around(centre, usual / _D2, sigmas, left_out=dropped)
        # Of a range's two points, the one to blame is the further from the centre.
        distance = np.abs(packed - centre)
        place += distance[series, place + 1] >= distance[series, place]
        kept[series, order[series, place]] = False


def regression(values: Floats, ahead: Ints, sigmas: float, spread: str) -> Chart:
    length = values.shape[1]
    past, future = powers(np.arange(length), length), powers(ahead, length)
    line, curve = (least_squares(past[:, :terms], values) for terms in (2, 3))
    is_curved = checks.f_test(values - line.link, values - curve.link, 1, 3) < SIGNIFICANT

    def predicted(fit: Fit) -> Floats:
        design = future[:, : fit.design.shape[1]]
        unsure = row_variances(design, fit.covariance)
        factor = {"residual": np.ones_like(unsure), "mean": unsure, "prediction": 1 + unsure}
        return np.stack(
            [fit.coefficients @ design.T, np.sqrt(fit.dispersion[:, None] * factor[spread])]
        )

    centre, deviation = np.where(is_curved[:, None], predicted(curve), predicted(line))
    model = np.where(is_curved, "quadratic", "linear").astype(object)
    return Chart.around(centre, deviation, sigmas, model=model)


def rare(values: Floats, sigmas: float) -> Chart:
    """Limits from the negative binomial, with the tails that `sigmas` gives a normal."""
    # One past outbreak would widen the limits for years, so high counts must earn their place.
    highest, kept = np.nanquantile(values, _TRUSTED, axis=1, keepdims=True, method="higher"), None
    while kept is None or (kept != (values <= highest)).any():
        kept = values <= highest
        centre, mean, dispersion = _moments(np.where(kept, values, np.nan))
        highest = np.maximum(highest, limit(_PAST_OUTBREAK, mean, dispersion))
    tail, dropped = float(ndtr(-sigmas)), (values > highest).sum(axis=1)
    lower, upper = (limit(each, mean, dispersion) for each in (1 - tail, tail))
    return Chart(centre, np.sqrt(mean * dispersion), lower, upper, {"left_out": dropped})


def _moments(values: Floats) -> tuple[Floats, Floats, Floats]:
    """The mean; then the mean and dispersion of a new count, which allow for their own error."""
    held = np.isfinite(values).sum(axis=1, keepdims=True)
    centre = checks.mean_of(values)
    variance = divide(np.nansum((values - centre) ** 2, axis=1, keepdims=True), held - 1)
    return centre, centre + 0.5 / held, np.maximum(divide(variance, centre), 1) + 1 / held


def powers(positions: Ints, length: int) -> Floats:
    """1, t and t squared, for a t that runs from -1 to 1 over the values."""
    return np.asarray((2 * positions / length - 1)[:, None] ** np.arange(3), dtype=float)


def least_squares(design: Floats, values: Floats) -> Fit:
    return fit_glm(GAUSSIAN, design, values, 1.0 * np.isfinite(values), iterations=1)
