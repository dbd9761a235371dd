"""From cells to degrees Celsius. What cannot be a temperature becomes unknown, never cool."""

import polars as pl

from atalaia.read.notes import Notes, counted
from atalaia.read.numbers import is_blank
from atalaia.read.table import ROW
from atalaia.read.temperatures.headings import Heading

_DEGREES = pl.col("degrees")
_COLDEST, _HOTTEST = -70, 57  # °C, beyond any town's record
_HOTTEST_USUAL_DAY = 46
_CODES = (99.9, 99.99, 999.0, 999.9, 9999.0, 9999.9)  # the negative ones are too cold anyway
_WARM = 15  # amid days this warm, a value of zero or less is a code
_NEIGHBOURS = 15
_DIP = 22  # °C: no weather falls so far in a day and is back the next
_SUFFIX = r"\s*[°o]?\s*[CcFf]?$"  # º is o, once normalised


def in_celsius(cells: pl.DataFrame, notes: Notes) -> pl.DataFrame:
    """Adds `degrees` to rows that have `place`, `column` and `cell`. It is null where unknown."""
    units = {column: Heading.of(column).unit for column in cells["column"].unique()}
    cell = pl.col("cell").str.normalize("NFKC").str.strip_chars(" \t'")
    text = cell.str.replace(_SUFFIX, "").str.replace("\u2212", "-").str.replace(",", ".")
    written = text.cast(pl.Float64, strict=False)
    unit = pl.col("column").replace_strict(units, return_dtype=pl.String)
    unit = pl.when(cell.str.contains(r"[0-9°o ][Ff]$")).then(pl.lit("F")).otherwise(unit)
    value = pl.when(written.is_finite() & ~written.is_in(_CODES)).then(written)
    celsius = (
        pl.when(unit == "F").then((value - 32) / 1.8).when(unit == "K").then(value - 273.15)
    ).otherwise(value)
    frame = cells.with_columns(degrees=celsius.round(2), unit=unit)
    for code, name in (("F", "Fahrenheit"), ("K", "kelvin")):
        if (frame["unit"] == code).any():
            notes.tell(f"temperatures in {name} were converted to Celsius.")
    _refuse_other_units(frame, notes)
    return frame.drop("unit").with_columns(
        pl.when(_DEGREES.is_between(_COLDEST, _HOTTEST)).then(_DEGREES)
    )


def _refuse_other_units(frame: pl.DataFrame, notes: Notes) -> None:
    """Place by place, since one station may differ from the rest."""
    is_high = (_DEGREES > _HOTTEST) & (_DEGREES != 99)
    # A code is always the same number; another unit gives many.
    many = (_DEGREES.filter(is_high).n_unique() > 2) | (is_high.mean() > 0.5)
    suspect = (many | (_DEGREES.median() > _HOTTEST_USUAL_DAY)).over("place")
    found = frame.filter(suspect & _DEGREES.is_not_null()).sort(_DEGREES <= _HOTTEST, ROW)
    if found.height:
        row = found.row(0, named=True)
        guess = "Fahrenheit" if row["degrees"] < 135 else "kelvin or tenths of a degree"
        raise notes.error(
            f"row {row[ROW]}, column {row['column']!r}: {row['cell']!r} is too hot for Celsius, "
            f"like other values there. It looks like {guess}. Give degrees Celsius, or state the "
            "unit in the heading, as in 'tmax (°F)' or 'tmax (K)'."
        )


def without_cold_codes(frame: pl.DataFrame) -> pl.DataFrame:
    """`frame` is in order of time. A missing day is often written as 0, -1, -9 or -9.9."""
    above = pl.when(_DEGREES > 0).then(_DEGREES).forward_fill().backward_fill()
    around = above.rolling_median(_NEIGHBOURS, min_samples=1, center=True).over("place")
    is_blank_place = (_DEGREES == 0).all().over("place") & (pl.len().over("place") > 1)
    is_code = ((_DEGREES <= 0) & (around >= _WARM)).fill_null(False) | is_blank_place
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


def tell_unknown(frame: pl.DataFrame, notes: Notes) -> None:
    unknown = frame.filter(_DEGREES.is_null()).with_columns(pl.col("cell").fill_null("")).sort(ROW)
    blanks = [cell for cell in unknown["cell"].unique() if is_blank(cell.strip())]
    odd = unknown.filter(~pl.col("cell").is_in(blanks))
    if blank := unknown.height - odd.height:
        notes.tell(f"{counted(blank, 'blank temperature')} left out, as unknown and not as cool.")
    if odd.height:
        row = odd.row(0, named=True)
        notes.warn(
            f"set aside {counted(odd.height, 'value')} that cannot be a temperature, as unknown. "
            f"Row {row[ROW]}, column {row['column']!r}, has {row['cell'][:40]!r}."
        )
