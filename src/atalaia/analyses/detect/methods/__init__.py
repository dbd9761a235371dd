"""A file for each method that a user can name. `support/` has what they are built from.

A file's `METHODS` has a `Method` for each name, whose `run` takes a `Task` and gives a `Result`.
"""

from collections.abc import Callable, Collection, Iterator, Mapping
from copy import copy
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from atalaia.core.arrays import Flags, Floats, Ints, Labels
from atalaia.core.modules import methods_in
from atalaia.core.notes import Message
from atalaia.core.periods import Period
from atalaia.core.series import Timeline
from atalaia.core.status import Ranked

Columns = dict[str, np.ndarray]
Cells = tuple[slice, slice]  # of a result
_SETTLED = 26  # by judgement: with fewer periods of history, a model is fitted anew for each


class AlarmStatus(Ranked):
    """How far a period's verdict can be trusted."""

    OK = "ok"
    FEW_CASES = "few-cases"  # Farrington's rule gives no limit and no alarm
    FLAT_BASELINE = "flat-baseline"  # it never varied, so any rise passes the limit
    SHORT_HISTORY = "short-history"
    NOWCAST = "nowcast"  # the count is an estimate
    UNDER_REPORTING = "possible-under-reporting"
    # From here on there is no verdict, unless what is reported already passes the limit.
    INCOMPLETE = "incomplete"
    TOO_MANY_ZEROS = "too-many-zeros"
    NOT_CONVERGED = "not-converged"
    TOO_LITTLE_HISTORY = "too-little-history"
    MISSING = "missing"


NO_VERDICT = AlarmStatus.INCOMPLETE.rank


@dataclass(frozen=True, kw_only=True)
class MethodOptions:
    """Those of `detect` that only some methods have. None is not given."""

    rate: str | None = None
    sigmas: float | None = None
    spread: str | None = None
    covariate: tuple[str, ...] = ()
    ar: tuple[int, ...] | None = None
    ma: tuple[int, ...] | None = None
    link: str | None = None
    ma_scale: str | None = None
    seed: int = 0


