"""The count expected in the absence of an outbreak, and how much it varies.

Quasi-Poisson regression on trend, season, a drifting level and weekday. Each term is shrunk as far
as the series fails to show it, past outbreaks are left out, and the spread allows for the fit's
own error.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from atalaia.analyses.detect.methods import AlarmStatus, Cells, Columns, Result, Stage, Task
from atalaia.core.arrays import Flags, Floats, Ints, order_statistics
from atalaia.core.dispersion import Dispersion
from atalaia.core.glm import GAUSSIAN, POISSON, effective_df, fit_glm, row_variances
from atalaia.core.periods import Period, weekday
from atalaia.core.terms import BENDS, LEVEL, SEASON, SLOPE, Priors, Terms

# By judgement, and checked on benchmarks/detect.py.
_YEARS = 5  # of history
_FEWEST = 6  # known periods
_ROUNDS = 4  # of fitting, and leaving outbreaks out
# The chances below which counts are taken for a past outbreak, and for one still under way.
_PAST_OUTBREAK, _PRESENT_OUTBREAK = 1e-4, 1e-3
_PROBATION = 0.4  # the latest years, which are learnt from only if they are not too high
_HARMONICS = tuple(0.5 / order**1.5 for order in range(1, 5))
_PRIORS = Priors(level=100, slope=0.1, bend=0.15, harmonics=_HARMONICS, weekday=1, holiday=1)
_WIDEST = 30  # times a prior variance, to which a series may raise it
_UNSEEN_DRIFT = 0.4  # in years: what straight lines between yearly knots miss at their end
_CELLS_AT_ONCE = 30_000  # keeps the working arrays small


@dataclass(frozen=True)
class Schedule:
    """In periods, by judgement."""

    windows: tuple[int, int, int]  # over which evidence is pooled
    memory: int  # over which errors are taken to be correlated
    refit: int  # between fits
    guard: int  # left out before the first period that a fit judges

    @classmethod
    def of(cls, period: Period) -> "Schedule":
        if period is Period.DAY:
            return cls((1, 3, 7), 42, 14, 7)
        return cls((1, 2, 3), 10, 4, 3) if period.is_weekly else cls((1, 2, 3), 4, 1, 2)


@dataclass(frozen=True)
class Baseline:
    """For some series at one stage. `mean` begins a longest window, less one, before it."""

    cells: Cells
    stage: Stage
    mean: Floats  # [series, period]
    dispersion: Floats  # [series, period]
    link_variance: Floats  # [series, period]
    inflation: Floats  # [series, window], of a sum's variance by serial correlation


def baselines(task: Task, found: Result) -> Iterator[Baseline]:
    """Also gives `found` its statuses and diagnostics. A series with no fit has a NaN mean."""
    schedule, total = Schedule.of(task.period), len(task.observed)
    longest = max(round(_YEARS * task.period.per_year), 20)
    for stage in task.stages(schedule.refit, schedule.guard):
        past = np.arange(max(stage.train_end - longest, 0), stage.train_end)
        if len(past) < _FEWEST:
            found.mark(AlarmStatus.TOO_LITTLE_HISTORY, np.array(True), np.s_[:, stage.columns])
            continue
        ahead = np.arange(stage.start - schedule.windows[-1] + 1, stage.stop).clip(0)
        terms = _terms(task, past, ahead)
        step, facts = max(_CELLS_AT_ONCE // len(past), 1), []
        for series in (slice(first, first + step) for first in range(0, total, step)):
            offsets = _offsets(task, series, past, ahead)
            model = _Model(terms, task.period, task.history[series, past], offsets[0])
            for status, where in model.statuses().items():
                found.mark(status, where[:, None], (series, stage.columns))
            facts.append(model.facts())
            yield Baseline((series, stage.columns), stage, *model.predict(offsets[1]))
        found.diagnostics = {name: np.concatenate([f[name] for f in facts]) for name in facts[0]}


def _offsets(task: Task, series: slice, past: Ints, ahead: Ints) -> list[Floats | float]:
    if task.population is None:
        return [0.0, 0.0]
    people = task.population[series]
    return [np.nan_to_num(np.log(people[:, at] / people[:, past[-1:]])) for at in (past, ahead)]


def _terms(task: Task, past: Ints, ahead: Ints) -> Terms:
    """With rows for the past, then for those ahead. The level drifts by a step in each year."""
    period, at = task.period, np.concatenate([past, ahead])
    years, starts = (at - past[-1]) / period.per_year, task.timeline.starts[at]
    drift = np.clip(years[:, None] + np.arange(-years[0]), -1, 0)
    holidays = None if task.holidays is None else task.holidays[at] & (weekday(starts) < 5)
    priors = replace(_PRIORS, harmonics=_HARMONICS[:3]) if period is Period.MONTH else _PRIORS
    return Terms.of(priors, period, starts, years, drift, holidays)


class _Model:
    def __init__(
        self, terms: Terms, period: Period, counts: Floats, offset: Floats | float
    ) -> None:
        self.terms, self.per_year, schedule = terms, period.per_year, Schedule.of(period)
        self.past, self.ahead = np.split(terms.design, [counts.shape[1]])
        windows, known = (*schedule.windows, schedule.memory), np.isfinite(counts)
        counts, self.held = np.where(known, counts, 0), known.sum(axis=1)
        known[self.held == 0, -1] = True
        # The latest periods come in late, or an outbreak under way would become the new level.
        latest = np.cumsum(known[:, ::-1], axis=1)[:, ::-1]
        barred = known & (latest <= np.minimum(_PROBATION * self.per_year, self.held // 4)[:, None])
        self.known, self.kept = known, known & ~barred
        self.prior = np.tile(terms.variances, (len(counts), 1))
        response, coefficients = self._capped(counts, offset)
        weights, power = 1.0 * self.kept, None
        for turn in range(_ROUNDS + 1):
            is_last = turn == _ROUNDS
            self.fit = fit = fit_glm(
                POISSON,
                self.past,
                # Half a case, spread over the history, gives a series of zeros a level.
                response + 0.5 / np.maximum(self.kept.sum(axis=1, keepdims=True), 1),
                weights,
                offset=offset,
                penalty=1 / self.prior,
                start=coefficients,
                tolerance=1e-3 if is_last else 0,
                iterations=30 if is_last else 1 if turn else 2,
            )
            coefficients, mean, self.covariance = fit.coefficients, fit.mean, fit.covariance
            learnt = effective_df(self.covariance, fit.penalty)
            spent = learnt.sum(axis=1)
            self.noise = noise = Dispersion.of(response, mean, self.kept, spent, windows, power)
            power = None if turn == _ROUNDS - 2 else noise.power
            if not is_last:
                if turn:
                    self._shrink(learnt)
                if turn == _ROUNDS - 2:
                    barred &= self._under_way(counts, mean, schedule.windows[-1])
                past = noise.too_high(counts, mean * known, noise.fitted, _PAST_OUTBREAK)
                response, self.kept = counts, known & ~past & ~barred
                weights = self.kept / (noise.fitted * noise.inflation[:, -1:])
        self.is_fitted = (self.held >= _FEWEST) & fit.converged

    def _capped(self, counts: Floats, offset: Floats | float) -> list[Floats]:
        """Counts with their peaks cut off, and a first fit, so that no outbreak hides itself."""
        logs, penalty = np.log(counts + 0.5), 1 / self.prior
        regress = partial(fit_glm, GAUSSIAN, self.past, offset=offset, penalty=penalty)
        rough = regress(logs, 1.0 * self.kept, start=0 * penalty, iterations=1)
        (high,) = order_statistics(logs - rough.link, self.kept, 0.85)
        return [np.minimum(counts, np.exp(rough.link + high) + 0.5), rough.coefficients]

    def _link_variance(self, design: Floats, drifting_years: Floats | float) -> Floats:
        drift = self.prior[:, self.terms.groups == BENDS][:, :1]
        return row_variances(design, self.covariance) + drift * drifting_years

    def _under_way(self, counts: Floats, mean: Floats, window: int) -> Flags:
        """The latest periods that are too high for a fit that has not seen them."""
        late = np.s_[:, -int(_PROBATION * self.per_year) - window :]
        unsure = self._link_variance(self.past[late[1]], _PROBATION)
        dispersion, due = self.noise.fitted[late] + mean[late] * unsure, (mean * self.known)[late]
        found = np.zeros(counts.shape, dtype=bool)
        found[late] = self.noise.too_high(counts[late], due, dispersion, _PRESENT_OUTBREAK)
        return found

    def _shrink(self, learnt: Floats) -> None:
        terms, first = self.terms, self.terms.variances
        # No variance is known to be smaller than the series is able to show.
        resolution = 0.5 / ((learnt / (self.prior * np.maximum(1 - learnt, 1e-9))) @ terms.together)
        shown = terms.learn_variances(self.fit.coefficients, learnt, votes=0)
        self.prior = np.clip(shown, np.minimum(resolution, first), _WIDEST * first)
        self.prior[:, LEVEL] = first[LEVEL]

    def predict(self, offset: Floats | float) -> list[Floats]:
        """The arrays of a Baseline."""
        mean = POISSON.mean(self.fit.coefficients @ self.ahead.T + offset)
        dispersion = self.noise.predicted(mean)
        mean[~self.is_fitted] = np.nan
        years = np.maximum(self.ahead[:, SLOPE], 0) + _UNSEEN_DRIFT
        return [
            mean,
            dispersion,
            self._link_variance(self.ahead, years),
            self.noise.inflation[:, :3],
        ]

    def statuses(self) -> dict[AlarmStatus, Flags]:
        return {
            AlarmStatus.SHORT_HISTORY: self.held < max(1.9 * self.per_year, 10),
            AlarmStatus.NOT_CONVERGED: ~self.fit.converged,
            AlarmStatus.TOO_LITTLE_HISTORY: self.held < _FEWEST,
        }

    def facts(self) -> Columns:
        waves, fitted = self.terms.groups >= SEASON, np.where(self.is_fitted, 1, np.nan)
        season = self.fit.coefficients[:, waves] @ self.past[:, waves].T
        return {
            "periods": self.known.sum(axis=1),
            "left_out": (self.known & ~self.kept).sum(axis=1),
            "yearly_trend": np.expm1(self.fit.coefficients[:, SLOPE]) * fitted,
            "peak_to_trough": np.exp(np.ptp(season, axis=1)) * fitted,
            "dispersion": (1 + self.noise.extra[:, 0]) * fitted,
        }
