"""From cells to degrees Celsius, and whether the unit that was taken makes sense of them."""

import polars as pl

from atalaia.analyses.heat.temperatures.headings import Heading
from atalaia.analyses.heat.temperatures.request import UNITS
from atalaia.read.file_notes import FileNotes
from atalaia.read.grid.table import ROW

_DEGREES, _WRITTEN, _UNIT = pl.col("degrees"), pl.col("written"), pl.col("unit")
_COLDEST, _HOTTEST = -70, 57  # °C, beyond any town's record
_HOTTEST_USUAL_DAY = 46
_COOL = 14  # °C: Celsius taken for Fahrenheit or tenths stays below this
_WARM = 20
_MONTHS_WITH_A_SUMMER = 9
_CODES = (99.9, 99.99, 999.0, 999.9, 9999.0, 9999.9)  # the negative ones are too cold anyway
_NEAR_A_HUNDRED = 85  # °F
_SUFFIX = r"\s*[°o]?\s*[CcFf]?$"  # º is o, once normalised


def in_celsius(cells: pl.DataFrame, asked: str | None, notes: FileNotes) -> pl.DataFrame:
    """Adds `degrees`, null where unknown, to rows in order of time. `asked` is --unit.

    A unit that the file states comes first, so that one run can take files in several units.
    """
    headings = {column: Heading.of(column).unit for column in cells["column"].unique()}
    cell = pl.col("cell").str.normalize("NFKC").str.strip_chars(" \t'")
    text = cell.str.replace(_SUFFIX, "").str.replace("\u2212", "-").str.replace(",", ".")
    stated = pl.coalesce(
        pl.when(cell.str.contains(r"[0-9][°o ]*[Ff]$")).then(pl.lit("fahrenheit")),
        pl.when(cell.str.contains(r"[0-9][°o ]*[Cc]$")).then(pl.lit("celsius")),
        pl.col("column").replace_strict(headings, return_dtype=pl.String),
    )
    frame = cells.with_columns(written=text.cast(pl.Float64, strict=False), stated=stated)
    frame = frame.with_columns(unit=pl.col("stated").fill_null(asked or "celsius"))
    celsius = pl.coalesce(
        pl.when(name == _UNIT).then((_WRITTEN - unit.zero) / unit.per_degree)
        for name, unit in UNITS.items()
    )
    frame = frame.with_columns(degrees=pl.when(_is_reading()).then(celsius.round(2)))
    _refuse_too_hot(frame, notes)
    if asked is not None:
        _check_asked(frame.filter(_DEGREES <= _HOTTEST), asked, notes)
    for name in sorted(set(frame["unit"].unique()) - {"celsius"}):
        notes.tell(f"temperatures in {UNITS[name].name} were converted to Celsius.")
    return frame.drop("written", "stated", "unit").with_columns(
        pl.when(_DEGREES.is_between(_COLDEST, _HOTTEST)).then(_DEGREES)
    )


def _is_reading() -> pl.Expr:
    """99.9 is a usual code, but in Fahrenheit and beside a hot day it is the weather."""
    is_plain = _WRITTEN.is_finite() & ~_WRITTEN.is_in(_CODES)
    plain = pl.when(is_plain).then(_WRITTEN)
    beside = pl.max_horizontal(plain.forward_fill(), plain.backward_fill()).over("place")
    is_hot = (_UNIT == "fahrenheit") & _WRITTEN.is_between(99, 100) & (beside >= _NEAR_A_HUNDRED)
    return is_plain | is_hot


def _refuse_too_hot(frame: pl.DataFrame, notes: FileNotes) -> None:
    """Place by place, since one station may differ from the rest."""
    is_high = (_DEGREES > _HOTTEST) & (_DEGREES != 99)
    # A code is always the same number; another unit gives many.
    many = (_DEGREES.filter(is_high).n_unique() > 2) | (is_high.mean() > 0.5)
    suspect = (many | (_DEGREES.median() > _HOTTEST_USUAL_DAY)).over("place")
    found = frame.filter(suspect & _DEGREES.is_not_null()).sort(_DEGREES <= _HOTTEST, ROW)
    if found.height:
        row = found.row(0, named=True)
        others = ["fahrenheit"] if row["written"] < 135 else ["kelvin", "tenths"]
        others = [name for name in others if name != row["unit"]]
        guess = " or ".join(UNITS[name].name for name in others)
        remedy = f"Give {' or '.join(f'--unit {name}' for name in others)}"
        if row["stated"]:
            remedy = "Correct the unit that the file states, or remove it and give --unit"
        raise notes.error(
            f"{_cell(row)} is too hot for {UNITS[row['unit']].name}, like other values there. It "
            f"looks like {guess}. {remedy}."
        )


def _check_asked(frame: pl.DataFrame, asked: str, notes: FileNotes) -> None:
    """A wrong --unit turns a heat wave into a cold spell, and so into an all clear."""
    for column, unit in frame.filter(asked != _UNIT).select("column", "unit").head(1).rows():
        notes.warn(
            f"column {column!r} says that it is in {UNITS[unit].name}, so it was read as that and "
            f"not as --unit {asked}. If the file is wrong, remove the unit from it."
        )
    warmest = frame.sort(_DEGREES, ROW).unique("place", keep="last", maintain_order=True)
    is_absurd = (_DEGREES < _COLDEST) & (_WRITTEN > 0)
    doubtful = warmest.filter(is_absurd | ((_DEGREES < _COOL) & (_WRITTEN >= _WARM)))
    if doubtful.height:
        row = doubtful.row(-1, named=True)
        text = (
            f"{_cell(row)} is the warmest value{' of its place' * bool(row['place'])}, and in "
            f"{UNITS[row['unit']].name} it is only {row['degrees']:.1f} °C. If the values are in "
            "Celsius, leave out --unit; in a wrong unit, heat goes unseen."
        )
        has_summer = frame["date"].dt.month().n_unique() >= _MONTHS_WITH_A_SUMMER
        if row["degrees"] < _COLDEST or (has_summer and doubtful.height == warmest.height):
            raise notes.error(text)
        notes.warn(text)


def _cell(row: dict[str, object]) -> str:
    return f"row {row[ROW]}, column {row['column']!r}: {row['cell']!r}"
