"""The effect of temperature in `auto`: a broken line for each of several shapes of lag."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.special import ndtri

from atalaia.analyses.attribute.methods.support.task import (
    EXTREMES,
    LONGEST_LAG,
    TAILS,
    Curve,
    Task,
    risk_curve,
)
from atalaia.core.arrays import Floats, Ints

# All by judgement.
_KNOTS = np.array([4, 12, 25, 40, 53, 64, 73, 81, 88, 93, 96, 98])  # percentiles
_PIVOT = 60  # hinges above it open towards heat, and the others towards cold
_COLDEST_REFERENCE = 25  # on a flat curve, the least risk could fall anywhere
_PEAK_LAGS = np.array([0, 1, 2, 4, 8, 14, LONGEST_LAG])
_IS_LATE = _PEAK_LAGS > 4
# The prior size of a change in slope, for a standard deviation of temperature. [late][hot]
_SIZES = np.array([[0.02, 0.08], [0.03, 0.04]])
_SLOPE_SIZE = 0.1
_WITHIN_WEEK = 0.85  # the spread of a week's days, over that of the weeks about their season


@dataclass(frozen=True)
class TemperatureTerms:
    task: Task
    degrees: Floats  # [day], with no gap

    @classmethod
    def of(cls, task: Task, degrees: Floats) -> "TemperatureTerms":
        """Unknown days matter only as the lags of known ones."""
        known = np.flatnonzero(np.isfinite(degrees))
        return cls(task, np.interp(np.arange(len(degrees)), known, degrees[known]))

    @cached_property
    def likely_degrees(self) -> Floats:
        """[node, day]. A week's mean hides hotter and colder days, which are what kill."""
        if not self.task.is_weekly_mean:
            return self.degrees[None]
        weeks = self.task.by_period(self.degrees[LONGEST_LAG:])[self.task.is_exposed]
        # Steps between weeks hardly feel the season.
        spread = _WITHIN_WEEK * np.diff(weeks).std() / np.sqrt(1.5)
        nodes = ndtri((np.arange(7) + 0.5) / 7)
        return np.asarray(self.degrees + spread * (nodes / nodes.std())[:, None])

    @cached_property
    def _sample(self) -> Floats:
        timeline = self.task.timeline
        lengths = (timeline.ends - timeline.starts).astype(np.int64) + 1
        return self.likely_degrees[:, LONGEST_LAG:][:, np.repeat(self.task.is_exposed, lengths)]

    @cached_property
    def _knots(self) -> Floats:
        return np.asarray(np.percentile(self._sample, _KNOTS))

    @cached_property
    def _unit(self) -> float:
        return float(self._sample.std())

    @cached_property
    def _shapes(self) -> Floats:
        """[lag, shape]: triangles, each adding up to 1."""
        lags = np.arange(LONGEST_LAG + 1)
        shapes = np.column_stack([np.interp(lags, _PEAK_LAGS, e) for e in np.eye(len(_PEAK_LAGS))])
        return np.asarray(shapes / shapes.sum(axis=0))

    def _basis(self, degrees: Floats) -> Floats:
        """[..., term]: a line, then the hinges."""
        beyond = (degrees[..., None] - self._knots) * np.where(_KNOTS > _PIVOT, 1, -1)
        line = degrees[..., None] - np.median(self._knots)
        return np.asarray(np.concatenate([line, np.maximum(beyond, 0)], axis=-1) / self._unit)

    def _crossed(self, by_node: Floats) -> Floats:
        crossed = self.task.lagged(by_node.mean(axis=0), self._shapes)
        return crossed.reshape(len(crossed), -1)

    @cached_property
    def design(self) -> Floats:
        return self._crossed(self._basis(self.likely_degrees))

    @property
    def groups(self) -> Ints:
        """[term]. No variance is learned: most hinges are idle, and would shrink the sharp one."""
        return np.full(len(self.sizes), -1)

    @property
    def sizes(self) -> Floats:
        hinges = _SIZES[_IS_LATE * 1][:, (_KNOTS > _PIVOT) * 1].T
        return np.vstack([np.full(len(_PEAK_LAGS), _SLOPE_SIZE), hinges]).ravel()

    @cached_property
    def references(self) -> Floats:
        """A broken line is lowest at a knot."""
        return self._knots[_KNOTS >= _COLDEST_REFERENCE]

    def least_risky(self, coefficients: Floats) -> Ints:
        """For each [term, draw], its position among the references."""
        return np.asarray((self._overall(self.references) @ coefficients).argmin(axis=0))

    def _overall(self, degrees: Floats) -> Floats:
        return np.repeat(self._basis(degrees), len(_PEAK_LAGS), axis=1)

    def deaths(
        self, coefficients: Floats, errors: Floats, mean: Floats, rows: Floats
    ) -> tuple[Floats, Floats]:
        """[estimate, lower or upper; heat or cold; row], and [heat or cold, draw] of all rows.

        Against its own least risk a draw always has some deaths, even where there are none; against
        the estimate's it lacks the reference's error. The interval holds both.
        """
        best = int(self.least_risky(coefficients))
        own = self.least_risky(coefficients[:, None] + errors)
        choices = np.array([np.full(len(own), best), own])
        drawn = np.zeros((2, 2, len(rows), len(own)))
        basis = self._basis(self.likely_degrees)
        for at in {best, *own.tolist()}:
            reference = self.references[at]
            above = basis - self._basis(np.array(reference))
            hot = self._crossed(above * (self.likely_degrees > reference)[..., None])
            cold = self.design - self._overall(np.array([reference])) - hot
            spared = np.exp(-np.array([hot @ coefficients, cold @ coefficients]))
            deaths = (mean * (1 - spared)) @ rows.T
            slopes = np.array(
                [(rows * mean * s) @ d for s, d in zip(spared, (hot, cold), strict=True)]
            )
            for end, chosen in enumerate(choices == at):
                drawn[end][..., chosen] = deaths[..., None] + slopes @ errors[:, chosen]
            if at == best:
                estimate, steady = deaths, slopes.sum(axis=1) @ errors
        ends = np.quantile(drawn, TAILS, axis=3)
        lower, upper = ends[0].min(axis=0), ends[1].max(axis=0)
        return np.array(
            [estimate, np.minimum(lower, estimate), np.maximum(upper, estimate)]
        ), steady

    def curves(
        self, coefficients: Floats, covariance: Floats
    ) -> tuple[float, Curve, dict[str, Curve]]:
        """The reference, and against it the risk by temperature, and by lag at each extreme."""
        reference = self.references[[self.least_risky(coefficients)]]
        axis = np.union1d(np.linspace(self._sample.min(), self._sample.max(), 61), reference)
        overall = self._overall(axis) - self._overall(reference)
        lags, by_lag = np.arange(LONGEST_LAG + 1.0), {}
        for cause, percentile in EXTREMES.items():
            extreme = np.percentile(self._sample, [percentile])
            contrasts = np.kron(self._basis(extreme) - self._basis(reference), self._shapes)
            by_lag[cause] = risk_curve(lags, contrasts, coefficients, covariance)
        return float(reference[0]), risk_curve(axis, overall, coefficients, covariance), by_lag
