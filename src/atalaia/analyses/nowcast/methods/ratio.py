"""The published estimator (Antunes, 2014): the count so far over the chance of a report by now."""

import csv
import datetime as dt
from dataclasses import dataclass, replace
from functools import cache

import numpy as np
from scipy.special import expit

from atalaia.analyses.nowcast.methods.result import Nowcast, NowcastStatus
from atalaia.analyses.nowcast.methods.task import Task
from atalaia.core.arrays import ONE_DAY, Days, Flags, Floats, divide
from atalaia.core.calendars import Calendar
from atalaia.core.glm import BINOMIAL, Fit, fit_glm
from atalaia.core.modules import folder_named
from atalaia.core.periods import weekday
from atalaia.core.triangle import Triangle

DELAYS = range(1, 15)  # those for which the thesis has a regression
FEWEST_DAYS = 28  # complete ones: four of each weekday
_ENOUGH_FOR_A_YEARLY_FIT = 180  # days of past years; the thesis refits once a year
_WEEKDAYS = ("monday", "tuesday", "wednesday", "thursday", "friday", "saturday")
_UNSUPPORTED = 5.0  # a standard error of the logit that only an empty pattern gives

Coefficients = dict[int, dict[str, float]]  # by delay and term


def terms_of(days: Days, delay: int, calendar: Calendar) -> dict[str, Flags]:
    """The covariates of events on `days`, for a report within `delay` days."""
    lags = range(1, min(4, delay - 1) + 1)
    later = (days + (delay - lag) * ONE_DAY for lag in (0, *lags))
    holiday = calendar.is_holiday(np.stack([days, *later]))
    return {
        "intercept": np.ones(len(days), dtype=bool),
        **{name: weekday(days) == number for number, name in enumerate(_WEEKDAYS)},
        "holiday_death_day": holiday[0],
        **{f"holiday_{lag}_before_report": holiday[lag + 1] for lag in lags},
        "holiday_report_day": holiday[1],
    }


@dataclass(frozen=True)
class DelayFit:
    """One delay's regression, on counts grouped by covariate pattern."""

    delay: int
    terms: tuple[str, ...]
    fit: Fit

    def chance(self, day: Days, calendar: Calendar) -> Floats:
        """By series, for one day of event. NaN where the data cannot tell."""
        terms = terms_of(day, self.delay, calendar)
        row = np.array([terms[name][0] for name in self.terms], dtype=float)
        error = np.sqrt(np.abs(row @ self.fit.covariance @ row))
        link = self.fit.coefficients @ row
        # When all were reported the logit has no bound either, but its chance is plainly 1.
        known = self.fit.converged & ((error < _UNSUPPORTED) | (link > _UNSUPPORTED))
        return np.where(known, expit(link), np.nan)


def fit_delays(triangle: Triangle, until: dt.date | None, calendar: Calendar) -> list[DelayFit]:
    """None if too few days are complete."""
    if (training := _training_days(triangle, until)).sum() < FEWEST_DAYS:
        return []
    days = triangle.days()[training]
    known = np.maximum(np.cumsum(triangle.counts[:, training], axis=2), 0)
    final = known[..., -1]
    fits = []
    for delay in DELAYS[: triangle.max_delay - 1]:
        terms = {name: on for name, on in terms_of(days, delay, calendar).items() if on.any()}
        columns = np.column_stack(list(terms.values()))
        _, first, pattern = np.unique(
            columns @ (1 << np.arange(len(terms))), return_index=True, return_inverse=True
        )
        grouping = (pattern[:, None] == np.arange(len(first))).astype(float)
        trials, in_time = final @ grouping, np.minimum(known[..., delay], final) @ grouping
        fit = fit_glm(BINOMIAL, columns[first].astype(float), divide(in_time, trials), trials)
        fits.append(DelayFit(delay, tuple(terms), fit))
    return fits


def fitted_chances(triangle: Triangle, fits: list[DelayFit], calendar: Calendar) -> Floats:
    """[series, delay]: for the day that is now at each delay, NaN where there is no formula."""
    chances = np.full((len(triangle.counts), triangle.max_delay + 1), np.nan)
    today = triangle.days()[-1:]
    for fit in fits:
        chances[:, fit.delay] = fit.chance(today - fit.delay * ONE_DAY, calendar)
    return chances


def preset_chances(triangle: Triangle, preset: Coefficients, calendar: Calendar) -> Floats:
    """As `fitted_chances`, from given coefficients."""
    chances = np.full((len(triangle.counts), triangle.max_delay + 1), np.nan)
    today = triangle.days()[-1:]
    for delay in DELAYS[: triangle.max_delay]:
        terms = terms_of(today - delay * ONE_DAY, delay, calendar)
        chances[:, delay] = expit(sum(value for t, value in preset[delay].items() if terms[t][0]))
    return chances


def nowcast_ratio(task: Task) -> Nowcast:
    triangle, calendar, settings = task.daily_triangle, task.calendar, task.settings
    if settings.preset is not None:
        return from_chances(
            triangle, preset_chances(triangle, presets()[settings.preset], calendar)
        )
    fits = fit_delays(triangle, settings.train_until, calendar)
    result = from_chances(triangle, fitted_chances(triangle, fits, calendar))
    untrained = np.full_like(result.rank, NowcastStatus.TOO_LITTLE_HISTORY.rank)
    return result if fits else replace(result, rank=untrained)


def from_chances(triangle: Triangle, chances: Floats) -> Nowcast:
    recent = triangle.tail(triangle.max_delay + 1)
    reported, chance = recent.reported, chances[:, recent.horizons]
    estimate = np.where(reported > 0, divide(reported, chance), divide(1, chance) - 1)
    # With nothing reported, a chance near 0 gives thousands: the formula's fault, not a result.
    absurd = (reported <= 0) & (estimate > 10 * triangle.reported.max(axis=1, keepdims=True) + 200)
    covered = (chance > 0) & ~absurd
    rank = np.where(covered, NowcastStatus.OK.rank, NowcastStatus.NOT_COVERED.rank)
    draws = np.where(covered, estimate, reported)[..., None]
    return Nowcast(recent.timeline, triangle.max_delay, reported, draws, rank)


@cache
def presets() -> dict[str, Coefficients]:
    """Antunes (2014), for Portugal, by the last year that they were fitted on."""
    text = (folder_named("nowcast") / "vdm_delay_coefficients.csv").read_text(encoding="utf-8")
    found: dict[str, Coefficients] = {}
    for row in csv.DictReader(text.splitlines()):
        by_delay = found.setdefault(f"vdm-{row['fitted_through']}", {})
        by_delay.setdefault(int(row["delay"]), {})[row["term"]] = float(row["estimate"])
    return found


def _training_days(triangle: Triangle, until: dt.date | None) -> Flags:
    """The complete days up to `until`; without it, those of past years, if there are enough."""
    days, rows = triangle.days(), np.arange(triangle.rows)
    complete = (rows < triangle.rows - triangle.max_delay) & (rows >= triangle.first_report - 1)
    if until is not None:
        return np.asarray(complete & (days <= np.datetime64(until)))
    past_years = complete & (days < days[-1].astype("datetime64[Y]"))
    return np.asarray(past_years if past_years.sum() >= _ENOUGH_FOR_A_YEARLY_FIT else complete)


METHODS = {"ratio": nowcast_ratio}