@dataclass(frozen=True)
class Task:
    """Arrays are [series, period], and NaN is unknown."""

    timeline: Timeline
    observed: Floats  # to be judged
    history: Floats  # to be learnt from: `observed`, less what is known to be incomplete
    first: int  # the position of the first period to judge
    train_end: int | None = None  # nothing is learnt from this position on
    population: Floats | None = None
    holidays: Flags | None = None  # [period]
    draws: Floats | None = None  # [series, period, draw], of the last periods' final counts
    covariates: Floats | None = None  # [series, period, covariate]
    options: MethodOptions = MethodOptions()

    @property
    def period(self) -> Period:
        return self.timeline.period

    @property
    def judged(self) -> Floats:
        return self.observed[:, self.first :]

    def blocks(self, size: int) -> list["Task"]:
        arrays = {name: each for name, each in vars(self).items() if getattr(each, "ndim", 0) > 1}
        return [
            replace(self, **{name: each[start : start + size] for name, each in arrays.items()})
            for start in range(0, len(self.observed), size)
        ]

    def stages(self, every: int, guard: int = 0) -> Iterator["Stage"]:
        """The periods that share a fit, which leaves out the `guard` periods before them.

        Fits fall on fixed dates, so a period's limit does not depend on where monitoring starts.
        """
        length = len(self.timeline)
        if self.train_end is not None:
            yield Stage(self.train_end, self.first, length, slice(None))
            return
        start = self.first
        while start < length:
            due = start - (self.timeline.first + start) % every
            fitted, stop = (due, due + every) if due >= _SETTLED else (start, start + 1)
            end = fitted - min(guard, fitted // 4)
            yield Stage(end, start, min(stop, length), slice(start - self.first, stop - self.first))
            start = stop


@dataclass(frozen=True)
class Stage:
    """Positions before `train_end` are learnt from, and `start` up to `stop` are judged."""

    train_end: int
    start: int
    stop: int
    columns: slice  # its place in the result

    @property
    def positions(self) -> Ints:
        return np.arange(self.start, self.stop)


class Result:
    """Arrays are [series, judged period], and NaN is not given. A method fills in what it can."""

    def __init__(self, task: Task, method: str) -> None:
        shape = task.judged.shape
        self.expected, self.lower, self.upper, self.statistic = np.full((4, *shape), np.nan)
        self.alarm: Flags = np.zeros(shape, dtype=bool)
        self.rank: Ints = np.zeros(shape, dtype=np.int8)  # of the status
        self.method: Labels = np.full(shape, method, dtype=object)
        # How many periods ago the rise is estimated to have begun, and its size.
        self.age, self.ratio = np.full((2, *shape), np.nan)
        # The second is the chance that the final count will raise an alarm.
        self.p_value, self.p_alarm = np.full((2, *shape), np.nan)
        self.diagnostics: Columns = {}  # by series, of the last fit
        self.coefficients: Columns = {}  # series, term, estimate and std_error

    @staticmethod
    def joined(parts: list["Result"]) -> "Result":
        """Of blocks of series, in order."""
        whole = copy(parts[0])
        for name in vars(whole).keys() - {"diagnostics", "coefficients"}:
            setattr(whole, name, np.concatenate([getattr(part, name) for part in parts]))
        # A block in which nothing could be fitted has no diagnostics.
        whole.diagnostics = {k: v for part in parts for k, v in part.diagnostics.items()}
        for name, like in whole.diagnostics.items():
            blank = {"O": None, "U": None, "b": False}.get(like.dtype.kind, np.nan)
            whole.diagnostics[name] = np.concatenate(
                [p.diagnostics.get(name, np.full(len(p.rank), blank)) for p in parts]
            )
        if whole.coefficients:
            own = [part.coefficients for part in parts]
            whole.coefficients = {name: np.concatenate([c[name] for c in own]) for name in own[0]}
            firsts = np.cumsum([0, *(len(part.rank) for part in parts[:-1])])
            whole.coefficients["series"] += np.repeat(firsts, [len(c["series"]) for c in own])
        return whole

    def mark(self, status: AlarmStatus, where: Flags, cells: Cells = np.s_[:, :]) -> None:
        """Unless they have a worse one."""
        ranks = self.rank[cells]
        ranks[where & (ranks < status.rank)] = status.rank


@dataclass(frozen=True)
class Method:
    run: Callable[[Task, float], Result]  # at an alpha
    about: Message  # for the page
    alpha: float = 0.01  # its default; 0 if its limits are then in sigmas
    least_alpha: float = 1e-8
    keeps_alpha: bool = False  # quiet periods really alarm at that rate
    takes_counts: bool = True  # if not, they become shares of the population
    takes_rates: bool = False
    uses_population: bool = False
    periods: Collection[Period] = tuple(Period)
    options: tuple[str, ...] = ()  # of MethodOptions; an error suggests who lists one first
    strength: Callable[[Floats], Floats] = np.asarray  # from its statistic to about a normal score
    evaluated: int = 0  # its row in --evaluate, if it has one
    # From one series' diagnostics to what the user is told of them.
    explain: Callable[[dict[str, Any], MethodOptions], list[Message]] | None = None
    # For a model that is fitted only once: its usual periods of training, and a fit to them all.
    training: Mapping[Period, int] | None = None
    coefficients: Callable[[Task], Columns] | None = None


def all_methods() -> dict[str, Method]:
    return methods_in(__name__)


def after_unknowns(values: Floats, periods: int) -> Floats:
    """With so many unknown periods before the first."""
    return np.pad(values, ((0, 0), (periods, 0)), constant_values=np.nan)


def cycle_of(period: Period) -> int:
    """The periods after which the plainest season repeats."""
    return 7 if period is Period.DAY else round(period.per_year)
