"""CSV and its kin, read in pieces so that neither its size nor one broken row matters.

Polars splits the well-formed lines. It would fail on a stray quote, or silently join the rows
between two of them, so the other lines are taken one by one.
"""

import csv
import re
from collections.abc import Callable, Iterator, Sequence
from functools import lru_cache, partial
from itertools import count, islice
from typing import TypeVar

import polars as pl

from atalaia.core.notes import Message, Phrase
from atalaia.read import limits
from atalaia.read.bytes.blobs import Blob
from atalaia.read.bytes.text import line_batches
from atalaia.read.file_notes import FileNotes
from atalaia.read.grid.header import HEAD_ROWS, TAIL_ROWS, find_header, footer_rows, is_value
from atalaia.read.grid.table import FAULT, NO_FAULT, ROW, Table, text_frame

T = TypeVar("T")
_SEPARATORS = {"\t": "tabs", ";": "semicolons", "|": "bars", ",": "commas"}
# By judgement.
_LINES_IN_A_ROW = 100  # at most; a quoted cell may hold line breaks
_LINES_JUDGED = 60  # for the separator
_MOST_SHORT_ROWS = 0.1  # share; with more, the writer leaves out blank cells at the end
_WIDEST_PATTERN = 600  # columns; past this, separators are counted and not matched
_FEW_CELLS = 30_000  # Python splits so many before Polars has compiled its patterns


def read_delimited(
    blob: Blob, encoding: str | None, notes: FileNotes, *, is_small: bool = False
) -> Table:
    """A file that `is_small` is split once, however often its rows are asked for."""
    all_lines = partial(line_batches, blob, encoding, notes)
    all_lines_again = _replayed(all_lines) if is_small else all_lines
    head: list[str] = []
    for lines in all_lines_again():
        head += lines.head(HEAD_ROWS - len(head)).to_list()
        if len(head) == HEAD_ROWS:
            break
    if sum(line.count("\0") for line in head) > len(head):
        raise notes.error("grid.zero_bytes")
    if head and (stated := re.fullmatch(r'"?sep=([ -~\t])"?[,;]*', head[0])):
        separator, head[0] = stated[1], ""
    else:
        separator = _separator(head)
    named = _SEPARATORS.get(separator, repr(separator))
    notes.facts["Format"] = Phrase("read.separated_by", separator=named)
    rows = [split(line, separator) for line in head]
    _join_broken_header(head, rows, separator)
    header = find_header(rows, notes)
    body = [row for row in rows[header.end :] if any(map(is_value, row))]
    short = sum(len(row) < len(header.names) for row in body)
    ragged = short > max(1, len(body) * _MOST_SHORT_ROWS)
    splitter = _Splitter(header.names, separator, ragged)

    def batches(wanted: Sequence[str]) -> Iterator[pl.DataFrame]:
        held, first = pl.Series(dtype=pl.String), 1
        for lines in all_lines_again():
            held = pl.concat([held, lines])
            skipped = min(max(header.end + 1 - first, 0), len(held))
            held, first = held[skipped:], first + skipped
            if len(held) > 2 * TAIL_ROWS:
                frame, used = splitter.split(held, len(held) - TAIL_ROWS, first, wanted)
                held, first = held[used:], first + used
                yield frame
        last_lines = held.tail(TAIL_ROWS).to_list()
        tail = [split(line, separator) for line in last_lines]
        if any('"' in line for line in last_lines):
            tail = splitter.without_open_quotes(last_lines, tail)
        held = held.head(len(held) - footer_rows(tail, len(header.names), notes))
        yield splitter.split(held, len(held), first, wanted)[0]

    if not is_small:
        return Table(header.names, batches, header.titles, separator)
    frames = _replayed(partial(batches, header.names))

    def held_batches(wanted: Sequence[str]) -> Iterator[pl.DataFrame]:
        return (pl.DataFrame([frame[n] for n in (ROW, FAULT, *wanted)]) for frame in frames())

    return Table(header.names, held_batches, header.titles, separator, is_held=True)


