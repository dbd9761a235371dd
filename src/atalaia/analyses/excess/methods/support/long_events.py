"""Finding pandemics, whose level stands above the trend for years, and lasting shifts of level.

A trend would follow a long step and leave no residual to find. So each stretch of quarters is
tried as a step, against a trend that is free to bend smoothly.
"""

import datetime as dt

import numpy as np

from atalaia.analyses.excess.methods.support.baseline import years_of
from atalaia.core.arrays import Flags, Floats, Ints, divide, mean_by, order_statistics
from atalaia.core.periods import Period
from atalaia.core.series import Timeline

COVID_19 = (dt.date(2020, 3, 1), dt.date(2022, 12, 31))
# The rest are by judgement.
_LONGEST_YEARS = 3.5  # a level that lasts longer is the new normal
# In standard errors. A stretch named beforehand needs far less than the best of hundreds.
_EVIDENCE, _NAMED_EVIDENCE, _SHIFT_EVIDENCE = 4.5, 2.0, 5.0
_SHIFT_MARGIN = 1.1  # over the evidence for any passing event, which would explain it as well
_LEAST_STEP, _LEAST_SHIFT = 0.03, 0.08  # on the log scale
_SHORTEST_FALL_YEARS = 0.4  # that is taken for a shift
YEARS_LEFT = 1.9  # of other data, without which there is nothing to fall back on
_SLOPE_SIZE, _BEND_SIZE = 0.02, 0.005  # prior deviations: the yearly slope, and its yearly change
_CARRY_OVER = 0.3  # the correlation of neighbouring quarters
_PRIOR_QUARTERS = 2  # of usual scatter, added to those outside a stretch
_LEAST_MISFIT = 0.3  # so that a series which is smooth by chance does not make every step clear


class _QuarterlySums:
    """Arrays are [series, quarter]. Yearly counts have one "quarter" a year."""

    def __init__(self, timeline: Timeline, counts: Floats, shape: Floats, usable: Flags) -> None:
        """`shape` is the baseline without its trend."""
        self.per_year = 1 if timeline.period is Period.YEAR else 4
        numbers = (years_of(timeline) * self.per_year).astype(int)
        self.numbers: Ints = numbers - numbers[0]  # [period]: the quarter of each
        edges = np.flatnonzero(np.diff(self.numbers, prepend=-1))
        self.positions = np.arange(len(edges))
        observed, expected, periods = (
            np.add.reduceat(each * usable, edges, axis=1) for each in (counts, shape, 1.0)
        )
        self.years = periods / timeline.period.per_year  # of usable data
        self.years_before = np.cumsum(self.years, axis=1) - self.years
        level = divide(observed.sum(axis=1), expected.sum(axis=1), 1.0)[:, None]
        self._expected = level * expected + 0.5
        self._ratios = np.log((np.maximum(observed, 0) + 0.5) / self._expected)

    def stretches(self, longest_years: float) -> Flags:
        """[stretch, quarter]: every run of quarters up to that length."""
        positions, lengths = self.positions, np.arange(int(longest_years * self.per_year))
        first, length = np.nonzero(positions[:, None] + lengths < len(positions))
        return (positions >= first[:, None]) & (positions <= (first + length)[:, None])

    def higher_half(self, stretch: Flags) -> Flags:
        """[series, quarter]: of each series' own stretch, rounded up."""
        middle = order_statistics(self._ratios, stretch & (self.years > 0), 0.5)[0]
        return np.asarray(stretch & (self._ratios >= middle))

    def steps(self, stretches: Flags, hidden: Flags | bool = False) -> tuple[Floats, Floats]:
        """[series, stretch]: each step on the log scale, and that in standard errors, by GLS."""
        seen = (self.years * self.per_year > 0.3) & ~np.asarray(hidden)
        ratios, boxes = self._ratios * seen, stretches.astype(float)
        precision = np.linalg.inv(_covariance(ratios, 1 / self._expected, seen, self.per_year))
        pulls, pushes = (precision @ ratios[..., None])[..., 0], boxes @ precision
        information = np.einsum("skq,kq->sk", pushes, boxes)
        steps = divide(pulls @ boxes.T, information)

        # A pandemic comes in waves, so the scatter that a step must beat is that outside it.
        residuals = pushes  # in place, since it is by far the largest array
        residuals *= steps[..., None]
        residuals -= pulls[:, None]
        residuals *= residuals
        residuals *= 1 - boxes
        squares = (residuals @ (seen / precision.diagonal(0, 1, 2))[..., None])[..., 0]
        inside = seen @ boxes.T
        outside = seen.sum(axis=1, keepdims=True) - inside
        misfit = (squares + _PRIOR_QUARTERS) / (outside + _PRIOR_QUARTERS)
        evidence = steps * np.sqrt(np.maximum(information, 0) / np.maximum(misfit, _LEAST_MISFIT))
        return steps, evidence * (inside > 0)


