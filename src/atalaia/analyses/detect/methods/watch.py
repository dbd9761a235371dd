"""What every method is given, and what it gives back."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from atalaia.analyses.detect.methods.status import AlarmStatus
from atalaia.core.arrays import Flags, Floats, Ints, Labels
from atalaia.core.periods import Period
from atalaia.core.series import Timeline

_SETTLED = 26  # periods of history, before which a model is fitted anew for each period


@dataclass(frozen=True)
class Watch:
    """Arrays are [series, period], and NaN is unknown."""

    timeline: Timeline
    observed: Floats  # to be judged
    history: Floats  # to be learnt from: `observed`, less what is known to be incomplete
    first: int  # the position of the first period to judge
    train_end: int | None = None  # nothing is learnt from this position on
    population: Floats | None = None
    holidays: Flags | None = None  # [period]
    draws: Floats | None = None  # [series, period, draw], of the last periods' final counts

    @property
    def period(self) -> Period:
        return self.timeline.period

    @property
    def judged(self) -> Floats:
        return self.observed[:, self.first :]

    @property
    def positions(self) -> Ints:
        return np.arange(self.first, len(self.timeline))

    def blocks(self, size: int) -> list["Watch"]:
        def cut(values: Floats | None, start: int) -> Any:
            return None if values is None else values[start : start + size]

        names = "observed", "history", "population", "draws"
        return [
            replace(self, **{name: cut(getattr(self, name), start) for name in names})
            for start in range(0, len(self.observed), size)
        ]

    def stages(self, every: int, guard: int = 0) -> Iterator["Stage"]:
        """The periods that share a fit, which leaves out the `guard` periods before them.

        Fits fall on fixed dates, so a period's limit does not depend on where monitoring starts.
        """
        length = len(self.timeline)
        if self.train_end is not None:
            yield Stage(self.train_end, self.first, length, self.first)
            return
        start = self.first
        while start < length:
            due = start - (self.timeline.first + start) % every
            fitted, stop = (due, due + every) if due >= _SETTLED else (start, start + 1)
            end = fitted - min(guard, fitted // 4)
            yield Stage(end, start, min(stop, length), self.first)
            start = stop


@dataclass(frozen=True)
class Stage:
    """Positions before `train_end` are learnt from, and `start` up to `stop` are judged."""

    train_end: int
    start: int
    stop: int
    first: int

    @property
    def positions(self) -> Ints:
        return np.arange(self.start, self.stop)

    @property
    def columns(self) -> slice:
        """Its place in the findings."""
        return slice(self.start - self.first, self.stop - self.first)


@dataclass
class Findings:
    """Arrays are [series, judged period], and NaN is not given."""

    expected: Floats
    lower: Floats
    upper: Floats
    statistic: Floats
    alarm: Flags
    rank: Ints  # of the status
    method: Labels
    age: Floats  # how many periods ago the rise is estimated to have begun
    ratio: Floats  # its size
    p_value: Floats
    p_alarm: Floats  # that the final count will raise an alarm
    diagnostics: dict[str, np.ndarray] = field(default_factory=dict)  # by series, of the last fit

    @classmethod
    def blank(cls, watch: Watch, method: str) -> "Findings":
        shape = watch.judged.shape
        numbers = "expected", "lower", "upper", "statistic", "age", "ratio", "p_value", "p_alarm"
        return cls(
            alarm=np.zeros(shape, dtype=bool),
            rank=np.zeros(shape, dtype=np.int8),
            method=np.full(shape, method, dtype=object),
            **{name: np.full(shape, np.nan) for name in numbers},  # type: ignore[arg-type]
        )

    @classmethod
    def joined(cls, parts: list["Findings"]) -> "Findings":
        """Of blocks of series, in order."""
        names = vars(parts[0]).keys() - {"diagnostics"}
        arrays = {name: np.concatenate([getattr(part, name) for part in parts]) for name in names}
        facts = {}
        # A block in which nothing could be fitted has no diagnostics.
        for name, like in {k: v for part in parts for k, v in part.diagnostics.items()}.items():
            blank = {"O": None, "U": None, "b": False}.get(like.dtype.kind, np.nan)
            facts[name] = np.concatenate(
                [p.diagnostics.get(name, np.full(len(p.rank), blank)) for p in parts]
            )
        return cls(**arrays, diagnostics=facts)

    def mark(self, status: AlarmStatus, where: Flags, columns: slice = slice(None)) -> None:
        ranks = self.rank[:, columns]
        ranks[where & (ranks < status.rank)] = status.rank


def lagged(values: Floats, lag: int) -> Floats:
    """What stood `lag` periods earlier on axis 1, and NaN before the start."""
    moved = np.full_like(values, np.nan)
    moved[:, lag:] = values[:, : max(values.shape[1] - lag, 0)]
    return moved


def cycle_of(period: Period) -> int:
    """The periods after which the plainest season repeats."""
    return 7 if period is Period.DAY else round(period.per_year)
