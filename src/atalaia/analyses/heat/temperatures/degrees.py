"""From cells to degrees Celsius. What cannot be a temperature becomes unknown, never cool."""

import polars as pl

from atalaia.analyses.heat.temperatures.headings import Heading
from atalaia.analyses.heat.temperatures.request import UNITS
from atalaia.core.notes import Message
from atalaia.read.file_notes import FileNotes
from atalaia.read.grid.table import ROW
from atalaia.read.values.numbers import is_blank

_DEGREES, _WRITTEN, _UNIT = pl.col("degrees"), pl.col("written"), pl.col("unit")
# All by judgement, and in °C unless marked.
_COLDEST, HOTTEST = -70, 57  # beyond any town's record
_HOTTEST_USUAL_DAY = 46
_COOL, _WARM = 14, 20  # a warm day in Celsius, taken for Fahrenheit or tenths, becomes a cool one
_MILD, _NEIGHBOURS = 15, 15  # amid so many days this mild, a value of zero or less is a code
_DIP = 22  # no weather falls so far in a day and is back the next
_MONTHS_WITH_A_SUMMER = 9
_CODES = (99.9, 99.99, 999.0, 999.9, 9999.0, 9999.9)  # the negative ones are too cold anyway
_NEAR_A_HUNDRED, _MOST_FAHRENHEIT = 85, 135  # °F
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
        pl.when(name == _UNIT).then((_WRITTEN - zero) / step)
        for name, (zero, step) in UNITS.items()
    )
    frame = frame.with_columns(degrees=pl.when(_is_reading()).then(celsius.round(2)))
    _refuse_too_hot(frame, notes)
    if asked is not None:
        _check_asked(frame.filter(_DEGREES <= HOTTEST), asked, notes)
    for name in sorted(set(frame["unit"].unique()) - {"celsius"}):
        notes.tell("heat.converted", unit=_name(name))
    possible = pl.when(_DEGREES.is_between(_COLDEST, HOTTEST)).then(_DEGREES)
    return frame.drop("written", "stated", "unit").with_columns(possible)


def _is_reading() -> pl.Expr:
    """99.9 is a usual code, but in Fahrenheit and beside a hot day it is the weather."""
    is_plain = _WRITTEN.is_finite() & ~_WRITTEN.is_in(_CODES)
    plain = pl.when(is_plain).then(_WRITTEN)
    beside = pl.max_horizontal(plain.forward_fill(), plain.backward_fill()).over("place")
    is_hot = (_UNIT == "fahrenheit") & _WRITTEN.is_between(99, 100) & (beside >= _NEAR_A_HUNDRED)
    return is_plain | is_hot


def _refuse_too_hot(frame: pl.DataFrame, notes: FileNotes) -> None:
    """Place by place, since one station may differ from the rest."""
    is_high = (_DEGREES > HOTTEST) & (_DEGREES != 99)
    # A code is always the same number; another unit gives many.
    many = (_DEGREES.filter(is_high).n_unique() > 2) | (is_high.mean() > 0.5)
    suspect = (many | (_DEGREES.median() > _HOTTEST_USUAL_DAY)).over("place")
    found = frame.filter(suspect & _DEGREES.is_not_null()).sort(_DEGREES <= HOTTEST, ROW)
    if found.height:
        row = found.rename({ROW: "number"}).row(0, named=True)
        others = ["fahrenheit"] if row["written"] < _MOST_FAHRENHEIT else ["kelvin", "tenths"]
        others = [name for name in others if name != row["unit"]]
        give = Message("heat.give_unit", options=[f"--unit {name}" for name in others])
        remedy = Message("heat.correct_unit") if row["stated"] else give
        guess = list(map(_name, others))
        raise notes.error(
            "heat.too_hot", row=row, unit=_name(row["unit"]), guess=guess, remedy=remedy
        )


def _check_asked(frame: pl.DataFrame, asked: str, notes: FileNotes) -> None:
    """A wrong --unit turns a heat wave into a cold spell, and so into an all clear."""
    for column, unit in frame.filter(asked != _UNIT).select("column", "unit").head(1).rows():
        notes.warn("heat.unit_stated", column=column, unit=_name(unit), asked=asked)
    warmest = frame.sort(_DEGREES, ROW).unique("place", keep="last", maintain_order=True)
    is_absurd = (_DEGREES < _COLDEST) & (_WRITTEN > 0)
    too_cool = warmest.filter(is_absurd | ((_DEGREES < _COOL) & (_WRITTEN >= _WARM)))
    if too_cool.height:
        row = too_cool.rename({ROW: "number"}).row(-1, named=True)
        where = Message("heat.of_its_place") if row["place"] else ""
        text = Message("heat.too_cool", row=row, where=where, unit=_name(row["unit"]))
        has_summer = frame["date"].dt.month().n_unique() >= _MONTHS_WITH_A_SUMMER
        if row["degrees"] < _COLDEST or (has_summer and too_cool.height == warmest.height):
            raise notes.error(text)
        notes.warn(text)


def _name(unit: str) -> Message:
    return Message(f"heat.unit_{unit}")


def without_cold_codes(frame: pl.DataFrame) -> pl.DataFrame:
    """`frame` is in order of time. A missing day is often written as 0, -1, -9 or -9.9."""
    above = pl.when(_DEGREES > 0).then(_DEGREES).forward_fill().backward_fill()
    around = above.rolling_median(_NEIGHBOURS, min_samples=1, center=True).over("place")
    is_blank_place = (_DEGREES == 0).all().over("place") & (pl.len().over("place") > 1)
    is_code = ((_DEGREES <= 0) & (around >= _MILD)).fill_null(False) | is_blank_place
    is_code |= _is_dip()
    return frame.with_columns(pl.when(~is_code).then(_DEGREES).alias("degrees"))


def _is_dip() -> pl.Expr:
    """One day far below the warm days on both sides: a code such as 9.99, or 3.9 for 39."""
    day = pl.col("date").cast(pl.Int32)
    sides = [
        ((day.shift(step) == day - step) & (_DEGREES.shift(step) >= _DEGREES.clip(0) + _DIP))
        for step in (1, -1)
    ]
    return pl.all_horizontal(sides).over("place", "issued").fill_null(False)


def tell_unknown(frame: pl.DataFrame, notes: FileNotes) -> None:
    unknown = frame.filter(_DEGREES.is_null()).with_columns(pl.col("cell").fill_null("")).sort(ROW)
    blanks = [cell for cell in unknown["cell"].unique() if is_blank(cell.strip())]
    odd = unknown.filter(~pl.col("cell").is_in(blanks))
    if blank := unknown.height - odd.height:
        notes.tell("heat.blanks", blanks=blank)
    if odd.height:
        row = odd.row(0, named=True)
        notes.warn(
            "heat.not_temperatures",
            values=odd.height,
            row=row[ROW],
            column=row["column"],
            cell=row["cell"][:40],
        )