def find_long_events(
    timeline: Timeline, counts: Floats, shape: Floats, usable: Flags
) -> tuple[Flags, Flags]:
    """[series, period]: long events, and the COVID-19 years where they hold only a short wave.

    `shape` is the baseline without its trend.
    """
    quarters = _QuarterlySums(timeline, counts, shape, usable)
    numbers, covid = quarters.numbers, timeline.touching(*COVID_19)
    in_covid = np.bincount(numbers, covid) > 0
    whole_covid = np.bincount(numbers, covid) > np.bincount(numbers) / 2
    stretches = np.vstack([whole_covid, quarters.stretches(_LONGEST_YEARS)])
    evidence = _evidence(quarters, stretches)

    waves = ~(stretches & ~in_covid).any(axis=1)
    disturbed = np.abs(evidence[:, 0]) > _NAMED_EVIDENCE
    disturbed |= (evidence[:, waves] > _EVIDENCE).any(axis=1)
    disturbed &= quarters.years @ ~whole_covid >= YEARS_LEFT

    # Short events have their own search, and a rise needs a level to rise from.
    allowed = quarters.years_before[:, stretches.argmax(axis=1)] > 0.9
    allowed &= (is_long := stretches.sum(axis=1) > quarters.per_year // 2)
    allowed &= ~(disturbed[:, None] & (stretches & in_covid).any(axis=1))
    found = _best(stretches, evidence * allowed, _EVIDENCE)
    found &= _is_sustained(quarters, stretches, evidence * allowed, found)
    if found.any():
        # The strongest stretch holds the largest waves. The lesser ones lie around it.
        around = allowed & found.any(axis=1, keepdims=True) & ~(found @ ~stretches.T)
        found |= _best(stretches, _evidence(quarters, stretches, found) * around, _NAMED_EVIDENCE)
    pandemic = disturbed[:, None] & covid & usable
    within = evidence * (waves & is_long)
    lasted = _is_sustained(quarters, stretches, within, _best(stretches, within, _EVIDENCE))
    return (pandemic & lasted) | (found[:, numbers] & usable), pandemic & ~lasted


def _is_sustained(
    quarters: _QuarterlySums, stretches: Flags, evidence: Floats, best: Flags
) -> Flags:
    """[series, 1]. A short wave lifts the mean of any stretch around it, but not its lower half."""
    if not best.any() or quarters.per_year == 1:
        return np.asarray(best.any(axis=1, keepdims=True))
    lower = _evidence(quarters, stretches, quarters.higher_half(best))
    strongest = np.take_along_axis(lower, evidence.argmax(axis=1, keepdims=True), 1)
    return np.asarray(best.any(axis=1, keepdims=True) & (strongest > _NAMED_EVIDENCE))


def _evidence(quarters: _QuarterlySums, stretches: Flags, hidden: Flags | bool = False) -> Floats:
    steps, evidence = quarters.steps(stretches, hidden)
    left = quarters.years @ ~stretches.T
    return np.asarray(evidence * (left >= YEARS_LEFT) * (np.abs(steps) >= _LEAST_STEP))


def _best(stretches: Flags, evidence: Floats, least: float) -> Flags:
    return np.asarray(stretches[evidence.argmax(axis=1)] & (evidence.max(axis=1) > least)[:, None])


def find_shifts(timeline: Timeline, counts: Floats, shape: Floats, usable: Flags) -> Floats:
    """[series, period]: on the log scale, 0 until a series' shift and its size from then on.

    A register that gains or loses an area makes one.
    """
    quarters = _QuarterlySums(timeline, counts, shape, usable)
    positions = quarters.positions
    onwards = positions >= positions[:, None]
    steps, evidence = quarters.steps(onwards)
    before = quarters.years_before
    after = quarters.years.sum(axis=1, keepdims=True) - before
    # A recent rise, or one in the pandemic, may be an event, which must not become the baseline.
    lasting = after > np.where(steps > 0, _LONGEST_YEARS, _SHORTEST_FALL_YEARS)
    lasting &= (steps < 0) | (np.bincount(quarters.numbers, timeline.touching(*COVID_19)) == 0)
    strength = np.abs(evidence) * (lasting & (before > 0.9) & (np.abs(steps) > _LEAST_SHIFT))
    found = strength.max(axis=1) > _SHIFT_EVIDENCE
    if not found.any():
        return np.zeros(counts.shape)
    passing = quarters.stretches(_LONGEST_YEARS)
    rivals = quarters.steps(passing[~passing[:, 0]])[1]
    found &= strength.max(axis=1) > _SHIFT_MARGIN * rivals.max(axis=1)

    quarter = strength.argmax(axis=1, keepdims=True)
    near = usable & (np.abs(quarters.numbers - quarter + 0.5) < 2)
    level = divide((counts * near).sum(axis=1), (shape * near).sum(axis=1))[:, None]
    drift = np.cumsum((counts - level * shape) * near, axis=1)
    last_before = (drift * np.sign(np.take_along_axis(steps, quarter, 1))).argmin(axis=1)[:, None]
    # The quarter that holds the change has some of each level, and would blur its size.
    quarter = quarters.numbers[last_before]
    size = np.take_along_axis(quarters.steps(onwards, positions == quarter)[0], quarter, 1)
    return np.asarray(size * found[:, None] * (np.arange(counts.shape[1]) > last_before))


def _covariance(ratios: Floats, counting: Floats, seen: Flags, per_year: int) -> Floats:
    """[series, quarter, quarter]: of a bending trend, lasting scatter and counting error."""
    # Neighbours differ by noise alone, but for the two edges of a step.
    pairs = np.pad(seen[:, 1:] & seen[:, :-1], ((0, 0), (0, 1)))
    (typical,) = order_statistics(np.diff(ratios, append=0) ** 2, pairs, 0.5)
    median_square = 0.455  # of a standard normal
    scatter = np.nan_to_num(typical, posinf=1.0) / (2 * median_square * (1 - _CARRY_OVER))
    scatter = np.maximum(scatter - mean_by(counting, seen * 1.0), 0)[..., None]

    positions = np.arange(ratios.shape[1])
    years = positions / per_year
    bends = np.maximum(years[:, None] - years, 0) * _BEND_SIZE / np.sqrt(per_year)
    trend = 1 + np.outer(years, years) * _SLOPE_SIZE**2 + bends @ bends.T
    covariance = trend + scatter * _CARRY_OVER ** np.abs(positions[:, None] - positions)
    covariance[:, positions, positions] += np.where(seen, counting + 1e-8, 1e6)
    return np.asarray(covariance)
