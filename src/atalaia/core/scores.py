"""Scores of predictions. Quantiles lie along the last axis, in the order of LEVELS."""

import numpy as np
from scipy.special import gammaln

from atalaia.core.arrays import Flags, Floats

LEVELS = np.array([0.025, 0.1, 0.25, 0.5, 0.75, 0.9, 0.975])  # those of the German nowcast hub
QUANTILE_NAMES = tuple(f"q{100 * level:g}" for level in LEVELS)
MEDIAN = 3
_INTERVAL_ENDS = {50: (2, 4), 80: (1, 5), 95: (0, 6)}


def quantiles_of(draws: Floats, levels: Floats = LEVELS) -> Floats:
    """Each quantile is one of the draws, so that counts stay whole."""
    ranks = np.ceil(levels * draws.shape[-1]).astype(int) - 1
    return np.sort(draws, axis=-1)[..., ranks].astype(np.float64)


def weighted_interval_score(quantiles: Floats, truth: Floats) -> Floats:
    errors = quantiles - truth[..., None]
    return np.asarray((2 * ((errors > 0) - LEVELS) * errors).mean(axis=-1))


def negative_binomial_log_density(count: Floats, mean: Floats, size: Floats | float) -> Floats:
    """Up to a term that depends on the count alone."""
    return np.asarray(
        gammaln(count + size)
        - gammaln(size)
        - size * np.log1p(mean / size)
        - count * np.log1p(size / mean)
    )


def covered(quantiles: Floats, truth: Floats, percent: int, *, strictly: bool = False) -> Flags:
    """Whether the central interval holds the truth. `strictly` puts its ends outside."""
    lower, upper = (quantiles[..., end] for end in _INTERVAL_ENDS[percent])
    return (lower < truth) & (truth < upper) if strictly else (lower <= truth) & (truth <= upper)


def validity(flagged: Flags, true: Flags) -> dict[str, float | None]:
    """How well flags match the truth. A share of no cases is None."""

    def share(hits: Flags, cases: Flags) -> float | None:
        return float(hits[cases].mean()) if cases.any() else None

    return {
        "sensitivity": share(flagged, true),
        "specificity": share(~flagged, ~true),
        "ppv": share(true, flagged),
        "npv": share(~true, ~flagged),
    }
