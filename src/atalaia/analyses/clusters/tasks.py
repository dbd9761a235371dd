"""From the events of some labels to the task of each method, with a row for each place."""

import re
from dataclasses import dataclass

import numpy as np

from atalaia.analyses.clusters.methods.support.model import Task, Usual
from atalaia.analyses.detect import inputs_of, usual_counts
from atalaia.analyses.nowcast import Cases
from atalaia.core.arrays import Floats, Ints, divide
from atalaia.core.calendars import Calendar
from atalaia.core.errors import InputError
from atalaia.core.notes import Message, warn
from atalaia.core.places import Matching, Places
from atalaia.core.runs import latest
from atalaia.core.series import View
from atalaia.read.file_notes import FileNotes
from atalaia.read.values.numbers import read_numbers
from atalaia.read.vocabulary import POPULATION, words

_PEOPLE = re.compile(rf"(total )?{POPULATION.pattern}( ?[0-9]{{4}}| total| residente)?")
_UNLISTED = 0.2  # the share of people in places with no row, from which the map may be too wide
_MOST_CASES = 10**9  # that NumPy can shuffle
_FRESH = 4  # the last periods, of which one must be known for most places


@dataclass(frozen=True)
class Prepared:
    task: Task
    last: int  # the position of the newest period scanned
    reported: Floats  # as the task's counts
    notes: tuple[Message, ...] = ()


@dataclass(frozen=True)
class Rows:
    """A row for each unit of the map, then one for each label that is on none."""

    of_series: Ints
    count: int

    @classmethod
    def of(cls, view: View, matching: Matching) -> "Rows":
        rows = np.array(
            [matching.unit_of_label.get(str(label), -1) for (label,) in view.strata.labels]
        )
        astray = int((rows < 0).sum())
        rows[rows < 0] = len(matching.keys) + np.arange(astray)
        return cls(rows, len(matching.keys) + astray)

    def summed(self, values: Floats) -> Floats:
        sums = np.zeros((self.count, *values.shape[1:]))
        np.add.at(sums, self.of_series, np.nan_to_num(values))
        return sums


def published_task(
    view: View,
    matching: Matching,
    first: int,
    duration: int,
    needs_people: bool,
    listed: Floats | None,
) -> Prepared:
    """Of the counts as reported, from position `first` on."""
    rows, counts = Rows.of(view, matching), view.counts()[:, first:]
    if counts.min() < 0 or (counts != counts.round()).any() or counts.sum() >= _MOST_CASES:
        raise InputError("clusters.not_whole")
    if (blank := view.lack.some[:, first:]).any():
        raise InputError("clusters.blank_counts", cells=blank.sum())
    if counts.shape[1] <= duration and not needs_people:
        raise InputError(
            "clusters.short_span", periods=counts.shape[1], period=view.period, duration=duration
        )
    counts = rows.summed(counts)[:, ::-1]
    people = _population(view, matching, rows, listed)[:, first:][:, ::-1] if needs_people else None
    task = Task(counts, min(duration, counts.shape[1]), people)
    return Prepared(task, len(view.timeline) - 1, counts)


def _population(view: View, matching: Matching, rows: Rows, listed: Floats | None) -> Floats:
    """[row, period] of person-days: from the data, and where they have none, from `listed`."""
    counts = view.counts()
    own = Cases.of_rates(view, counts).population
    if own is None and listed is None:
        raise InputError("clusters.no_population")
    people, units = rows.summed(np.zeros(counts.shape) if own is None else own), len(matching.keys)
    if listed is not None:
        by_unit = np.bincount(matching.unit_of_place, listed, rows.count)
        people = np.where(people > 0, people, by_unit[:, None])
    cases, today = rows.summed(counts).sum(axis=1)[:units], people[:units, -1]
    if len(lacking := np.flatnonzero((today == 0) & (cases > 0))):
        raise InputError(
            "clusters.lack_population", names=[matching.keys[each] for each in lacking]
        )
    if unknown := int((today == 0).sum()):
        warn("clusters.no_people", places=unknown)
    if (
        unlisted := 1 - people[np.unique(rows.of_series), -1].sum() / people[:, -1].sum()
    ) > _UNLISTED:
        warn("clusters.people_without_rows", share=unlisted)
    # The first and last periods may have had fewer days to gather cases in.
    starts, ends, is_short = view.timeline.starts, view.timeline.ends, view.cut_short()
    if is_short[0]:
        starts[0] = max(starts[0], np.datetime64(view.events.first("date")))
    if is_short[-1]:
        ends[-1] = min(ends[-1], np.datetime64(view.as_of))
    return np.asarray(people * ((ends - starts).astype(np.int64) + 1))


def listed_population(places: Places, column: str | None, decimal: str | None) -> Floats | None:
    """[place]: from the file of places, if it has the column named or one called so."""
    names = [name for name in places.attributes if name == column] or [
        name for name in places.attributes if _PEOPLE.fullmatch(words(name))
    ]
    if len(names) > 1:
        raise InputError("clusters.several_populations", names=names)
    for name in names:
        numbers = read_numbers(
            places.attributes[name], name, decimal, None, FileNotes(places.source)
        )
        return np.array([max(each or 0, 0) for each in numbers], dtype=float)
    return None


def auto_task(cases: Cases, calendar: Calendar, matching: Matching, duration: int) -> Prepared:
    """Up to the last period that is known, or well estimated, for most places."""
    view, inputs = cases.view, inputs_of(cases, calendar)
    rows, values = Rows.of(view, matching), inputs.whole
    last = int(latest(np.isfinite(values).mean(axis=0) >= 0.5)[-1])
    if last < len(view.timeline) - max(_FRESH, duration):
        raise InputError("clusters.no_recent_counts")
    first = max(last + 1 - duration, 0)
    usual, scanned = usual_counts(inputs, first, last + 1), np.s_[:, first : last + 1]
    is_fitted = np.isfinite(usual.mean.sum(axis=1))
    if not is_fitted.any():
        raise InputError("clusters.no_baseline", duration=duration, period=view.period)
    known = np.isfinite(values[scanned]) & is_fitted[:, None]
    mean = np.where(known, usual.mean, 0)
    beyond = divide(usual.dispersion - 1, mean)
    shared = np.minimum(divide(usual.dispersion, mean) * usual.correlation[:, None], beyond)
    lasting = np.where(known, shared + usual.link_variance, 0)

    # Several labels of one place add their means, and the variances beyond Poisson's.
    means = rows.summed(mean)
    scatter = divide(rows.summed((beyond - shared) * mean**2), means**2)
    lasting = divide(rows.summed(lasting * mean**2).sum(axis=1), (means**2).sum(axis=1))
    baseline = Usual(
        means[:, ::-1], scatter[:, ::-1], lasting, np.maximum(rows.summed(usual.freedom), 4)
    )
    counts, reported = (
        rows.summed(each[scanned] * known)[:, ::-1] for each in (values, cases.reported)
    )
    notes = cases.notes
    if unjudged := int((~known[:, -1]).sum()):
        notes += (Message("clusters.unjudged", places=unjudged),)
    return Prepared(Task(counts, last + 1 - first, usual=baseline), last, reported, notes)
