"""The scatter of counts around their baseline, and how long it lasts.

A count is Poisson around the baseline times one plus a sum of first-order autoregressions,
each with a fixed memory. Their sizes are fitted to the residuals' spectrum, octave by octave.

This serves sums over months and years, which need the slow parts. Detection refits every few
periods, and with this model it is slower or raises more false alarms, so it has `dispersion.py`.
"""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from scipy.special import ndtri, stdtrit

from atalaia.core.arrays import Flags, Floats, mean_by
from atalaia.core.periods import Period

# The allowance for slow noise was tuned on benchmarks/excess.py.
_MEMORY_DAYS = (2.0, 7.0, 25.0, 90.0)  # in which each part fades to 1/e
_SLOWEST_BAND = 0.75  # cycles a year; the trend lies below, the first harmonic just above
_STEPS = 40  # of the fit
_WORTH_KEEPING = 0.4  # the fall in deviance for which a slower part is kept


@dataclass(frozen=True)
class Noise:
    sizes: Floats  # [series, part]: variances, relative to the baseline squared
    memories: Floats  # [part]: the correlation of neighbouring periods

    def dispersion(self, mean: Floats) -> Floats:
        """[series, period]: the variance over the mean."""
        return np.asarray(1 + mean * self.sizes.sum(axis=1, keepdims=True))

    def inflation(self, mean: Floats, kept: Flags, cycles: Floats) -> Floats:
        """[series, term]: by how much Poisson understates the variance of each coefficient."""
        memory = self.memories[:, None]
        spectra = (1 - memory**2) / (1 + memory**2 - 2 * memory * np.cos(2 * np.pi * cycles))
        return np.asarray(1 + mean_by(mean, mean * kept) * (self.sizes @ spectra))


def inflated(covariance: Floats, inflation: Floats) -> Floats:
    """[series, term, term], with each coefficient's variance multiplied by its inflation."""
    spread = np.sqrt(inflation)
    return np.asarray(covariance * spread[:, :, None] * spread[:, None, :])


def fit_noise(
    period: Period, counts: Floats, mean: Floats, kept: Flags, cycles: Floats, spent: Floats
) -> Noise:
    """`cycles` is each term's frequency per period, and `spent` its degrees of freedom.

    The fit has taken those out of the residuals, each in the band of its own frequency.
    """
    used = np.flatnonzero(kept.any(axis=0))
    span = np.s_[:, used[0] : used[-1] + 1] if len(used) else np.s_[:, :1]
    counts, mean, kept = counts[span], mean[span], kept[span]
    memories, edges, kernels = _bands(period, kept.shape[1])
    number = np.maximum(kept.sum(axis=1, keepdims=True), 1)
    root = np.sqrt(np.maximum(mean, 1e-9))
    seen = _lag_products((counts - mean) / root * kept) @ kernels[0] / number
    shapes = (_lag_products(root * kept) @ kernels[1:]).transpose(1, 2, 0) / number[..., None]

    bands = np.searchsorted(edges[1:-1], cycles, side="right")
    room = number * 2 * np.diff(edges)
    freedom = np.maximum(room - spent @ (bands[:, None] == np.arange(len(edges) - 1)), 0)
    seen = np.maximum(seen, 1e-9) * room / np.maximum(freedom, 0.5)
    sizes = _fit_sizes(seen, np.maximum(shapes, 1e-12), freedom)

    # A size known from few independent stretches is widened, as Student's t widens a normal.
    stretches = freedom.sum(axis=1, keepdims=True) * (1 - memories) / (1 + memories)
    return Noise(sizes * (stdtrit(np.maximum(stretches, 2), 0.975) / ndtri(0.975)) ** 2, memories)


def _fit_sizes(seen: Floats, shapes: Floats, freedom: Floats) -> Floats:
    """Whittle's likelihood, with as few of the slow parts as the data call for.

    Sizes cannot be negative, so each part that is not needed would only add variance.
    """
    parts = shapes.shape[2]
    allowed = np.tri(parts + 1, parts, -1)  # [model, part]: none, the fastest, the two fastest...
    extra = np.maximum(seen - 1, 0.1)[..., None]
    sizes = allowed * (extra / shapes).mean(axis=1)[:, None, :] / parts
    across = shapes.transpose(0, 2, 1).copy()
    seen, freedom = seen[:, None, :], freedom[:, None, :]
    for _ in range(_STEPS):
        fitted = 1 + sizes @ across
        weight = freedom / fitted
        sizes *= ((weight * seen / fitted) @ shapes) / (weight @ shapes + 1e-300)
    fitted = 1 + sizes @ across
    deviance = (freedom * (np.log(fitted) + seen / fitted)).sum(axis=2)
    best = (deviance + _WORTH_KEEPING * np.maximum(np.arange(parts + 1), 1)).argmin(axis=1)
    return np.asarray(sizes[np.arange(len(best)), best])


def _lag_products(values: Floats) -> Floats:
    """[series, lag]: the sum of the products of values that lie so far apart."""
    length = values.shape[1]
    padded = 1 << (2 * length - 1).bit_length()
    spectrum = np.fft.rfft(values, padded)
    return np.fft.irfft(spectrum.real**2 + spectrum.imag**2, padded)[:, :length]


def memories_of(period: Period) -> Floats:
    lasting = [np.exp(-period.days / days) for days in _MEMORY_DAYS if days > period.days / 2]
    return np.array([0.0, *lasting])


@lru_cache(maxsize=4)
def _bands(period: Period, length: int) -> tuple[Floats, Floats, Floats]:
    """Memories, band edges, and [1 + part, lag, band] weights from lag products to band power."""
    memories = memories_of(period)
    octaves = _SLOWEST_BAND / period.per_year * 2.0 ** np.arange(12)
    edges = np.array([0, *octaves[octaves < 0.35], 0.5])
    lags = np.arange(length)[:, None]
    window = np.diff(edges * np.sinc(2 * edges * lags), axis=1) / np.diff(edges)
    window[1:] *= 2
    return memories, edges, np.stack([window, *(window * memory**lags for memory in memories)])
