"""A table of text cells that can be read in batches, whatever format it came from."""

import re
from collections import Counter
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from itertools import islice

import polars as pl

from atalaia.read import limits

# No header can take these names, because control characters are removed from headers.
ROW = "\x01row"  # the number that the user sees in the file
FAULT = "\x01fault"  # why a row could not be split into cells, or null
ORIGIN = "\x01origin"  # in an unfolded cross-table, the column that held the cell
DELAYS = "delay of the column"  # in an unfolded triangle

NO_FAULT = pl.lit(None, pl.String).alias(FAULT)

# By judgement: the rows, and the distinct cells among them, from which a column is judged.
SAMPLE_ROWS, _SAMPLE_CELLS = 2_000, 100
_CELLS_PER_STRAY = 5  # with more lone cells than one in so many, they are no slips; by judgement
_DBF_TYPE = re.compile(r"(?<=\w),([CN](,[0-9]+){1,2}|[DL])$")  # as LibreOffice heads a .dbf


@dataclass(frozen=True)
class Table:
    columns: tuple[str, ...]
    # Gives frames with ROW, FAULT and the columns asked for. The first frame is small.
    batches: Callable[[Sequence[str]], Iterator[pl.DataFrame]]
    titles: tuple[str, ...] = ()
    separator: str | None = None
    unfolded: bool = False
    sample_rows: int = SAMPLE_ROWS
    is_held: bool = False  # a small file in memory: reading it again costs, and says, nothing
    # What later stages have made of each column.
    judged: dict[object, object] = field(default_factory=dict, init=False, compare=False)
    _samples: dict[str, list[str]] = field(default_factory=dict, init=False, compare=False)
    _tallies: dict[str, Counter[str]] = field(default_factory=dict, init=False, compare=False)

    @classmethod
    def of(
        cls,
        frame: pl.DataFrame,
        titles: tuple[str, ...] = (),
        separator: str | None = None,
        unfolded: bool = False,
    ) -> "Table":
        """A table held in memory. `frame` has ROW, and may have FAULT."""
        if FAULT not in frame.columns:
            frame = frame.with_columns(NO_FAULT)
        columns = tuple(name for name in frame.columns if name not in (ROW, FAULT, ORIGIN))

        def batches(wanted: Sequence[str]) -> Iterator[pl.DataFrame]:
            yield frame.select(ROW, FAULT, *wanted)

        return cls(columns, batches, titles, separator, unfolded)

    @cached_property
    def head(self) -> pl.DataFrame:
        """The first sound rows, from which the meaning of each column is judged."""
        for batch in self.batches(self.columns):
            if batch.height:
                has_faults = batch[FAULT].null_count() < batch.height
                sound = batch.filter(pl.col(FAULT).is_null()) if has_faults else batch
                return (sound if sound.height else batch).head(self.sample_rows)
        return pl.DataFrame(schema=dict.fromkeys(self.columns, pl.String))

    def sample(self, column: str) -> list[str]:
        """Some distinct cells of a column, in file order, blanks left out."""
        if column not in self._samples:
            cells = islice(self._tally(column), _SAMPLE_CELLS)
            self._samples[column] = [text for cell in cells if (text := cell.strip())]
        return self._samples[column]

    def strays(self, column: str) -> set[str]:
        """The cells that come only once, in a column of which nearly all the others repeat."""
        tally = self._tally(column)
        once = [cell for cell, times in tally.items() if cell and times == 1]
        filled = tally.total() - tally[""]
        return set(map(str.strip, once)) if _CELLS_PER_STRAY * len(once) < filled else set()

    def _tally(self, column: str) -> Counter[str]:
        """In file order."""
        if column not in self._tallies:
            cells = self.head[column]
            if len(cells) <= SAMPLE_ROWS:
                tally = Counter(cells.to_list())
            else:
                times = cells.to_frame("cell").group_by("cell", maintain_order=True).len()
                tally = Counter(dict(times.rows()))
            del tally[None]
            self._tallies[column] = tally
        return self._tallies[column]

    def whole(self, name: str) -> pl.DataFrame:
        """All the rows. `name` is the file's, for the error if they are too many."""
        frames, cells = [], 0
        for batch in self.batches(self.columns):
            frames.append(batch)
            cells += batch.height * len(self.columns)
            limits.require_at_most(name, cells, limits.GRID_CELLS, "read.too_many_to_unfold")
        return pl.concat(frames)


def column_names(cells: Sequence[object]) -> tuple[str, ...]:
    """Distinct, printable names that Polars will not take for patterns."""
    names: dict[str, None] = {}
    for position, cell in enumerate(cells, start=1):
        text = "".join(c if c.isprintable() else " " for c in ("" if cell is None else str(cell)))
        text = _DBF_TYPE.sub("", text)
        name = " ".join(text.split()) or f"column {position}"
        if name == "*" or (name.startswith("^") and name.endswith("$")):
            name = f"({name})"
        while name in names:
            name = f"{name} (column {position})"
        names[name] = None
    return tuple(names)


def text_frame(
    rows: Sequence[int],
    cells: Mapping[str, Sequence[str | None]],
    faults: Sequence[str | None] | None = None,
) -> pl.DataFrame:
    columns = {ROW: rows, FAULT: faults or [None] * len(rows), **cells}
    return pl.DataFrame(
        [pl.Series(n, each, pl.Int64 if n == ROW else pl.String) for n, each in columns.items()]
    )


def unmistakable(number: pl.Expr) -> pl.Expr:
    """The text of a typed number, such that 1.234 cannot be taken for a thousand and more."""
    return number.str.replace(r"\.0*$", "").str.replace(r"(\.[0-9]{3})$", "${1}0")
