"""Older finished counts, brought into line with the series whose baseline they lengthen."""

from dataclasses import dataclass, replace

import numpy as np

from atalaia.analyses.common.inputs import Source, load
from atalaia.analyses.common.options import Options
from atalaia.analyses.counts.observations import Observations, finished_counts
from atalaia.core.arrays import Flags, Floats, divide
from atalaia.core.errors import InputError
from atalaia.core.notes import Message, from_to
from atalaia.core.series import Timeline, View

# All by judgement.
_TELLING_EVENTS = 1000  # in an overlap, for its ratio to be worth more than the delays' share
_MISMATCH = 0.15  # on the log scale
_MISMATCH_APART = 0.7  # between different dates, of which some may hold an epidemic
EPIDEMIC_MISMATCH = np.log(30)  # one season of an epidemic may be so many times the last
_WORTH_A_NOTE = 0.01  # the least rescaling that is told


@dataclass(frozen=True)
class Past:
    """Settled counts. Arrays are [series, period], and the timeline ends with the view's."""

    timeline: Timeline
    counts: Floats
    usable: Flags
    notes: tuple[Message, ...] = ()


def load_history(source: Source, view: View, options: Options) -> View:
    """It is split and filtered like the input, but its other columns may be named otherwise."""
    where, age_groups = options.get("where"), options.get("age_groups")
    try:
        return load(source, {"by": view.strata.by, "where": where, "age_groups": age_groups})[0]
    except InputError as error:
        raise InputError("counts.bad_history", error=error) from error


def lengthen(
    view: View, seen: Observations, history: View | None, mismatch_apart: float = _MISMATCH_APART
) -> Past:
    """`mismatch_apart` is the log ratio across the join that shows a history of other events."""
    own = Past(view.timeline, seen.observed, seen.settled)
    if history is None:
        return own
    older = aligned(view, history)
    if older is None:
        return replace(own, notes=(Message("counts.history_of_others"),))
    timeline = replace(view.timeline, first=min(older.timeline.first, view.timeline.first))
    added = ((0, 0), (view.timeline.first - timeline.first, 0))
    counts, usable = np.pad(own.counts, added), np.pad(own.usable, added)

    finished = finished_counts(older)
    rows = older.strata.positions(view.strata.frame) if view.strata.by else np.zeros(1, int)
    padding = ((0, 0), (older.timeline.first - timeline.first, timeline.last - older.timeline.last))
    their_counts = np.pad(finished.observed[rows], padding)
    known = np.pad(finished.settled[rows], padding) & (rows >= 0)[:, None]

    ours, theirs = ((each * (usable & known)).sum(axis=1) for each in (counts, their_counts))
    in_time = seen.in_time[:, 0]
    unlike = _far_apart(ours, theirs * in_time, _MISMATCH)
    scale = np.where(theirs >= _TELLING_EVENTS, divide(ours, theirs), in_time)
    # Only what precedes a series' own counts: the history's later ones would be hindsight.
    before = (np.cumsum(usable, axis=1) == 0) & (timeline.numbers < _first_open(view, seen))
    # With no overlap, the year on either side of the join is all that there is to compare.
    year = np.minimum(
        np.minimum(usable.sum(axis=1), (known & before).sum(axis=1)), view.period.per_year
    )[:, None]
    first_year = usable & (np.cumsum(usable, axis=1) <= year)
    last_year = known & before & (np.cumsum((known & before)[:, ::-1], axis=1)[:, ::-1] <= year)
    sides = (counts * first_year).sum(axis=1), (their_counts * last_year).sum(axis=1) * in_time
    unlike |= (theirs == 0) & _far_apart(*sides, mismatch_apart)
    taken = known & before & ~unlike[:, None]
    counts = np.where(taken, their_counts * scale[:, None], counts)
    return Past(timeline, counts, usable | taken, _notes(taken.any(axis=1), unlike, scale))


def aligned(view: View, history: View) -> View | None:
    """The history with the view's strata, period and as-of day."""
    events = history.events
    if not set(view.strata.by) <= set(events.by) or events.first(events.known_on) > view.as_of:
        return None
    if not events.line_list and not events.spacing.fits_into(view.period):
        raise InputError("counts.history_period", spacing=events.spacing, period=view.period)
    as_of = min(view.as_of, history.as_of)
    return View(replace(events.as_of(as_of), by=view.strata.by), as_of, view.period)


def _far_apart(ours: Floats, theirs: Floats, mismatch: float) -> Flags:
    ours, theirs = np.maximum(ours, 0) + 0.5, np.maximum(theirs, 0) + 0.5
    return np.abs(np.log(ours / theirs)) > mismatch + 4 / np.sqrt(np.maximum(ours, theirs))


def _first_open(view: View, seen: Observations) -> int:
    return view.timeline.last + 1 - int(seen.draws.shape[1])


def _notes(used: Flags, unlike: Flags, scale: Floats) -> tuple[Message, ...]:
    notes = []
    if unlike.any():
        notes.append(Message("counts.history_unlike", series=unlike.sum()))
    if (without := ~used & ~unlike).any():
        notes.append(Message("counts.history_lacking", series=without.sum()))
    if (np.abs(scale[used] - 1) > _WORTH_A_NOTE).any():
        ends = (
            Message("counts.factor", factor=end) for end in (scale[used].min(), scale[used].max())
        )
        notes.append(Message("counts.history_scaled", factors=from_to(*ends)))
    return tuple(notes)
