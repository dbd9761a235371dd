"""The chart for a series of few cases."""

import numpy as np
from scipy.special import ndtr

from atalaia.analyses.detect.methods.support.exploration import mean_of
from atalaia.analyses.detect.methods.support.shewhart import Chart, Limits, Sample, chart_method
from atalaia.core.arrays import Floats, divide
from atalaia.core.negative_binomial import limit

# By judgement: the share of counts that are kept, and the chance below which another is left out.
_TRUSTED, _PAST_OUTBREAK = 0.9, 1e-6


def rare(sample: Sample, sigmas: float) -> Limits:
    """Limits from the negative binomial, with the tails that `sigmas` gives a normal."""
    values = sample.values
    # One past outbreak would widen the limits for years, so high counts must earn their place.
    highest, kept = np.nanquantile(values, _TRUSTED, axis=1, keepdims=True, method="higher"), None
    while kept is None or (kept != (values <= highest)).any():
        kept = values <= highest
        centre, mean, dispersion = _moments(np.where(kept, values, np.nan))
        highest = np.maximum(highest, limit(_PAST_OUTBREAK, mean, dispersion))
    tail, dropped = float(ndtr(-sigmas)), (values > highest).sum(axis=1)
    lower, upper = (limit(each, mean, dispersion) for each in (1 - tail, tail))
    return Limits(centre, np.sqrt(mean * dispersion), lower, upper, {"left_out": dropped})


def _moments(values: Floats) -> tuple[Floats, Floats, Floats]:
    """The mean; then the mean and dispersion of a new count, which allow for their own error."""
    held = np.isfinite(values).sum(axis=1, keepdims=True)
    centre = mean_of(values)
    variance = divide(np.nansum((values - centre) ** 2, axis=1, keepdims=True), held - 1)
    return centre, centre + 0.5 / held, np.maximum(divide(variance, centre), 1) + 1 / held


RARE = Chart("rare", rare, 3.0)
METHODS = chart_method("rare", [RARE], takes_rates=False)
