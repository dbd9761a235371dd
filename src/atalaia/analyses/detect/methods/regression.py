"""The chart for a series with a trend: its centre is a line or a parabola."""

import numpy as np

from atalaia.analyses.detect.methods.support.exploration import (
    SIGNIFICANT,
    f_test,
    least_squares,
    powers,
)
from atalaia.analyses.detect.methods.support.shewhart import Chart, Limits, Sample, chart_method
from atalaia.core.arrays import Floats
from atalaia.core.glm import Fit, row_variances

SPREADS = ("residual", "mean", "prediction")


def regression(sample: Sample, sigmas: float) -> Limits:
    values, length = sample.values, sample.values.shape[1]
    past, future = powers(np.arange(length), length), powers(sample.ahead, length)
    line, curve = (least_squares(past[:, :terms], values) for terms in (2, 3))
    is_curved = f_test(values - line.link, values - curve.link, 1, 3) < SIGNIFICANT

    def predicted(fit: Fit) -> Floats:
        design = future[:, : fit.design.shape[1]]
        unsure = row_variances(design, fit.covariance)
        factor = {"residual": np.ones_like(unsure), "mean": unsure, "prediction": 1 + unsure}
        variance = fit.dispersion[:, None] * factor[sample.spread or "prediction"]
        return np.stack([fit.coefficients @ design.T, np.sqrt(variance)])

    centre, deviation = np.where(is_curved[:, None], predicted(curve), predicted(line))
    model = np.where(is_curved, "quadratic", "linear").astype(object)
    return Limits.around(centre, deviation, sigmas, {"model": model})


REGRESSION = Chart("regression", regression, 3.0)
METHODS = chart_method("regression", [REGRESSION], options=("spread", "sigmas"))
