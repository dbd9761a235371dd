"""Leaning towards a simpler method, as far as it has lately done better on this series."""

from dataclasses import replace

import numpy as np
from scipy.special import softmax

from atalaia.analyses.nowcast.methods.chain_ladder import LEAST_SHARE, reported_shares
from atalaia.analyses.nowcast.methods.model.delay import horizon_pool
from atalaia.analyses.nowcast.methods.model.past import PastNowcasts
from atalaia.core.arrays import Floats, divide
from atalaia.core.periods import Period
from atalaia.core.triangle import Triangle

# Weights of the model, of chain ladder and of no correction; and the blend's prior chance.
_BLENDS = np.array(
    [
        [1.0, 0.0, 0.0, 0.78],
        [0.7, 0.3, 0.0, 0.1],
        [0.35, 0.65, 0.0, 0.05],
        [0.0, 1.0, 0.0, 0.03],
        [0.7, 0.0, 0.3, 0.025],
        [0.35, 0.0, 0.65, 0.01],
        [0.0, 0.0, 1.0, 0.005],
    ]
)
# The half-life of a past error, and its worth: those of neighbouring days are much the same error.
_DAILY, _COARSE = (10.0, 0.35), (12.0, 1.0)
_POWER = 1.5  # of an error. Its square would follow freaks, and its size would favour the median
_RELATIVE_VARIANCE = 0.05  # by which the errors of large and small counts are made alike


def lean(record: PastNowcasts, triangle: Triangle) -> PastNowcasts:
    """The record, with each remainder a blend. At each horizon, the better blends weigh more."""
    blends, prior = _BLENDS[:, :3], _BLENDS[:, 3:]
    width = record.mean.shape[1]
    shares = reported_shares(triangle, record.origins)[0]
    share = shares[:, width - 1 :: -1]
    ladder = divide(np.maximum(record.counts + 1 - share, 0), share)

    def with_rivals(own: Floats, share_then: Floats | float) -> Floats:
        """[method, origin, period]: the change that each foresees."""
        rival = np.where(share >= LEAST_SHARE, ladder * (share_then - share), own)
        return np.stack([own, rival, np.zeros_like(own)])

    due, reached = record.mean * record.due, np.take_along_axis(shares, record.reached, axis=1)
    errors = np.tensordot(blends, with_rivals(due - record.due_withdrawn, reached), 1)
    errors -= record.change
    size = (due + record.due_withdrawn + np.abs(record.change)) / 2
    losses = (errors**2 / (1 + size + _RELATIVE_VARIANCE * size**2)) ** (_POWER / 2)

    half_life, worth = _DAILY if triangle.timeline.period is Period.DAY else _COARSE
    recency = record.recency(half_life)
    weights, pool = recency[:, None] * record.due * size / (1 + size), horizon_pool(width)
    # The likelihood of so many errors, whose usual size is not known.
    loss, count = (weights * losses).sum(axis=1) @ pool, weights.sum(axis=0) @ pool
    chances = softmax(np.log(prior) - worth * count * np.log(loss + 0.1), axis=0)

    rivals = with_rivals(record.mean - record.withdrawn, 1.0)
    blended = np.einsum("mp,mop->op", blends.T @ chances, rivals)
    return replace(record, mean=np.maximum(blended + record.withdrawn, 0))
