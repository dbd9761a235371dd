"""From a disease's series to the limits of each season, and the level of each period."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import polars as pl

from atalaia.analyses.common.rows import require_days_or_weeks
from atalaia.analyses.nowcast import Cases
from atalaia.analyses.season.methods.support.history import FEWEST_CASES, LIMITS, WEEKS, History
from atalaia.analyses.season.weekly import Weekly
from atalaia.core.arrays import Flags, Floats, Ints, Labels
from atalaia.core.checks import require_between, require_one_of
from atalaia.core.modules import methods_in
from atalaia.core.parallel import map_blocks
from atalaia.core.runs import latest
from atalaia.core.series import Timeline, View, long_table, whole_if_possible
from atalaia.core.status import Ranked
from atalaia.core.threads import on_one_thread
from atalaia.display.suppression import published

METHODS_FOLDER = "atalaia.analyses.season.methods"
LEVELS = ("baseline", "low", "medium", "high", "very-high")
BASELINE, LOW, MEDIUM, HIGH, VERY_HIGH = range(len(LEVELS))
NO_LEVEL = -1
CHANCES = tuple(f"p_{level.replace('-', '_')}" for level in LEVELS)
FEWEST_SEASONS, ENOUGH_SEASONS = 3, 5  # the second as MEM's authors advise
_NOTABLE_SCALE = 1.25
_SERIES_IN_A_BLOCK = 400  # for one thread


class SeasonStatus(Ranked):
    OK = "ok"
    SHORT_HISTORY = "short-history"
    NOWCAST = "nowcast"  # the count is an estimate
    PROJECTED = "projected"  # and next to nothing of it is reported
    OUT_OF_ORDER = "out-of-order"  # mem's threshold is above its medium
    NO_PAST_EPIDEMIC = "no-past-epidemic"
    FEW_CASES = "few-cases"  # there are no limits, and the level is baseline
    # From here on there is no level.
    TOO_LITTLE_HISTORY = "too-little-history"
    INCOMPLETE = "incomplete"
    MISSING = "missing"


@dataclass(frozen=True)
class SeasonSettings:
    method: str = "auto"
    first_week: int | None = None
    is_rate: bool = False

    def __post_init__(self) -> None:
        require_one_of("--method", self.method, methods_in(METHODS_FOLDER))
        require_between("--season-start", self.first_week, 1, WEEKS, is_optional=True)


@dataclass(frozen=True)
class Levels:
    """Arrays are [series, season] unless marked. Positions are in the timeline of `weekly`."""

    weekly: Weekly
    starts: Ints  # [series, season + 1]
    usable: Flags
    learnt: Ints  # the number of seasons that each is judged by
    had_epidemic: Flags  # in any of those
    limits: Floats  # [limit, series, season]
    suppress_below: int | None = None

    def as_judged(self, counts: Floats) -> Floats:
        """Rounded where they will be, or a limit within a step would give the count away."""
        if self.suppress_below is None:
            return counts
        return np.where(counts < self.suppress_below, 0, published(counts, self.suppress_below))

    @property
    def view(self) -> View:
        return self.weekly.cases.view

    @cached_property
    def values(self) -> Floats:
        """[series, period]"""
        return self.weekly.summed(self.weekly.single)

    @cached_property
    def season(self) -> Ints:
        """[series, period]: the one that holds it."""
        lengths = np.diff(self.starts[:, 1:].clip(0, len(self.weekly.timeline)), prepend=0)
        seasons = np.indices(lengths.shape, dtype=np.int16)[1]
        return np.asarray(seasons.ravel().repeat(lengths.ravel()).reshape(len(lengths), -1))

    @cached_property
    def names(self) -> Labels:
        """Like 2023/24, or 2023 for a season that lies almost wholly in one year."""
        line, margin = self.weekly.timeline, 9 * self.weekly.span
        first, last = (
            line.period.starts(line.first + each).astype("datetime64[Y]").astype(int) + 1970
            for each in (self.starts[:, :-1] + margin, self.starts[:, 1:] - margin)
        )
        codes, places = np.unique(2 * first + (last > first), return_inverse=True)
        names = [f"{code // 2}" + f"/{(code // 2 + 1) % 100:02}" * (code % 2) for code in codes]
        return np.asarray(np.array(names, dtype=object)[places.reshape(first.shape)])

    @cached_property
    def is_few(self) -> Flags:
        """[series, period]: no week of earlier seasons, or yet of this, could be an epidemic."""
        began = np.take_along_axis(self.starts, self.season, 1)
        has_risen = latest(_could_be_epidemic(self.values, self.weekly.is_rate)) >= began.clip(0)
        return np.asarray(~has_risen & ~np.take_along_axis(self.had_epidemic, self.season, 1))

    @property
    def is_scaled(self) -> Flags:
        """[series]: whether today's limits allow for growth in testing that is worth a word."""
        return np.asarray(self.limits_of(1)[-1, :, 0] > _NOTABLE_SCALE)

    def limits_of(self, length: int) -> Floats:
        """[limit, series, period], of the last periods."""
        limits = np.take_along_axis(self.limits, self.season[None, :, -length:], 2)
        return np.where(self.is_few[:, -length:], np.nan, limits)

    def columns(self, length: int) -> dict[str, np.ndarray]:
        """Each is [series, period], of the last periods. `level` and `status` are numbers."""
        weekly, cases, last = self.weekly, self.weekly.cases, np.s_[:, -length:]
        limits, rank, values = self.limits_of(length), self.ranks(length), self.values[last]
        level = np.where(
            rank <= SeasonStatus.FEW_CASES.rank, level_of(self.as_judged(values), limits), NO_LEVEL
        )
        observed = np.where(np.isnan(values), weekly.summed(cases.values)[last], values)
        columns = {"observed": observed, **dict(zip(LIMITS[:4], limits, strict=False))}
        columns |= {"level": level, "status": rank}
        columns |= {"season": np.take_along_axis(self.names, self.season[last], 1)}
        columns |= {"post_threshold": limits[4]}
        if (population := cases.population) is not None:
            columns["rate"] = 100_000 * observed / population[last]
        if (draws := weekly.draws) is not None:
            columns["reported"] = weekly.summed(cases.reported)[last]
            columns |= self._spread(draws[last], limits, level)
        return columns

    def table(self, length: int) -> pl.DataFrame:
        columns = self.columns(length)
        columns |= {"level": level_names(columns["level"])}
        columns |= {"status": SeasonStatus.labels(columns["status"])}
        table = long_table(self.view.strata, self.view.timeline.tail(length), **columns)
        counts = [] if self.weekly.is_rate else ["observed", "reported", "lower", "upper"]
        return whole_if_possible(table, *(name for name in counts if name in columns))

    def ranks(self, length: int) -> Ints:
        weekly, cases, last = self.weekly, self.weekly.cases, np.s_[:, -length:]
        season = self.season[last]
        learnt = np.take_along_axis(self.learnt, season, 1)
        had_epidemic = np.take_along_axis(self.had_epidemic, season, 1)
        threshold, medium = np.take_along_axis(self.limits[:2], season[None], 2)
        is_unknown = np.isnan(self.values[last])
        doubts = {
            SeasonStatus.SHORT_HISTORY: learnt < ENOUGH_SEASONS,
            SeasonStatus.NOWCAST: weekly.any_of(cases.estimated)[last],
            SeasonStatus.PROJECTED: cases.projected[last] & (weekly.span == 1),
            SeasonStatus.OUT_OF_ORDER: threshold > medium,
            SeasonStatus.NO_PAST_EPIDEMIC: ~had_epidemic,
            SeasonStatus.TOO_LITTLE_HISTORY: np.isnan(threshold),
            SeasonStatus.FEW_CASES: self.is_few[last] & (learnt >= FEWEST_SEASONS),
            SeasonStatus.MISSING: is_unknown,
            SeasonStatus.INCOMPLETE: is_unknown & weekly.any_of(cases.incomplete)[last],
        }
        # The last that applies is given.
        return np.select([*doubts.values()][::-1], [each.rank for each in doubts][::-1], 0)

    def _spread(self, draws: Floats, limits: Floats, level: Ints) -> dict[str, Floats]:
        """The 95% range of each estimate, and the chance of each level."""
        recent = np.s_[..., -draws.shape[1] :]
        estimated = self.weekly.any_of(self.weekly.cases.estimated)[recent]
        estimated = estimated & np.isfinite(self.values[recent])
        ends = np.full((2, *level.shape), np.nan)
        chances = 1.0 * (level == np.arange(len(LEVELS))[:, None, None])
        own = draws[estimated]
        if own.size and draws.shape[2] > 1:
            ends[recent][:, estimated] = np.quantile(own, [0.025, 0.975], 1, method="inverted_cdf")
            drawn = level_of(self.as_judged(own), limits[recent][:, estimated, None])
            chances[recent][:, estimated] = [(drawn == n).mean(axis=1) for n in range(len(LEVELS))]
        chances[:, level == NO_LEVEL] = np.nan
        return dict(zip(("lower", "upper", *CHANCES), (*ends, *chances), strict=True))


