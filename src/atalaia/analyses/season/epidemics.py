"""Each season as a whole: when its epidemic began and ended, its peak, and its rank."""

import numpy as np
import polars as pl

from atalaia.analyses.season.levels import NO_LEVEL, Levels, level_names, level_of
from atalaia.analyses.season.methods.support.history import LIMITS, cut
from atalaia.core.arrays import Flags, Floats, Ints, trailing_sums
from atalaia.core.runs import latest, runs_holding
from atalaia.core.series import flat_table, whole_if_possible
from atalaia.display.suppression import published


def seasons_table(levels: Levels) -> pl.DataFrame:
    """A row for each series and season with data. A withheld count is no part of an epidemic."""
    weekly, starts, line = levels.weekly, levels.starts, levels.weekly.timeline
    values, suppress_below = levels.as_judged(levels.values).copy(), levels.suppress_below
    single, unseen = weekly.single.copy(), weekly.cases.projected & (weekly.span == 1)
    for each in (values, single):
        each[:, -unseen.shape[1] :][unseen] = np.nan
    limits = levels.limits_of(len(line))
    # Two weeks running.
    above, above_post = (_lasting(values > limits[n], weekly.span + 1) for n in (0, 4))
    first, last = _ends(above, starts)
    last_post = _ends(above_post, starts)[1]
    last = np.where((first >= 0) & (last_post >= first), last_post, last)
    seasons = cut(values, starts)
    peak, at = np.fmax.reduce(seasons, axis=2), np.nan_to_num(seasons, nan=-1).argmax(axis=2)
    # Once begun, it takes in its peak, and it is not over while the newest week is above.
    has_begun, newest = first >= 0, latest(np.isfinite(values))[:, -1:]
    first, last = np.minimum(first, starts[:, :-1] + at), np.maximum(last, starts[:, :-1] + at)
    is_current = starts[:, 1:] > newest
    is_above = np.take_along_axis(values > np.maximum(limits[0], limits[4]), newest, 1)
    is_open = is_current & (is_above | (newest - last <= weekly.span))
    is_whole = levels.usable | is_current
    shown = published(peak, suppress_below)
    closing = (starts[:, 1:] - 1).clip(0, len(line) - 1)
    own = np.take_along_axis(limits, closing[None], 2)
    has_level = np.isfinite(own[0] + shown) & is_whole
    is_earlier = np.tri(peak.shape[1], k=-1, dtype=bool) & levels.usable[:, None, :]
    higher = (is_earlier & (shown[:, None, :] > shown[..., None])).sum(axis=2)

    def day(positions: Ints, known: Flags) -> np.ndarray:
        return np.where(
            known, line.period.starts(line.first + positions), np.datetime64("NaT", "D")
        )

    columns = {
        "season": levels.names,
        "opens": day(starts[:, :-1], np.isfinite(peak) & (latest(is_whole) >= 0)),
        "start": day(first, has_begun),
        "end": day(last, has_begun & ~is_open),
        "peak_date": day(starts[:, :-1] + at, shown > 0),
        "peak": shown,
        "total": published(np.nansum(cut(single, starts), axis=2), suppress_below),
        "level": level_names(np.where(has_level, level_of(peak, own), NO_LEVEL)),
        "rank": np.where(np.isfinite(shown) & is_whole, higher + 1, np.nan),
        "out_of": is_earlier.sum(axis=2) + 1,
        **dict(zip(LIMITS, own, strict=True)),
    }
    table = flat_table(levels.view.strata, peak.shape[1], columns).drop_nulls("opens")
    return whole_if_possible(table, "rank", *(() if weekly.is_rate else ("peak", "total")))


def _lasting(flags: Flags, periods: int) -> Flags:
    return runs_holding(trailing_sums(1.0 * flags, periods) == periods, flags)


def _ends(flags: Flags, starts: Ints) -> tuple[Ints, Ints]:
    """[series, season]: the positions of its first and last flag, or -1."""
    inside: Floats = np.nan_to_num(cut(1.0 * flags, starts))
    first, last = inside.argmax(axis=2), inside.shape[2] - 1 - inside[..., ::-1].argmax(axis=2)
    has_any = inside.any(axis=2)
    return np.where(has_any, starts[:, :-1] + first, -1), np.where(
        has_any, starts[:, :-1] + last, -1
    )
