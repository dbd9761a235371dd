"""Our growth rate: the slope of the smooth log level behind the counts. See docs/growth.md.

First it learns how fast the slope wanders, and how far counts scatter, around each period. Then it
smooths with those, once for the best counts and once for each of the nowcast's draws.
"""

from dataclasses import dataclass

import numpy as np
from scipy.special import ndtr, ndtri, softmax

from atalaia.analyses.growth.methods.support.generation import Generation
from atalaia.analyses.growth.methods.support.task import NO_ESTIMATE, Growth, GrowthStatus, Task
from atalaia.analyses.growth.methods.support.trend import STRAY, State, filtered, smoothed
from atalaia.analyses.growth.methods.support.weekdays import weekday_factors
from atalaia.core.arrays import Floats, Ints, centred_sums, trailing_sums
from atalaia.core.runs import sudden_zeros


@dataclass(frozen=True)
class Pace:
    """In periods. Chosen on the simulations of benchmarks/growth.py with even seeds."""

    wanders: tuple[float, ...]  # the candidates for the deviation of the slope's step
    usual_wander: float
    first_slope: float  # its deviation before any count
    roughness: float  # the part of Rt's variation that counts cannot show, in steps of the slope
    memory: float  # in which a count's say on the candidates fades to 1/e
    recent: int  # that must hold `_FEWEST_CASES`
    fewest: int  # known counts, within twice as many periods on either side


_DAYS = Pace((0.0015, 0.0035, 0.008, 0.02, 0.05), 0.007, 0.15, 0.6, 25, 14, 10)
_WEEKS = Pace((0.025, 0.05, 0.1, 0.22, 0.5), 0.1, 0.5, 0.08, 17, 4, 4)
_SCATTERS = (0.02, 0.07, 0.15, 0.3, 0.6)  # the candidates for a count's deviation, as a share
_USUAL_SCATTER = 0.15
_LEAD_IN = 3  # memories, before the first period judged
_FEWEST_CASES = 10
_CLOSED = 14  # days of zeros that may be a closure, and not the end of the cases
_FIRM = 0.01  # the relative variance of a nowcast, up to which it tells of the candidates
_NEGLIGIBLE = 0.005  # the tail of the generation time that is left out
_Z95 = float(ndtri(0.975))


def growth_auto(task: Task) -> Growth:
    pace = _DAYS if task.is_daily else _WEEKS
    task = task.since(task.first - round(_LEAD_IN * pace.memory) - (task.window or 0))
    result = Growth.unknown(_ranks(task.counts, pace)[:, task.first :])
    wanted = result.rank.min(axis=1) < NO_ESTIMATE
    if wanted.any():
        mean, deviation = _estimate(task.of_series(wanted), pace)
        ranges = mean[:, None] + _Z95 * np.array([0, -1, 1])[:, None, None] * deviation[:, None]
        result.growth[:, wanted], result.p_growing[wanted] = ranges[0], ndtr(mean[0] / deviation[0])
        if task.generation:
            result.rt[:, wanted] = np.exp(np.minimum(ranges[1], 100))
    return result


def _ranks(counts: Floats, pace: Pace) -> Ints:
    is_few = trailing_sums(np.nan_to_num(counts), pace.recent) < _FEWEST_CASES
    is_short = centred_sums(np.isfinite(counts) * 1.0, 2 * pace.fewest) < pace.fewest
    rank = np.where(is_few, GrowthStatus.FEW_CASES.rank, GrowthStatus.OK.rank)
    return np.where(is_short, GrowthStatus.TOO_LITTLE_HISTORY.rank, rank)


def _estimate(task: Task, pace: Pace) -> tuple[Floats, Floats]:
    """The means and deviations, by [growth or log Rt, series, judged period]."""
    exposure = _exposure(task).T
    counts = np.nan_to_num(task.counts.T) * (exposure > 0) + STRAY * exposure
    draws, length = np.moveaxis(task.draws, 1, 0), len(counts)
    settled = length - len(draws)
    is_firm = np.ones(counts.shape, dtype=bool)
    is_firm[settled:] = draws.var(axis=2) <= _FIRM * (draws.mean(axis=2) + 1) ** 2
    opening = (exposure > 0) & ((exposure > 0).cumsum(axis=0) <= pace.fewest)
    level = np.log(
        ((counts * opening).sum(axis=0) + 0.1) / ((exposure * opening).sum(axis=0) + 0.1)
    )
    start = State.vague(level, pace.first_slope**2)

    wander, scatter = _learn(start, counts * is_firm, exposure * is_firm, pace)
    before, after = filtered(start, counts, exposure, wander, scatter)
    slopes, judged = smoothed(before, after), np.arange(task.first, length)
    measures = _Measures.of(task)
    mean, weights = measures(slopes.mean, judged)
    variance = np.stack([slopes.variance_of(each, judged) for each in weights])
    # A change in Rt moves the level at once, and a smooth slope spreads it over a generation.
    span = weights[-1].sum(axis=-1) * (task.generation is not None)
    variance[-1] += wander[judged] * span**2 * pace.roughness / measures.window
    if len(draws):
        # Rubin's rules. The draws reach back as far as the smoother does.
        since = max(settled - pace.recent, 0)
        drawn = np.repeat(counts[since:, :, None], draws.shape[2], axis=2)
        shown = exposure[since:, :, None]
        drawn[settled - since :] = draws * (shown > 0)[-len(draws) :] + STRAY * shown[-len(draws) :]
        origin = after[since - 1] if since else start
        origin = State(*(np.broadcast_to(part[:, None], drawn.shape[1:]) for part in origin))
        passes = filtered(origin, drawn, shown, wander[since:, :, None], scatter[since:, :, None])
        earlier = slopes.mean[max(since - measures.reach, 0) : since, :, None]
        paths = np.concatenate([earlier.repeat(draws.shape[2], axis=2), smoothed(*passes).mean])
        rows = judged[judged >= since]
        each = measures(paths, rows - (length - len(paths)))[0]
        mean[:, -len(rows) :] = each.mean(axis=-1)
        variance[:, -len(rows) :] += each.var(axis=-1)
    return mean.swapaxes(1, 2), np.sqrt(variance).swapaxes(1, 2)


