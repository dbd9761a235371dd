"""Chain ladder: development factors from the recent triangle, and a spread from past errors."""

import numpy as np

from atalaia.analyses.nowcast.methods.model.delay import shares_from
from atalaia.analyses.nowcast.methods.model.spread import DRAWS
from atalaia.analyses.nowcast.methods.result import Nowcast, NowcastStatus
from atalaia.analyses.nowcast.methods.task import Task
from atalaia.core.arrays import Floats, Ints, divide, trailing_sums
from atalaia.core.scores import negative_binomial_log_density
from atalaia.core.triangle import Triangle

_SIZES = np.geomspace(0.1, 1000, 25)  # of the negative binomial, among which the likeliest is taken
LEAST_SHARE = 0.002  # below it, the estimate would be one over nearly nothing


def rows_needed(max_delay: int) -> int:
    """Half give the factors, and half the past errors."""
    return 2 * max(3 * (max_delay + 1) // 2, 8)


def nowcast_chain_ladder(task: Task) -> Nowcast:
    triangle, rng = task.triangle(rows_needed(task.max_delay)), task.rng
    span, today = rows_needed(triangle.max_delay) // 2, triangle.rows - 1
    origins = np.arange(max(today - span, 0), today + 1)
    known = np.cumsum(triangle.counts, axis=2)
    shares = reported_shares(triangle, origins)

    # [series, origin, horizon] from here on.
    horizons = np.arange(min(triangle.max_delay + 1, triangle.rows))
    rows = origins[:, None] - horizons
    share, reported = shares[..., horizons], known[:, np.maximum(rows, 0), horizons]
    usable = (share >= LEAST_SHARE) & (rows >= 0)
    total = divide(np.maximum(reported + 1 - share, 0), share * usable)
    reached = np.minimum(today - rows, triangle.max_delay)
    due = total * (np.take_along_axis(shares, reached[None], axis=2) - share)
    came = np.maximum(known[:, np.maximum(rows, 0), reached] - reported, 0)
    size = _likeliest_size(came, due)[..., None]

    remainder = np.maximum(total * (1 - share), 0)[:, -1, :, None]
    means = remainder * rng.gamma(size, 1 / size, (*remainder.shape[:2], DRAWS))
    draws = (reported[:, -1, :, None] + rng.poisson(means)).astype(np.float32)
    status = (
        NowcastStatus.OK
        if triangle.deliveries >= triangle.max_delay
        else NowcastStatus.SHORT_HISTORY
    )
    rank = np.where(usable[:, -1], status.rank, NowcastStatus.NOT_COVERED.rank)
    if triangle.deliveries < 3:
        rank[:], draws[:] = NowcastStatus.TOO_LITTLE_HISTORY.rank, reported[:, -1, :, None]
    parts = reported[:, -1, ::-1], draws[:, ::-1], rank[:, ::-1]
    return Nowcast(triangle.timeline.tail(len(horizons)), triangle.max_delay, *parts)


def reported_shares(triangle: Triangle, origins: Ints) -> Floats:
    """[series, origin, delay]: the share reported, by the factors known at each origin."""
    span, known = rows_needed(triangle.max_delay) // 2, np.cumsum(triangle.counts, axis=2)
    delays = np.arange(triangle.max_delay + 1)
    newest = origins[:, None] - delays

    def recent(cells: Floats) -> Floats:
        sums = trailing_sums(cells * triangle.timed, span, axis=1)
        return np.asarray(sums[:, np.maximum(newest, 0), delays] * (newest >= 0))

    new, before = recent(triangle.counts), recent(known - triangle.counts)
    # Where nothing ever came earlier, growth has no bound and the earlier share is nil.
    growth = np.where((before <= 0) & (new > 0), 1e9, divide(new, before))
    return shares_from(np.maximum(growth, -0.9))


def _likeliest_size(came: Floats, due: Floats) -> Floats:
    """[series, horizon]: of the negative binomial. It is 1 when errors are too few to tell."""
    used = due > 0.01
    due = np.maximum(due, 0.01)
    fits = [(used * negative_binomial_log_density(came, due, size)).sum(axis=1) for size in _SIZES]
    return np.where(used.sum(axis=1) >= 3, _SIZES[np.argmax(fits, axis=0)], 1.0)


METHODS = {"chain-ladder": nowcast_chain_ladder}
