"""Array types, and the arithmetic that several methods share."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

Floats = NDArray[np.floating[Any]]
Ints = NDArray[np.integer[Any]]
Flags = NDArray[np.bool_]
Days = NDArray[np.datetime64]
Labels = NDArray[np.object_]

ONE_DAY = np.timedelta64(1, "D")  # NumPy deprecates adding a bare number to a date


def divide(top: ArrayLike, bottom: ArrayLike, otherwise: float = 0.0) -> Floats:
    """`top / bottom` where `bottom` is positive, and `otherwise` elsewhere."""
    top, bottom = np.asarray(top), np.asarray(bottom)
    result = np.full(np.broadcast(top, bottom).shape, otherwise)
    np.divide(top, bottom, out=result, where=bottom > 0)
    return result


def mean_by(values: Floats, weights: Floats) -> Floats:
    """The weighted mean over the last axis, which stays with length 1. Zero with no weight."""
    sums = (values * weights).sum(axis=-1, keepdims=True)
    return divide(sums, weights.sum(axis=-1, keepdims=True))


def summed_by(values: Floats, groups: Ints, count: int) -> Floats:
    """The sums of the rows in each of so many groups."""
    sums = np.zeros((count, *values.shape[1:]))
    np.add.at(sums, groups, values)
    return sums


def trailing_sums(values: Floats, window: int, axis: int = -1) -> Floats:
    """Sums over each position and the `window - 1` before it; shorter at the start."""
    sums = np.cumsum(values, axis=axis).swapaxes(axis, 0)
    sums[window:] = sums[window:] - sums[:-window]
    return sums.swapaxes(0, axis)


def trailing_run(flags: Flags) -> Ints:
    """How many are true in a row at the end of the last axis."""
    return np.asarray(np.logical_and.accumulate(flags[..., ::-1], axis=-1).sum(axis=-1))


def centred_sums(values: Floats, reach: int) -> Floats:
    """Sums along the last axis over each position and `reach` on either side."""
    padding = np.zeros((*values.shape[:-1], reach), values.dtype)
    return trailing_sums(np.concatenate([values, padding], axis=-1), 2 * reach + 1)[..., reach:]


def order_statistics(values: Floats, kept: Flags, *shares: float) -> Floats:
    """[share, series, 1]: the kept value that has each share of them below it, or infinity."""
    ordered = np.sort(np.where(kept, values, np.inf), axis=1)
    ranks = (kept.sum(axis=1, keepdims=True) * np.array(shares)).astype(int)
    return np.take_along_axis(ordered, ranks, axis=1).T[..., None]
