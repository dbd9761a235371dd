"""What a nowcasting method is given."""

import datetime as dt
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from atalaia.core.calendars import Calendar
from atalaia.core.checks import require_between, require_one_of
from atalaia.core.errors import InputError
from atalaia.core.modules import methods_in
from atalaia.core.periods import Period
from atalaia.core.series import View
from atalaia.core.triangle import Triangle, triangle_of

METHODS_FOLDER = "atalaia.analyses.nowcast.methods"
PRESETS = ("vdm-2011", "vdm-2012")  # of `ratio`
_LONGEST_DELAY = 366  # periods: a year of days


@dataclass(frozen=True)
class NowcastSettings:
    method: str = "auto"
    max_delay: int | None = None
    window: int = 1
    seed: int = 0
    preset: str | None = None
    train_until: dt.date | None = None
    effect: Mapping[dt.date, float] | None = None  # a known factor on each day's count, as of heat

    def __post_init__(self) -> None:
        require_one_of("--method", self.method, methods_in(METHODS_FOLDER))
        require_between("--max-delay", self.max_delay, 1, _LONGEST_DELAY, is_optional=True)
        require_between("--window", self.window, 1, _LONGEST_DELAY)
        require_between("--seed", self.seed, 0, 2**63 - 1)
        require_one_of("--preset", self.preset, PRESETS, is_optional=True)
        if self.method != "ratio" and (self.preset or self.train_until):
            raise InputError("nowcast.only_for_ratio")


@dataclass(frozen=True)
class Task:
    view: View
    calendar: Calendar
    settings: NowcastSettings
    max_delay: int

    @cached_property
    def rng(self) -> np.random.Generator:
        return np.random.default_rng(self.settings.seed)

    def triangle(self, complete: int, *, pooled: bool = False) -> Triangle:
        """The open periods, after so many `complete` ones. `pooled` adds the series up."""
        return triangle_of(self.view, self.max_delay, complete + self.max_delay, pooled=pooled)

    @property
    def daily_triangle(self) -> Triangle:
        """Of every day."""
        if (period := self.view.period) is not Period.DAY:
            raise InputError("nowcast.needs_days", method=self.settings.method, period=period)
        return self.triangle(len(self.view.timeline))
