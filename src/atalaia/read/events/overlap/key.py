"""The key of a table of counts: its period, and the columns that truly divide it."""

import math
import re
from collections.abc import Callable, Collection, Iterable
from dataclasses import dataclass, replace

import numpy as np
import polars as pl

from atalaia.core.arrays import Flags, Ints
from atalaia.read.events.overlap.columns import (
    PIECE,
    Column,
    Overlap,
    combined,
    day_codes,
    distinct,
    numbered,
    period_in,
)
from atalaia.read.file_notes import FileNotes, counted
from atalaia.read.grid.table import ROW
from atalaia.read.vocabulary import HOUSEKEEPING, words

PLACE_AMONG_REPEATS = "\x01the order of repeated rows"
_EDITION = re.compile(rf"\b(flags?|revis\w+|vintage|release|edition)\b|{HOUSEKEEPING.pattern}")
_STAGE = re.compile(r"provis\w+|prelimin\w+|revis\w+|final|definit\w+|unknown")


@dataclass(frozen=True)
class Key:
    frame: pl.DataFrame
    columns: list[Column]
    repeats: Overlap | None = None  # to raise, unless the books show the namesakes to be different


def find_key(
    frame: pl.DataFrame,
    names: list[str],
    named: Collection[str],
    spare: Callable[[], list[pl.Series]],
    repeats: str | None,
    has_deliveries: bool,
    notes: FileNotes,
) -> Key:
    """`spare` gives the columns that did not look like labels, in case `names` are not enough."""
    times = combined([*day_codes(frame), *_piece_codes(frame)], frame.height)
    varied = [column for name in names if len((column := Column.of(frame[name])).labels) > 1]
    columns = [each for each in varied if each.name in named or not _is_of_editions(each)]
    key = _key(times, columns)
    if distinct(key) < frame.height and repeats != "add" and (frame["count"] != 1).any():
        found = _dividers(key, distinct(times), map(Column.of, spare()))
        if editions := [each for each in found if _is_of_editions(each)]:
            raise Overlap(
                f"{notes.name}: the table comes once for each value of {editions[0].title!r}. "
                f'Choose one with --where "{editions[0].title}={editions[0].labels[-1]}".'
            )
        columns += found
        key = _key(times, columns)
    columns = _without_dependents(times, columns, named, distinct(key))
    notes.facts.setdefault("Key", ", ".join(["the period", *(each.title for each in columns)]))
    if distinct(key) == frame.height or repeats == "add":
        return Key(frame, columns)
    return _Repeats(frame, times, columns, numbered(key), has_deliveries, notes).settled(repeats)


def _piece_codes(frame: pl.DataFrame) -> list[Ints]:
    return [(frame[PIECE] - frame[PIECE].min()).to_numpy()] if PIECE in frame else []


def _key(times: Ints, columns: list[Column]) -> Ints:
    return combined([times, *(column.codes for column in columns)], len(times))


def _is_of_editions(column: Column) -> bool:
    """Whether its values are versions of one count, such as provisional and final."""
    are_stages = all(_STAGE.fullmatch(words(label)) for label in column.labels[:9])
    return are_stages or bool(_EDITION.search(words(column.title)))


def _dividers(key: Ints, periods: int, spare: Iterable[Column]) -> list[Column]:
    """The fewest columns that tell the repeats apart, in most periods and not by chance in one."""
    rows, found = len(key), list[Column]()
    repeats = left = rows - distinct(key)
    for column in sorted(spare, key=lambda column: len(column.labels)):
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
    times: Ints
    columns: list[Column]
    key: Ints
    has_deliveries: bool
    notes: FileNotes

    def settled(self, asked: str | None) -> Key:
        frame, key = self.frame, self.key
        counts = frame["count"].fill_null(0).to_numpy()
        turns = pl.DataFrame({"key": key}).select(pl.int_range(pl.len()).over("key"))
        turn = turns.to_series().to_numpy()
        sizes = np.bincount(key)
        if asked is not None:
            return self._keeping(turn == (0 if asked == "first" else sizes[key] - 1))
        # A negative row is a correction, and a zero adds nothing.
        is_repeated = np.bincount(key, counts > 0) > 1
        if not is_repeated.any() or counts.max() <= 1:
            return Key(frame, self.columns)
        rows = is_repeated[key] & (counts > 0)
        copies = _copies(key[rows], counts[rows])
        # Two reports of one day may well be two deliveries, unless they are the same.
        are_deliveries = self.has_deliveries and len(copies) <= is_repeated.sum() / 2
        if are_deliveries or self._are_increments(is_repeated):
            if len(copies) > is_repeated.sum() / 2 and copies.filter(copies > 3).n_unique() >= 5:
                raise self._refusal(rows)
            self.notes.warn(
                f"{counted(int(rows.sum()), 'row')} share their date and labels with another, "
                "and were added up as increments. If they are copies, give --repeats first."
            )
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
        reason = "its date and labels are those of another row"
        dropped = self.frame.filter(~kept)
        self.notes.reject(dropped[ROW], reason)
        self.notes.warn(f"set aside {counted(dropped.height, 'row')}: {reason}.")
        columns = [replace(column, codes=column.codes[kept]) for column in self.columns]
        return Key(self.frame.filter(kept), columns)

    def _refusal(self, repeated: Flags) -> Overlap:
        first = int(repeated.argmax())
        rows = self.frame.filter(repeated & (self.key == self.key[first])).head(2)
        cell = [f"{c.title} {c.labels[c.codes[first]]!r}" for c in self.columns]
        others = len(np.unique(self.key[repeated])) - 1
        return Overlap(
            f"{self.notes.name}: rows {rows[ROW][0]} and {rows[ROW][1]} are both of "
            f"{', '.join([period_in(rows), *cell])}, with the counts "
            f"{rows['count'][0]:,.12g} and {rows['count'][1]:,.12g}"
            + (f" ({counted(others, 'more such repeat')})" if others else "")
            + ". Their sum may count events twice. Correct the file, or give --repeats first or "
            "--repeats last to keep one of them, or --repeats add if they are different events."
        )


def _copies(key: Ints, counts: np.ndarray) -> pl.Series:
    """The count of each key whose rows all have the same."""
    rows, count = pl.DataFrame({"key": key, "count": counts}), pl.col("count")
    return rows.filter(count.n_unique().over("key") == 1).unique("key")["count"]


def _with_namesakes(column: Column, turn: Ints) -> Column:
    """A label that comes twice in every period is two, such as a state and its capital."""
    pairs = pl.Series(column.codes * (turn.max() + 1) + turn)
    found = Column.of(pairs)
    origins = [int(label) // (int(turn.max()) + 1) for label in found.labels]
    dependents = {name: [each[at] for at in origins] for name, each in column.dependents.items()}
    return Column(column.name, [column.labels[at] for at in origins], found.codes, dependents)
