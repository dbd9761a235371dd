"""The key of a table of counts: its period, and the columns that truly divide it."""

import math
import re
from collections.abc import Callable, Collection, Iterable
from dataclasses import dataclass, replace

import numpy as np
import polars as pl

from atalaia.core.arrays import Flags, Ints
from atalaia.core.errors import InputError
from atalaia.core.notes import Message, Phrase
from atalaia.read.events.ordering import combined, distinct, numbered
from atalaia.read.events.overlap.columns import PIECE, Column, day_codes, period_in
from atalaia.read.file_notes import FileNotes
from atalaia.read.grid.table import ROW
from atalaia.read.vocabulary import HOUSEKEEPING, words

PLACE_AMONG_REPEATS = "\x01the order of repeated rows"
_EDITION = re.compile(rf"\b(flags?|revis\w+|vintage|release|edition)\b|{HOUSEKEEPING.pattern}")
_STAGE = re.compile(r"provis\w+|prelimin\w+|revis\w+|final|definit\w+|unknown")


@dataclass(frozen=True)
class Labels:
    """The columns of labels, by their names in the frame."""

    names: list[str]
    named: Collection[str]  # by --by
    are_stored: bool  # so that even those named will be added up
    has_deliveries: bool  # beside a column of report dates, each row is an increment
    others: Callable[[pl.DataFrame], list[pl.Series]]  # for these rows, if `names` are not enough


@dataclass(frozen=True)
class Key:
    frame: pl.DataFrame
    columns: list[Column]
    refusal: InputError | None = None  # to raise, unless the books tell the namesakes apart


def find_key(frame: pl.DataFrame, labels: Labels, repeats: str | None, notes: FileNotes) -> Key:
    pieces = [(frame[PIECE] - frame[PIECE].min()).to_numpy()] if PIECE in frame else []
    times = combined([*day_codes(frame), *pieces], frame.height)
    varied = [column for name in labels.names if len((column := Column.of(frame[name])).labels) > 1]
    columns = [each for each in varied if each.name in labels.named or not _is_of_editions(each)]
    key = _key(times, columns)
    if distinct(key) < frame.height and repeats != "add" and (frame["count"] != 1).any():
        found = _dividers(key, distinct(times), map(Column.of, labels.others(frame)))
        for column in filter(_is_of_editions, found):
            raise notes.error("events.editions", title=column.title, last=column.labels[-1])
        columns += found
        key = _key(times, columns)
    cells = distinct(key)
    columns = _without_dependents(times, columns, labels.named, cells)
    titles = [Message("read.the_period"), *(each.title for each in columns)]
    notes.facts.setdefault("Key", Phrase("core.list", items=titles))
    if cells == frame.height or repeats == "add":
        return Key(frame, columns)
    return _Repeats(frame, columns, numbered(key), notes).settled(repeats, labels.has_deliveries)


def _key(times: Ints, columns: list[Column]) -> Ints:
    return combined([times, *(column.codes for column in columns)], len(times))


def _is_of_editions(column: Column) -> bool:
    """Whether its values are versions of one count, such as provisional and final."""
    are_stages = all(_STAGE.fullmatch(words(label)) for label in column.labels[:9])
    return are_stages or bool(_EDITION.search(words(column.title)))


def _dividers(key: Ints, periods: int, others: Iterable[Column]) -> list[Column]:
    """The fewest columns that tell the repeats apart, in most periods and not by chance in one."""
    rows, found = len(key), list[Column]()
    repeats = left = rows - distinct(key)
    for column in sorted(others, key=lambda column: len(column.labels)):
        finer = combined([key, column.codes], rows)
        gain = left - (rows - distinct(finer))
        if gain >= max(periods / 2, 2) and len(column.labels) <= rows / 2:
            key, found, left = finer, [*found, column], left - gain
    return found if left <= repeats / 20 else []


def _without_dependents(
    times: Ints, columns: list[Column], named: Collection[str], rows: int
) -> list[Column]:
    kept = list(columns)
    for column in sorted(columns, key=lambda each: (len(each.labels), each.name in named)):
        others = [other for other in kept if other is not column]
        if others and distinct(_key(times, others)) == rows:
            kept = others
    idle = [column for column in columns if column not in kept]
    return [replace(column, dependents=_dependents(column, idle)) for column in kept]


def _dependents(column: Column, others: list[Column]) -> dict[str, list[str]]:
    found = {}
    for other in others:
        codes = np.zeros(len(column.labels), dtype=np.int64)
        codes[column.codes] = other.codes
        if (codes[column.codes] == other.codes).all():
            found[other.name] = [other.labels[code] for code in codes]
    return found