def _replayed(make: Callable[[], Iterator[T]]) -> Callable[[], Iterator[T]]:
    """Each item is made when it is first asked for, and then kept."""
    made: list[T] = []
    rest = make()

    def items() -> Iterator[T]:
        nonlocal rest
        for at in count():
            if at == len(made):
                try:
                    made.append(next(rest))
                except StopIteration:
                    return
                except BaseException:
                    rest = islice(make(), at, None)  # or the fault would pass for the end
                    raise
            yield made[at]

    return items


def split(line: str, separator: str) -> list[str]:
    if '"' not in line:
        return [cell.strip() for cell in line.split(separator, limits.COLUMNS + 1)]
    try:
        cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True))
    except (csv.Error, ValueError):
        return [line]
    if len(cells) == 1 and separator in cells[0] and '"' in cells[0] and len(cells[0]) < len(line):
        return split(cells[0], separator)  # a spreadsheet took the whole line for one cell
    return [cell.strip() for cell in cells]


def _separator(lines: list[str]) -> str:
    def score(separator: str) -> float:
        rows = [split(line, separator) for line in lines[:_LINES_JUDGED] if line.strip()]
        data = [p for p, row in enumerate(rows) if len(row) > 1 and any(map(is_value, row))]
        # Decimal commas split the rows too, but not the header above them.
        headed = any(len(row) > 1 for row in rows[max(data[0] - 1, 0) : data[0]]) if data else False
        return len(data) + 0.5 * headed + 0.1 * (bool(rows) and len(rows[0]) > 1)

    used = [separator for separator in _SEPARATORS if any(separator in line for line in lines)]
    return max(used, key=score) if len(used) > 1 else (*used, ",")[0]


def _join_broken_header(lines: list[str], rows: list[list[str]], separator: str) -> None:
    """Puts a header with line breaks in its cells on its last line."""
    for start, line in enumerate(lines):
        if any(map(is_value, rows[start])):
            return
        if line.count('"') % 2:
            ends = [p for p in range(start + 1, len(lines)) if lines[p].count('"') % 2]
            if ends and not any(is_value(c) for row in rows[start : ends[0]] for c in row):
                joined = split(" ".join(lines[start : ends[0] + 1]), separator)
                rows[start : ends[0] + 1] = [[""]] * (ends[0] - start) + [joined]
            return


