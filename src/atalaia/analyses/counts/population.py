"""The population at risk in each period, from the dates on which it is known."""

import numpy as np
import polars as pl

from atalaia.core.arrays import Floats, divide
from atalaia.core.notes import Message
from atalaia.core.runs import latest, soonest
from atalaia.core.series import Timeline, View, add_up

_GROWTH_YEARS = 3  # at either end, whose growth is carried on
_LARGEST_GROWTH = 0.1  # in a year; no population grows so fast but by a change of borders


def relative_population(
    view: View, timeline: Timeline, history: View | None
) -> tuple[Floats, tuple[Message, ...]]:
    """[series, period], near 1, and notes. A series with no population has 1 throughout."""
    people, notes = population_of(view, timeline, history)
    logs = np.nan_to_num(np.log(people))
    return np.exp(logs - logs.mean(axis=1, keepdims=True)), notes


def population_of(
    view: View, timeline: Timeline, history: View | None = None
) -> tuple[Floats, tuple[Message, ...]]:
    """[series, period], and notes. A series with no population has NaN."""
    shape = len(view.strata), len(timeline)
    if view.events.population is None:
        return np.full(shape, np.nan), ()
    by = view.strata.by
    frame = view.events.population.select("date", *by, pl.col("population").cast(pl.Float64))
    if history and history.events.population is not None and history.events.by == by:
        older = history.events.population.select(frame.columns).cast(frame.schema)
        frame = pl.concat([older.filter(pl.col("date") < frame["date"].min()), frame])
    frame = frame.filter(pl.col("date") <= view.as_of, pl.col("population") > 0)
    frame = frame.with_columns(pl.Series("\0series", view.strata.positions(frame)))
    frame = _at_midyear(
        frame.select("date", "population", series="\0series").filter(pl.col("series") >= 0)
    )
    series = frame["series"].to_numpy()
    periods = timeline.period.numbers(frame["date"].to_numpy())

    reach = int(_GROWTH_YEARS * timeline.period.per_year)
    earliest = int(periods.min(initial=timeline.first))
    width = int(periods.max(initial=timeline.last)) - earliest + 1
    cells, wide = (series, periods - earliest), (shape[0], width)
    logs = np.log(frame["population"].to_numpy())
    logs = divide(add_up(cells, logs, wide), add_up(cells, np.ones(len(logs)), wide), np.nan)
    known = np.isfinite(logs)
    filled = _fill(logs, reach)[:, timeline.numbers - earliest]

    notes = []
    if lacking := int((~known.any(axis=1)).sum()):
        notes.append(Message("counts.no_population", series=lacking))
    stale = (known.sum(axis=1) > 1) & (known[:, ::-1].argmax(axis=1) > 2 * timeline.period.per_year)
    if stale.any():
        notes.append(Message("counts.old_population", series=stale.sum()))
    return np.where(known.any(axis=1, keepdims=True), np.exp(filled), np.nan), tuple(notes)


def _at_midyear(frame: pl.DataFrame) -> pl.DataFrame:
    """A yearly figure repeated on every date would make the baseline jump each New Year."""
    people, year = pl.col("population"), pl.col("date").dt.year()
    frame = frame.sort("series", "date")
    change = people.log().diff().abs().fill_null(0)
    # A large jump is a change of borders, and belongs where it is.
    is_yearly = ((change == 0) | ((year.diff() != 0) & (change < _LARGEST_GROWTH))).all()
    is_yearly = (is_yearly & (year.n_unique() < pl.len())).over("series")
    years = frame.filter(is_yearly).group_by("series", date=pl.date(year, 7, 1)).agg(people.first())
    # Repeats at either end stand in for years that have no figure.
    leading, trailing = people == people.first(), people == people.last()
    repeat = (leading & leading.shift(-1) & ~trailing) | (trailing & trailing.shift(1))
    years = years.sort("series", "date").filter(~repeat.fill_null(False).over("series"))
    return pl.concat([frame.filter(~is_yearly), years.select(frame.columns)])


def _fill(values: Floats, reach: int) -> Floats:
    """Straight lines between known values, and beyond them the slope of the nearest `reach`."""
    known = np.isfinite(values)
    values, positions = np.nan_to_num(values), np.arange(values.shape[1])
    first = known.argmax(axis=1, keepdims=True)
    last = np.maximum(latest(known)[:, -1:], first)
    left, right = (np.clip(each(known), first, last) for each in (latest, soonest))
    low, high = (np.take_along_axis(values, end, axis=1) for end in (left, right))
    inside = low + divide(high - low, right - left) * (positions - left)
    for end, inner, beyond in (
        (first, np.minimum(first + reach, last), np.maximum(first - positions, 0)),
        (last, np.maximum(last - reach, first), np.maximum(positions - last, 0)),
    ):
        change = np.take_along_axis(inside, end, 1) - np.take_along_axis(inside, inner, 1)
        inside = inside + divide(change, np.abs(end - inner)) * beyond
    return np.asarray(inside)
