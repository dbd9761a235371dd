"""Our method: temperature and diseases in one regression, so that no death is claimed twice.

deaths = drift * (population * exp(calendar + temperature) + activities)
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from atalaia.analyses.attribute.methods.support.activity import ActivityTerms
from atalaia.analyses.attribute.methods.support.drift import Drift
from atalaia.analyses.attribute.methods.support.task import (
    LONGEST_LAG,
    Attribution,
    AttributionStatus,
    Curve,
    Method,
    Task,
    draw_errors,
)
from atalaia.analyses.attribute.methods.support.temperature import TemperatureTerms
from atalaia.core.arrays import Flags, Floats, Ints
from atalaia.core.periods import DAYS_PER_YEAR
from atalaia.core.terms import BENDS, SEASON, Priors, Terms

# All by judgement. The calendar is left free, so that it is the weather's surprises that count.
_PRIORS = Priors(
    level=30, slope=0.05, bend=0.02, harmonics=(0.2, 0.05, 0.01, 0.005), weekday=0.05, holiday=0.05
)
_VOTES = 3  # of the priors, in the variance of each group of terms
_LEARNING_ROUNDS, _MOST_ROUNDS = 3, 30
_PROBES = 4  # draws that stand for the coefficients' error, in the fit of the drift
_LAST_STEP = 0.25  # its squared length, in standard errors
_MAX_STEP = 0.7  # on the log scale
_LEAST_SHARE = 0.2  # of the deaths that a negative multiple may leave
_EXPLAINED, _OPPOSED = (
    0.97,
    -0.75,
)  # a cause's R² on the rest; the correlation of two causes' errors


@dataclass(frozen=True)
class _Model:
    task: Task
    calendar: Terms
    temperature: TemperatureTerms | None
    activities: list[ActivityTerms]

    @classmethod
    def of(cls, task: Task) -> "_Model":
        timeline = task.timeline
        years = timeline.starts.astype(np.float64) / DAYS_PER_YEAR
        first, last = years[task.is_fitted][[0, -1]]
        knots = np.linspace(first, last, round(last - first) + 1)[1:-1]
        middle = (first + last) / 2
        bends = np.maximum((years[:, None] - knots) * np.where(knots > middle, 1, -1), 0)
        parts = timeline.period, timeline.starts, years - middle, bends, task.holidays
        temperature = None if task.degrees is None else TemperatureTerms.of(task, task.degrees)
        activities = [ActivityTerms.of(task, each) for each in task.activities.values()]
        return cls(task, Terms.of(_PRIORS, *parts), temperature, activities)

    @property
    def causes(self) -> list[TemperatureTerms | ActivityTerms]:
        return [*filter(None, [self.temperature]), *self.activities]

    @cached_property
    def places(self) -> list[slice]:
        """Of each cause's coefficients. The calendar's come first."""
        ends = np.cumsum([len(self.calendar.groups), *(len(each.sizes) for each in self.causes)])
        return list(map(slice, ends[:-1], ends[1:]))

    @cached_property
    def variances(self) -> Floats:
        return np.concatenate([self.calendar.variances, *(each.sizes**2 for each in self.causes)])

    @cached_property
    def together(self) -> Flags:
        """[term, term]: those that learn their variance together."""
        groups = self.calendar.groups
        learned = [np.where((groups == BENDS) | (groups > SEASON + 1), groups, -1)]
        learned += [each.groups for each in self.causes]
        labels = np.concatenate([np.where(g < 0, -1, g + 100 * n) for n, g in enumerate(learned)])
        return np.asarray((labels[:, None] == labels) & (labels >= 0))

    @cached_property
    def _logged(self) -> Floats:
        designs = [self.temperature.design] if self.temperature else []
        return np.hstack([self.calendar.design, *designs])

    def predict(self, coefficients: Floats) -> tuple[Floats, Floats, Floats]:
        """Deaths without the activities; with them; and the [period, term] slopes of their log."""
        link = self._logged @ coefficients[: self._logged.shape[1]]
        plain = self.task.exposure * np.exp(np.clip(link, -30, 30))
        own = self.places[len(self.places) - len(self.activities) :]
        effects = [e.effect(coefficients[at]) for e, at in zip(self.activities, own, strict=True)]
        mean = np.maximum(plain + sum(deaths for deaths, _ in effects), _LEAST_SHARE * plain)
        slopes = np.hstack([self._logged * plain[:, None], *(slope for _, slope in effects)])
        return plain, mean, slopes / mean[:, None]


def fit_auto(task: Task, rows: Floats) -> Attribution:
    found = _attribution(task, rows)
    if not task.is_weekly_mean:
        return found
    # Weeks cannot show if deaths follow their extreme days or their mean. The ends hold both.
    plain = _attribution(replace(task, is_weekly_mean=False), rows).deaths
    ends = found.deaths[0], np.fmin(found.deaths[1], plain[1]), np.fmax(found.deaths[2], plain[2])
    return replace(found, deaths=np.array(ends))


def _attribution(task: Task, rows: Floats) -> Attribution:
    model, rng = _Model.of(task), np.random.default_rng(task.seed)
    coefficients, covariance, drift, converged = _fit(model, rng)
    if not converged:
        failed = np.full(len(task.causes), AttributionStatus.NOT_CONVERGED.rank)
        return Attribution(np.full((3, len(task.causes), len(rows)), np.nan), failed)
    errors = draw_errors(covariance, rng)
    rows = np.vstack([rows, task.is_fitted]) * np.exp(drift)
    deaths, drawn, reference, by_temperature = [], [], np.nan, None
    by_lag: dict[str, Curve] = {}
    names = iter(task.activities)
    for terms, at in zip(model.causes, model.places, strict=True):
        if isinstance(terms, TemperatureTerms):
            plain = model.predict(coefficients)[0]
            ends, draws = terms.deaths(coefficients[at], errors[at], plain, rows)
            reference, by_temperature, by_lag = terms.curves(coefficients[at], covariance[at, at])
        else:
            ends, draws = terms.deaths(coefficients[at], errors[at], rows)
            by_lag[next(names)] = terms.by_lag(coefficients[at], errors[at])
        deaths.append(ends.reshape(3, -1, len(rows))[..., :-1])
        drawn.append(draws)
    rank = _entangled(model, np.vstack(drawn)) * AttributionStatus.ENTANGLED.rank
    return Attribution(np.concatenate(deaths, axis=1), rank, reference, by_temperature, by_lag)


def _fit(model: _Model, rng: np.random.Generator) -> tuple[Floats, Floats, Floats, bool]:
    """The coefficients, their covariance, and the drift: Gauss-Newton steps, by least squares."""
    task, variances = model.task, model.variances
    used, deaths = task.is_fitted, np.nan_to_num(task.deaths)
    coefficients, drift = np.zeros(len(variances)), np.zeros(len(used))
    coefficients[0] = np.log(deaths[used].sum() / task.exposure[used].sum())
    noise = Drift(task.timeline.period.days)
    for step in range(_MOST_ROUNDS):
        _, mean, slopes = model.predict(coefficients)
        mean, slopes = mean * np.exp(drift), slopes * used[:, None]
        residuals = (drift + np.minimum(deaths / mean - 1, 3)) * used
        weights, columns = noise.weights(mean * used), np.column_stack([residuals, slopes])
        smooth = noise.smoothed(weights, columns)[0]
        products = slopes.T @ (weights[:, None] * (columns - smooth))
        covariance = np.linalg.inv(products[:, 1:] + np.diag(1 / variances))
        score = products[:, 0] - coefficients / variances
        change = covariance @ score
        is_last = step > _LEARNING_ROUNDS and change @ score < _LAST_STEP
        # Late steps are damped, since the lags' shares can swing to and fro.
        change *= min(_MAX_STEP / np.abs(slopes @ change).max(initial=1e-9), 1 if step < 8 else 0.5)
        coefficients, drift = coefficients + change, smooth[:, 0] - smooth[:, 1:] @ change
        if is_last:
            return coefficients, covariance, drift, True
        if 0 < step <= _LEARNING_ROUNDS:
            probes = (
                slopes @ draw_errors(covariance, rng, 2 * _PROBES)[:, :_PROBES] / np.sqrt(_PROBES)
            )
            noise = noise.fitted(
                mean * used, np.column_stack([residuals - slopes @ change, probes])
            )
            noise = noise.following(drift)
            spent = 1 - np.diag(covariance) / variances
            squares = model.together @ (coefficients**2 / model.variances)
            variances = model.variances * (squares + _VOTES) / (model.together @ spent + _VOTES)
    return coefficients, covariance, drift, False


def _entangled(model: _Model, draws: Floats) -> Ints:
    """[cause]: whether the rest of the model could stand in for it."""
    task, used = model.task, model.task.is_fitted
    signals = [each.columns.sum(axis=(1, 2)) for each in model.activities]
    weather = [model.temperature.design] if model.temperature else []

    def is_explained(signal: Floats, others: list[Floats]) -> bool:
        design = np.column_stack([model.calendar.design, *others])[used]
        gram = design.T @ design
        fitted = design @ np.linalg.lstsq(gram, design.T @ signal[used], rcond=1e-10)[0]
        return bool(np.var(signal[used] - fitted) < (1 - _EXPLAINED) * np.var(signal[used]))

    explained = [
        is_explained(own, [*weather, *(other for other in signals if other is not own)])
        for own in signals
    ]
    if model.temperature:
        degrees = task.by_period(model.temperature.degrees[LONGEST_LAG:])
        explained = [is_explained(degrees, signals)] * 2 + explained
    centred = draws - draws.mean(axis=1, keepdims=True)
    units = centred / np.maximum(np.linalg.norm(centred, axis=1, keepdims=True), 1e-12)
    correlations = units @ units.T
    if model.temperature:
        correlations[:2, :2] = 0  # heat and cold share their reference, and so their error
    return np.asarray(np.array(explained) | (correlations < _OPPOSED).any(axis=1), dtype=int)


METHODS = {"auto": Method(fit_auto)}