class _Splitter:
    """Splits the lines under a header into its columns. A ragged file's rows may be short."""

    def __init__(self, names: tuple[str, ...], separator: str, ragged: bool) -> None:
        self.names, self.separator, self.ragged = names, separator, ragged
        self._mark = rf"\x{ord(separator):02x}"
        self._cell = rf'(?:"(?:[^"]|"")*"|[^"{self._mark}]*)'
        self._well_quoted = re.compile(rf"{self._cell}(?:{self._mark}{self._cell})*")
        self._filled = rf'[^\s"\x00\x1a{self._mark}]'

    def split(
        self, lines: pl.Series, stop: int, first: int, wanted: Sequence[str]
    ) -> tuple[pl.DataFrame, int]:
        """The rows that start in `lines[:stop]`, and the number of lines that they take."""
        if 0 < stop * len(self.names) <= _FEW_CELLS:
            plain = self._plain_rows(lines.head(stop).to_list(), first, wanted)
            if plain is not None:
                return plain, stop
        line = pl.col("line")
        frame = (
            lines.head(stop)
            .to_frame("line")
            .with_row_index("at")
            .lazy()
            .filter(line.str.contains(self._filled))
            .with_columns(regular=self._is_regular(line))
            .collect()
        )
        irregular = frame.filter(~pl.col("regular"))["at"]
        odd, joined, used = self._odd_rows(lines, irregular, first, wanted)
        frame = frame.filter("regular", ~pl.col("at").is_in(joined))
        if frame.is_empty():
            return odd, max(stop, used)
        cells = pl.scan_csv(
            ("\n" + frame["line"].str.join("\n").item() + "\n").encode(),
            has_header=False,
            skip_lines=1,  # so that no cell is taken for the mark of a compressed file
            separator=self.separator,
            schema=dict.fromkeys(self.names, pl.String),
            truncate_ragged_lines=True,
            missing_columns="insert",
            extra_columns="ignore",
        )
        regular = frame.select((pl.col("at").cast(pl.Int64) + first).alias(ROW), NO_FAULT)
        regular = regular.hstack(cells.select(wanted).collect().get_columns())
        return pl.concat([regular, odd]).sort(ROW) if odd.height else regular, max(stop, used)

    def _plain_rows(
        self, lines: list[str], first: int, wanted: Sequence[str]
    ) -> pl.DataFrame | None:
        """None unless each line is a whole row, with no quotes."""
        width, text = len(self.names), self.separator.join(lines)
        if '"' in text or {line.count(self.separator) for line in lines} != {width - 1}:
            return None
        if not all(map(re.compile(self._filled).search, lines)):
            return None
        cells = [cell or None for cell in text.split(self.separator)]
        columns = {name: cells[self.names.index(name) :: width] for name in wanted}
        return text_frame(list(range(first, first + len(lines))), columns)

    def without_open_quotes(self, lines: list[str], rows: list[list[str]]) -> list[list[str]]:
        """`rows`, with a row that spans lines repeated on each, lest they look like notes."""
        for start in range(len(lines)):
            if (spanning := self._spanning(lines[start : start + _LINES_IN_A_ROW])) is not None:
                cells, length = spanning
                rows[start : start + length] = [cells] * length
        return rows

    def _is_regular(self, line: pl.Expr) -> pl.Expr:
        others = len(self.names) - 1
        if others > _WIDEST_PATTERN:
            marks = line.str.count_matches(self.separator, literal=True)
            return (marks == others) & ~line.str.contains('"', literal=True)
        repeats = f"{{{0 if self.ragged else others},{others}}}"
        return line.str.contains(
            rf'^{self._cell}(?:{self._mark}{self._cell}){repeats}(?:{self._mark}(?:"")?)*$'
        )

    def _odd_rows(
        self, lines: pl.Series, positions: pl.Series, first: int, wanted: Sequence[str]
    ) -> tuple[pl.DataFrame, list[int], int]:
        """The rows that start on some lines, the further lines that they take, and their end."""
        texts = lines.to_list() if len(positions) else []
        places = [self.names.index(name) for name in wanted]
        columns: dict[str, list[str | None]] = {name: [] for name in wanted}
        joined: list[int] = []
        numbers, faults, end = [], [], 0
        for at in positions:
            if at < end:
                continue
            spanning = self._spanning(texts[at : at + _LINES_IN_A_ROW])
            cells, length = spanning or (split(texts[at], self.separator), 1)
            end = at + length
            joined += range(at + 1, end)
            numbers.append(first + at)
            faults.append(self._fault(cells))
            for column, place in zip(columns.values(), places, strict=True):
                column.append(cells[place] if place < len(cells) else None)
        return text_frame(numbers, columns, faults), joined, end

    def _spanning(self, lines: list[str]) -> tuple[list[str], int] | None:
        """The cells of a row that goes on over several lines, and how many."""
        if not lines[0].count('"') % 2:
            return None
        last = next((p for p in range(1, len(lines)) if lines[p].count('"') % 2), None)
        if last is None or not self._well_quoted.fullmatch(text := " ".join(lines[: last + 1])):
            return None
        # Whole rows between the quotes show that they are two slips and not one cell.
        if self._looks_whole(lines[0]) and any(map(self._looks_whole, lines[1 : last + 1])):
            return None
        cells = split(text, self.separator)
        return None if self._fault(cells) else (cells, last + 1)

    def _looks_whole(self, line: str) -> bool:
        cells = split(line.replace('"', ""), self.separator)
        return len(cells) == len(self.names) and any(map(is_value, cells))

    def _fault(self, cells: list[str]) -> str | None:
        width = len(self.names)
        if any(cells[width:]) or (len(cells) < width and not self.ragged):
            return _wrong_width(width, len(cells))
        return None


@lru_cache(maxsize=256)
def _wrong_width(width: int, cells: int) -> str:
    return str(Message("grid.fault_width", width=width, cells=cells))