def level_of(values: Floats, limits: Floats) -> Ints:
    """Nothing up to the threshold is an epidemic, even where mem's medium is lower."""
    return np.asarray((values > limits[0]) * (1 + sum(values > each for each in limits[1:4])))


def _could_be_epidemic(values: Floats, is_rate: bool) -> Flags:
    return values > 0 if is_rate else values >= FEWEST_CASES


def level_names(levels: Ints) -> Labels:
    return np.array([*LEVELS, None], dtype=object)[levels]


@on_one_thread
def levels_of(cases: Cases, settings: SeasonSettings, history: View | None = None) -> Levels:
    require_days_or_weeks(cases.view, "season")
    weekly = Weekly.of(cases, history, settings.is_rate)
    weeks, ends = weekly.weeks()
    room = ((0, 0), (0, weekly.span))
    values = np.pad(weekly.summed(weekly.single), room, constant_values=np.nan)[:, ends]
    people = cases.population
    if people is not None:
        people = weekly.lengthened(people)[:, (ends - weekly.span + 1).clip(0)]
    blocks = [
        (
            values[at : at + _SERIES_IN_A_BLOCK],
            None if people is None else people[at : at + _SERIES_IN_A_BLOCK],
        )
        for at in range(0, len(values), _SERIES_IN_A_BLOCK)
    ]
    parts = map_blocks(_learn, (settings, weeks), blocks, "Setting limits", large_arrays=True)
    starts, usable, learnt, had_epidemic, limits = map(_joined, zip(*parts, strict=True))
    starts = ends[0] + 1 + (starts - 1) * weekly.span
    return Levels(weekly, starts, usable, learnt, had_epidemic, limits)


def _learn(
    shared: tuple[SeasonSettings, Timeline], block: tuple[Floats, Floats | None]
) -> tuple[np.ndarray, ...]:
    (settings, weeks), (values, people) = shared, block
    history = History.of(weeks, values, settings.first_week, people, settings.is_rate)
    peaks = history.before(history.peaks)
    learnt = np.isfinite(peaks).sum(axis=2)
    limits = methods_in(METHODS_FOLDER)[settings.method](history)
    limits[:, (learnt < FEWEST_SEASONS) | np.isnan(limits[:4]).any(axis=0)] = np.nan
    had_epidemic = np.asarray(_could_be_epidemic(peaks, settings.is_rate).any(axis=2))
    return history.starts, history.usable, learnt, had_epidemic, limits


def _joined(parts: tuple[np.ndarray, ...]) -> np.ndarray:
    """Of blocks of series. One with fewer seasons gets empty ones at its end."""
    most = max(part.shape[-1] for part in parts)
    rooms = ([(0, 0)] * (part.ndim - 1) + [(0, most - part.shape[-1])] for part in parts)
    return np.concatenate([np.pad(*each, "edge") for each in zip(parts, rooms, strict=True)], -2)
