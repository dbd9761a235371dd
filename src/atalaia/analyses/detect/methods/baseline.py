"""The count expected in the absence of an outbreak, and how much it varies.

Quasi-Poisson regression on trend, season, a drifting level and weekday. Each term is shrunk as far
as the series fails to show it, past outbreaks are left out, and the spread allows for the fit's
own error.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from atalaia.analyses.detect.methods.noise import Noise
from atalaia.analyses.detect.methods.status import AlarmStatus
from atalaia.analyses.detect.methods.watch import Findings, Stage, Watch
from atalaia.core.arrays import Flags, Floats, Ints
from atalaia.core.glm import GAUSSIAN, POISSON, fit_glm, row_variances
from atalaia.core.periods import Period, weekday

_YEARS = 5
_FEWEST = 6  # known periods
_CELLS_AT_ONCE = 30_000
_ROUNDS = 4
# The chances below which counts are taken for a past outbreak, and for one still under way.
_PAST_OUTBREAK, _PRESENT_OUTBREAK = 1e-4, 1e-3
_PROBATION = 0.4  # years
# Prior deviations on the log scale: a year's trend, a year's drift, and the first harmonic.
_TREND, _DRIFT, _SEASON = 0.1, 0.15, 0.5
_WIDEST = 30  # times a prior variance, to which a series may raise it
_UNSEEN_DRIFT = 0.4  # in years: what straight lines between yearly knots miss at their end


@dataclass(frozen=True)
class Pace:
    """In periods."""

    windows: tuple[int, int, int]  # over which evidence is pooled
    memory: int  # over which errors are taken to be correlated
    refit: int
    guard: int
    harmonics: int

    @classmethod
    def of(cls, period: Period) -> "Pace":
        if period is Period.DAY:
            return cls((1, 3, 7), 42, 14, 7, 4)
        if period.is_weekly:
            return cls((1, 2, 3), 10, 4, 3, 4)
        return cls((1, 2, 3), 4, 1, 2, 3 * (period is Period.MONTH))


@dataclass(frozen=True)
class Baseline:
    """For some series at one stage. `mean` begins a longest window, less one, before it."""

    series: slice
    stage: Stage
    mean: Floats  # [series, period]
    dispersion: Floats  # [series, period]
    link_variance: Floats  # [series, period]
    inflation: Floats  # [series, window], of a sum's variance by serial correlation


def baselines(watch: Watch, found: Findings) -> Iterator[Baseline]:
    """Also gives `found` its statuses and diagnostics. A series with no fit has a NaN mean."""
    pace, total = Pace.of(watch.period), len(watch.observed)
    longest = max(round(_YEARS * watch.period.per_year), 20)
    for stage in watch.stages(pace.refit, pace.guard):
        past = np.arange(max(stage.train_end - longest, 0), stage.train_end)
        if len(past) < _FEWEST:
            found.mark(AlarmStatus.TOO_LITTLE_HISTORY, np.array(True), stage.columns)
            continue
        ahead = np.arange(stage.start - pace.windows[-1] + 1, stage.stop).clip(0)
        terms = _Terms.of(watch, pace, past, ahead)
        step, facts = max(_CELLS_AT_ONCE // len(past), 1), []
        for series in (slice(first, first + step) for first in range(0, total, step)):
            offsets = _offsets(watch, series, past, ahead)
            model = _Model(terms, pace, watch.history[series, past], offsets[0])
            facts.append(model.facts())
            yield model.predict(series, stage, offsets[1])
        merged = {name: np.concatenate([part[name] for part in facts]) for name in facts[0]}
        for status in (
            AlarmStatus.SHORT_HISTORY,
            AlarmStatus.NOT_CONVERGED,
            AlarmStatus.TOO_LITTLE_HISTORY,
        ):
            found.mark(status, merged.pop(status)[:, None], stage.columns)
        found.diagnostics = merged


def _offsets(watch: Watch, series: slice, past: Ints, ahead: Ints) -> list[Floats | float]:
    if watch.population is None:
        return [0.0, 0.0]
    people = watch.population[series]
    return [np.nan_to_num(np.log(people[:, at] / people[:, past[-1:]])) for at in (past, ahead)]


@dataclass(frozen=True)
class _Terms:
    """Columns: the level, the trend, the harmonics in pairs, the drift, and the kinds of day."""

    past: Floats
    ahead: Floats
    variances: Floats  # prior, before the series is seen
    groups: Floats  # [term, term]: 1 for the terms that are shrunk together
    drift: int  # one of its columns
    years_ahead: Floats
    per_year: float

    @classmethod
    def of(cls, watch: Watch, pace: Pace, past: Ints, ahead: Ints) -> "_Terms":
        at, per_year = np.concatenate([past, ahead]), watch.period.per_year
        years = (at - past[-1]) / per_year
        # A column, its prior deviation and its group.
        terms = [(np.ones(len(at)), 100.0, 0), (years, _TREND, 1)]
        for order in range(1, pace.harmonics + 1):
            waves = (wave(2 * np.pi * order * years) for wave in (np.sin, np.cos))
            terms += [(wave, _SEASON / order**1.5, order + 1) for wave in waves]
        drift = len(terms)
        terms += [(np.clip(years + back, -1, 0), _DRIFT, -1) for back in np.arange(-years[0])]
        if watch.period is Period.DAY:
            days = weekday(watch.timeline.starts[at])
            terms += [((days == day) - 1 / 7, 1.0, -2) for day in range(7)]
            if watch.holidays is not None:
                terms.append((1.0 * (watch.holidays[at] & (days < 5)), 1.0, -3))
        columns, deviations, groups = map(np.array, zip(*terms, strict=True))
        before, after = np.split(columns.T, [len(past)])
        together = 1.0 * (groups[:, None] == groups)
        beyond = np.maximum(years[len(past) :], 0)
        return cls(before, after, deviations**2, together, drift, beyond, per_year)


class _Model:
    def __init__(self, terms: _Terms, pace: Pace, counts: Floats, offset: Floats | float) -> None:
        self.terms, self.pace = terms, pace
        known = np.isfinite(counts)
        counts, self.held = np.where(known, counts, 0), known.sum(axis=1)
        known[self.held == 0, -1] = True
        # The latest periods come in late, or an outbreak under way would become the new level.
        latest = np.cumsum(known[:, ::-1], axis=1)[:, ::-1]
        barred = known & (
            latest <= np.minimum(_PROBATION * terms.per_year, self.held // 4)[:, None]
        )
        self.known, self.kept = known, known & ~barred
        self.prior = np.tile(terms.variances, (len(counts), 1))
        response, coefficients = self._capped(counts, offset)
        weights, power = 1.0 * self.kept, None
        for turn in range(_ROUNDS + 1):
            is_last = turn == _ROUNDS
            self.fit = fit_glm(
                POISSON,
                terms.past,
                # Half a case, spread over the history, gives a series of zeros a level.
                response + 0.5 / np.maximum(self.kept.sum(axis=1, keepdims=True), 1),
                weights,
                offset=offset,
                penalty=1 / self.prior,
                start=coefficients,
                tolerance=1e-3 if is_last else 0,
                iterations=30 if is_last else 1 if turn else 2,
            )
            coefficients, self.covariance = self.fit.coefficients, self.fit.covariance
            mean, unsure = self.fit.mean, np.einsum("sii->si", self.covariance)
            learnt = np.maximum(1 - unsure / self.prior, 1e-9)
            windows = *pace.windows, pace.memory
            noise = Noise.of(response, mean, self.kept, learnt.sum(axis=1), windows, power)
            self.noise, power = noise, None if turn == _ROUNDS - 2 else noise.power
            if not is_last:
                if turn:
                    self._shrink(coefficients, learnt)
                if turn == _ROUNDS - 2:
                    barred &= self._under_way(counts, mean)
                past = noise.outbreaks(counts, mean * known, noise.fitted, _PAST_OUTBREAK)
                response, self.kept = counts, known & ~past & ~barred
                weights = self.kept / (noise.fitted * noise.inflation[:, -1:])

    def _capped(self, counts: Floats, offset: Floats | float) -> list[Floats]:
        """Counts with their peaks cut off, and a first fit, so that no outbreak hides itself."""
        logs, weights = np.log(counts + 0.5), 1.0 * self.kept
        penalty = 1 / self.prior
        rough = fit_glm(
            GAUSSIAN,
            self.terms.past,
            logs,
            weights,
            offset=offset,
            penalty=penalty,
            start=0 * penalty,
            iterations=1,
        )
        residuals = np.sort(np.where(self.kept, logs - rough.link, np.inf), axis=1)
        high = np.take_along_axis(residuals, (0.85 * weights.sum(axis=1))[:, None].astype(int), 1)
        return [np.minimum(counts, np.exp(rough.link + high) + 0.5), rough.coefficients]

    def _under_way(self, counts: Floats, mean: Floats) -> Flags:
        """The latest periods that are too high for a fit that has not seen them."""
        late = np.s_[:, -int(_PROBATION * self.terms.per_year) - self.pace.windows[-1] :]
        unsure = row_variances(self.terms.past[late[1]], self.covariance)
        unsure += self.prior[:, self.terms.drift, None] * _PROBATION
        dispersion = self.noise.fitted[late] + mean[late] * unsure
        found = np.zeros(counts.shape, dtype=bool)
        due = (mean * self.known)[late]
        found[late] = self.noise.outbreaks(counts[late], due, dispersion, _PRESENT_OUTBREAK)
        return found

    def _shrink(self, coefficients: Floats, learnt: Floats) -> None:
        """MacKay's update of each group's prior variance, from how large its terms came out."""
        groups, first = self.terms.groups, self.terms.variances
        shown = coefficients**2 @ groups / (learnt @ groups)
        # No variance is known to be smaller than the series is able to show.
        resolution = 0.5 / ((learnt / (self.prior * np.maximum(1 - learnt, 1e-9))) @ groups)
        self.prior = np.clip(shown, np.minimum(resolution, first), _WIDEST * first)
        self.prior[:, 0] = first[0]

    def predict(self, series: slice, stage: Stage, offset: Floats | float) -> Baseline:
        terms = self.terms
        mean = POISSON.mean(self.fit.coefficients @ terms.ahead.T + offset)
        dispersion = self.noise.predicted(mean)
        mean[(self.held < _FEWEST) | ~self.fit.converged] = np.nan
        unsure = row_variances(terms.ahead, self.covariance)
        unsure += self.prior[:, terms.drift, None] * (terms.years_ahead + _UNSEEN_DRIFT)
        return Baseline(series, stage, mean, dispersion, unsure, self.noise.inflation[:, :3])

    def facts(self) -> dict[str, np.ndarray]:
        seasons = np.s_[2 : 2 + 2 * self.pace.harmonics]
        season = self.fit.coefficients[:, seasons] @ self.terms.past[:, seasons].T
        fitted = np.where((self.held >= _FEWEST) & self.fit.converged, 1, np.nan)
        return {
            "periods": self.known.sum(axis=1),
            "left_out": (self.known & ~self.kept).sum(axis=1),
            "yearly_trend": np.expm1(self.fit.coefficients[:, 1]) * fitted,
            "peak_to_trough": np.exp(np.ptp(season, axis=1)) * fitted,
            "dispersion": (1 + self.noise.extra[:, 0]) * fitted,
            AlarmStatus.SHORT_HISTORY: self.held < max(1.9 * self.terms.per_year, 10),
            AlarmStatus.NOT_CONVERGED: ~self.fit.converged,
            AlarmStatus.TOO_LITTLE_HISTORY: self.held < _FEWEST,
        }