def _exposure(task: Task) -> Floats:
    """[series, period]: its share of the level. A holiday or a closed day has none."""
    if not task.is_daily:
        return 1.0 * np.isfinite(task.counts)
    known = np.where(task.holidays, np.nan, task.counts)
    return np.asarray(weekday_factors(known) * (np.isfinite(known) & ~sudden_zeros(known, _CLOSED)))


def _learn(start: State, counts: Floats, exposure: Floats, pace: Pace) -> tuple[Floats, Floats]:
    """[period, series]: the two variances, as means over the candidates that fit nearby counts."""
    wanders, scatters = (each.ravel() for each in np.meshgrid(pace.wanders, _SCATTERS))
    prior = -(np.log(wanders / pace.usual_wander) ** 2 + np.log(scatters / _USUAL_SCATTER) ** 2) / 2
    wanders, scatters = wanders**2, scatters**2
    state = State(*(part[:, None] for part in start))
    fits = np.empty((*counts.shape, len(prior)))
    for period, (count, shown) in enumerate(
        zip(counts[..., None], exposure[..., None], strict=True)
    ):
        state = state.advanced(wanders)
        fits[period] = state.log_likelihood(count, shown, scatters)
        state = state.updated(count, shown, scatters)
    fading, behind, ahead = np.exp(-1 / pace.memory), fits.copy(), fits.copy()
    for period in range(1, len(fits)):
        behind[period] += fading * behind[period - 1]
        ahead[-1 - period] += fading * ahead[-period]
    chances = softmax(behind + ahead - fits + prior, axis=2)
    return chances @ wanders, chances @ scatters


@dataclass(frozen=True)
class _Measures:
    """Growth and log Rt as functions of the slopes at a period and before it."""

    window: int
    infectiousness: Floats | None  # [day]
    rises: Floats  # [day, lag]: the weights of the slopes in the log level's rise over so many days

    @classmethod
    def of(cls, task: Task) -> "_Measures":
        if task.generation is None:
            return cls(task.window or 1, None, np.ones((1, 1)))
        weights = _trimmed(task.generation)
        spans = np.arange(len(weights))[:, None] / task.period.days
        lags = np.arange(np.ceil(spans.max()) + 1)

        def area(upto: Floats) -> Floats:
            """Under a triangle from -1 to 1. The slope runs straight between periods."""
            upto = np.clip(upto, -1, 1)
            return np.asarray(upto - upto * np.abs(upto) / 2)

        return cls(task.window or 1, weights, area(spans - lags) - area(-lags))

    @property
    def reach(self) -> int:
        return self.window + int(self.rises.shape[1])

    def __call__(self, slopes: Floats, periods: Ints) -> tuple[Floats, list[Floats]]:
        """[measure, period, ...], and each one's derivatives by [period, ..., lag]."""
        lags = np.arange(self.rises.shape[1])
        # The slopes' means over the window, at each lag.
        padded = np.concatenate([slopes[:1].repeat(self.reach, axis=0), slopes])
        averaged = trailing_sums(padded, self.window, axis=0) / self.window
        past = np.moveaxis(averaged[periods[:, None] + self.reach - lags], 1, -1)
        values = [past[..., 0]]
        weights: list[Floats] = [np.ones((*past.shape[:-1], 1))]
        if self.infectiousness is not None:
            shares = self.infectiousness * np.exp(np.clip(-past @ self.rises.T, -300, 300))
            total = shares.sum(axis=-1, keepdims=True)
            values.append(-np.log(total[..., 0]))
            weights.append(shares / total @ self.rises)
        room = [(0, 0)] * (past.ndim - 1) + [(0, self.window - 1)]
        spread: list[Floats] = [
            trailing_sums(np.pad(each, room), self.window) / self.window for each in weights
        ]
        return np.stack(values), spread


def _trimmed(generation: Generation) -> Floats:
    kept = generation.weights[: np.searchsorted(generation.weights.cumsum(), 1 - _NEGLIGIBLE) + 1]
    return np.asarray(kept / kept.sum())


METHODS = {"auto": growth_auto}