@dataclass(frozen=True)
class _Repeats:
    frame: pl.DataFrame
    columns: list[Column]
    key: Ints
    notes: FileNotes

    def settled(self, asked: str | None, has_deliveries: bool) -> Key:
        frame, key = self.frame, self.key
        counts = frame["count"].fill_null(0).to_numpy()
        cells = pl.DataFrame({"key": key, "count": counts})
        turn = cells.select(pl.int_range(pl.len()).over("key")).to_series().to_numpy()
        sizes = np.bincount(key)
        if asked is not None:
            return self._keeping(turn == (0 if asked == "first" else sizes[key] - 1))
        # A negative row is a correction, and a zero adds nothing.
        is_repeated = np.bincount(key, counts > 0) > 1
        if not is_repeated.any() or counts.max() <= 1:
            return Key(frame, self.columns)
        rows = is_repeated[key] & (counts > 0)
        are_equal = pl.col("count").n_unique().over("key") == 1
        copies = cells.filter(rows).filter(are_equal).unique("key")["count"]
        # Two reports of one day may well be two deliveries, unless they are the same.
        are_deliveries = has_deliveries and len(copies) <= is_repeated.sum() / 2
        if are_deliveries or self._are_increments(is_repeated):
            if len(copies) > is_repeated.sum() / 2 and copies.filter(copies > 3).n_unique() >= 5:
                raise self._refusal(rows)
            self.notes.warn("events.increments", rows=int(rows.sum()))
            if sizes.min() < sizes.max() or sizes.max() < 3:
                return Key(frame, self.columns)
            # Their labels may have been lost, and one of them may be the total.
            places = [f"number {place + 1}" for place in range(sizes.max())]
            return Key(frame, [*self.columns, Column(PLACE_AMONG_REPEATS, places, turn)])
        refusal, series = self._refusal(rows), self._series()
        always = np.bincount(series, sizes[key] > 1) >= 0.9 * np.bincount(series)
        if not self.columns or not always[series[rows]].all():
            raise refusal
        widest = max(self.columns, key=lambda column: len(column.labels))
        columns = [_with_namesakes(c, turn) if c is widest else c for c in self.columns]
        return Key(frame, columns, refusal)

    def _series(self) -> Ints:
        return numbered(combined((column.codes for column in self.columns), self.frame.height))

    def _are_increments(self, is_repeated: Flags) -> bool:
        """Rows that fall on keys by chance repeat about as often as the table is full."""
        days = self.frame["date"].to_physical().unique().sort().to_numpy()
        periods = np.ptp(days) // np.diff(days).min() + 1 if len(days) > 1 else 1
        delays = math.prod(int(codes.max()) + 1 for codes in day_codes(self.frame)[1:])
        full = len(is_repeated) / (periods * delays * (self._series().max() + 1))
        is_full = full >= 1 or (self.frame["count"] == 0).any()
        expected = 1 if is_full else 1 + math.log1p(-full) * (1 - full) / full
        return bool(is_repeated.mean() > expected / 3)

    def _keeping(self, kept: Flags) -> Key:
        reason, rows = Message("events.repeat"), self.frame[ROW].filter(~kept)
        self.notes.reject(rows, reason)
        self.notes.warn("events.repeats_set_aside", rows=len(rows), reason=reason)
        columns = [replace(column, codes=column.codes[kept]) for column in self.columns]
        return Key(self.frame.filter(kept), columns)

    def _refusal(self, repeated: Flags) -> InputError:
        first = int(repeated.argmax())
        rows = self.frame.filter(repeated & (self.key == self.key[first])).head(2)
        labels = ((each.title, each.labels[each.codes[first]]) for each in self.columns)
        cell = [period_in(rows), *(Message("events.label", title=t, label=x) for t, x in labels)]
        others = len(np.unique(self.key[repeated])) - 1
        more = Message("events.more_repeats", repeats=others) if others else ""
        lines, counts = rows[ROW].to_list(), rows["count"].to_list()
        return self.notes.error("events.repeated", rows=lines, cell=cell, counts=counts, more=more)


def _with_namesakes(column: Column, turn: Ints) -> Column:
    """A label that comes twice in every period is two, such as a state and its capital."""
    most = int(turn.max()) + 1
    found = Column.of(pl.Series(column.codes * most + turn))
    origins = [int(label) // most for label in found.labels]
    dependents = {name: [each[at] for at in origins] for name, each in column.dependents.items()}
    return Column(column.name, [column.labels[at] for at in origins], found.codes, dependents)
