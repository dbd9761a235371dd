"""The links between a rate and its linear predictor."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.special import expit, logit

from atalaia.core.arrays import Floats

_EDGE = 1e-12


@dataclass(frozen=True)
class Link:
    of: Callable[[Floats], Floats]
    _inverse: Callable[[Floats], Floats]
    slope: Callable[[Floats], Floats]  # of the rate on the predictor, at a rate

    def rate(self, predictor: Floats) -> Floats:
        bounded = np.minimum(np.maximum(predictor, -40), 40)
        return np.minimum(np.maximum(self._inverse(bounded), _EDGE), 1 - _EDGE)


LINKS = {
    "logit": Link(logit, expit, lambda rate: rate * (1 - rate)),
    "loglog": Link(
        lambda rate: -np.log(-np.log(rate)),
        lambda predictor: np.exp(-np.exp(-predictor)),
        lambda rate: -rate * np.log(rate),
    ),
    "cloglog": Link(
        lambda rate: np.log(-np.log1p(-rate)),
        lambda predictor: -np.expm1(-np.exp(predictor)),
        lambda rate: -(1 - rate) * np.log1p(-rate),
    ),
}
