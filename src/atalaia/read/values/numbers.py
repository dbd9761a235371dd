"""Columns of numbers, with either decimal mark and any usual thousands mark."""

import re
import unicodedata
from collections.abc import Sequence

import polars as pl

from atalaia.core.arrays import Floats
from atalaia.core.blanks import UNBOUNDED
from atalaia.core.notes import Phrase
from atalaia.read.file_notes import FileNotes
from atalaia.read.vocabulary import MISSING, unaccented

_NOT_AVAILABLE = frozenset({".", "...", "\u2026", ":", "//", "nd", "n.d.", "None"})
_WITHHELD = re.compile(
    r"\*+|\.\.|[\[(]?[xcs][\])]?|: ?c"
    r"|(sup+r|confiden|withh|mask|redact|censor|secre|sigil|geheim)[a-z ]*"
)
_BOUNDED = re.compile(
    r"(?:(<|less than|under|fewer than|meno[sr] (?:de|que))|(<=|\u2264)|(>)|(>=|\u2265))"
    r" ?([0-9]{1,4})|([0-9]) ?(?:-|\u2013|to|a) ?([0-9]{1,2})"
)
_DASHES = frozenset("-\u2013\u2014")
# Statistical offices mark a value as provisional, revised or after a break in the series.
_FLAG = re.compile(r"^(┴|Pro|Pre|Rv|\(R\))\s*|\s*(┴|Pro|Pre|Rv|\(R\)|\*| [bep]{1,2})$")
_FORMS = {
    name: re.compile(
        rf"[+-]?([0-9]+|[1-9][0-9]{{0,2}}([{group} '\u2019][0-9]{{3}})+(?![eE])|(?=[{mark}][0-9]))"
        rf"([{mark}][0-9]*)?([eE][+-]?[0-9]{{1,2}})?"
    )
    for name, mark, group in (("point", ".", ","), ("comma", ",", "."))
}
_AS_PYTHON = {
    "point": str.maketrans("", "", ", '\u2019"),
    "comma": str.maketrans(",", ".", ". '\u2019"),
}


def number(cell: str, decimal: str = "point") -> float | None:
    """A dash is zero, as statistical offices write it."""
    if cell.isascii() and cell.isdigit():
        return float(cell) if len(cell) < 13 else None
    text = _FLAG.sub("", unicodedata.normalize("NFKC", cell[:60]).strip()).replace("\u2212", "-")
    if text in _DASHES:
        return 0.0
    if len(cell) > 60 or not _FORMS[decimal].fullmatch(text):
        return None
    value = float(text.translate(_AS_PYTHON[decimal]))
    return value if abs(value) < UNBOUNDED else None


def is_blank(cell: str) -> bool:
    """Whether a cell says that its value is missing, as statistical offices and R write it."""
    return cell in MISSING or cell in _NOT_AVAILABLE or cell in ("..", "x")


def withheld(cell: str) -> tuple[float, float] | None:
    """The least and the most that a cell such as '<5', '1-4' or 'Suppressed' can stand for."""
    text = unaccented(cell[:40]).strip().lower()
    if _WITHHELD.fullmatch(text):
        return 0, UNBOUNDED
    if (found := _BOUNDED.fullmatch(text)) is None:
        return None
    below, up_to, above, _, limit, first, last = found.groups()
    if limit is None:
        return (int(first), int(last)) if int(first) < int(last) else None
    if below or up_to:
        return 0, max(int(limit) - bool(below), 0)
    return int(limit) + bool(above), UNBOUNDED


def is_number(cell: str) -> bool:
    return number(cell) is not None or number(cell, "comma") is not None


def read_numbers(
    cells: Sequence[str], column: str, decimal: str | None, separator: str | None, notes: FileNotes
) -> list[float | None]:
    """The value of each distinct cell of a column of counts."""
    if decimal is not None:
        return [number(cell, decimal) for cell in cells]
    point = [number(cell) for cell in cells]
    if not any("," in cell or "." in cell for cell in cells):
        return point
    comma = [number(cell, "comma") for cell in cells]
    decimal = _decimal_mark(list(zip(cells, point, comma, strict=True)), column, separator, notes)
    notes.facts["Decimal mark"] = Phrase(f"read.mark_{decimal}")
    return point if decimal == "point" else comma


def _decimal_mark(
    values: list[tuple[str, float | None, float | None]],
    column: str,
    separator: str | None,
    notes: FileNotes,
) -> str:
    only_point = sum(p is not None and c is None for _, p, c in values)
    only_comma = sum(p is None and c is not None for _, p, c in values)
    shown = "comma" if only_comma > only_point else "point"
    doubtful = [(t, max(abs(p), abs(c))) for t, p, c in values if p and c and p != c]
    if not doubtful:
        return shown
    example = doubtful[0][0]
    whole = "comma" if "." in example else "point"  # the mark that makes the example a whole number
    plain = max((abs(p) for _, p, c in values if p is not None and p == c), default=0)
    # 987 beside 1.234 is one scale of counts; 312 beside 298.333 is not. Tenfold, by judgement.
    continues = plain < 1000 <= min(size for _, size in doubtful) <= 10 * plain
    if only_point != only_comma:
        if shown == whole or not continues or max(only_point, only_comma) >= len(doubtful):
            return shown
    elif continues or (not plain and separator == (";" if whole == "comma" else ",")):
        notes.warn("values.read_as_thousands", example=example)
        return whole
    raise notes.error("values.ambiguous_mark", example=example, column=column)


def grid_of(
    cells: pl.DataFrame, decimal: str | None, separator: str | None, notes: FileNotes
) -> Floats:
    """[row, column] of a table whose columns share their decimal mark. NaN is not a number."""
    flat = pl.concat([column.alias("") for column in cells]).fill_null("").str.strip_chars()
    texts = flat.unique(maintain_order=True)
    values = read_numbers(texts.to_list(), cells.columns[0], decimal, separator, notes)
    numbers = flat.replace_strict(texts, pl.Series(values, dtype=pl.Float64))
    return numbers.to_numpy().reshape(cells.width, cells.height).T
