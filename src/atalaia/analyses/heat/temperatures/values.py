"""What cannot be a temperature becomes unknown, never cool."""

import polars as pl

from atalaia.read.file_notes import FileNotes, counted
from atalaia.read.grid.table import ROW
from atalaia.read.values.numbers import is_blank

_DEGREES = pl.col("degrees")
_WARM = 15  # amid days this warm, a value of zero or less is a code
_NEIGHBOURS = 15
_DIP = 22  # °C: no weather falls so far in a day and is back the next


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


def tell_unknown(frame: pl.DataFrame, notes: FileNotes) -> None:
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
