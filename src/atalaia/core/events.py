"""The clean table that every reader and the register produce, and every method starts from."""

import datetime as dt
from dataclasses import dataclass, replace
from typing import cast

import polars as pl

from atalaia.core.blanks import AMOUNTS
from atalaia.core.errors import InputError
from atalaia.core.periods import Period, spacing_of

UNKNOWN = "unknown"  # the label of a blank stratum value; a total never takes a label
# Fewer distinct days than this can share a weekday by chance in a line list.
_DAYS_TO_SHOW_SPACING = 8


@dataclass(frozen=True)
class Events:
    """Counts by day of event, day of report and stratum.

    `frame` has `date`, then `report_date` unless the counts are finished, the `by` columns as
    text, and `count` as floats, negative for a correction. It has no nulls, and no report comes
    before its event. `population`, if known, has `date`, the `by` columns and `population`.
    `blanks` says what the counts lack (core/blanks.py). A withheld cell is also a zero in `frame`.
    """

    frame: pl.DataFrame
    by: tuple[str, ...] = ()
    line_list: bool = False
    stated_spacing: Period | None = None  # where the source itself says weeks, months or years
    population: pl.DataFrame | None = None
    set_aside: int = 0
    blanks: pl.DataFrame | None = None

    @property
    def has_reports(self) -> bool:
        return "report_date" in self.frame.columns

    @property
    def known_on(self) -> str:
        """The column that says when a row became known."""
        return "report_date" if self.has_reports else "date"

    def first(self, column: str) -> dt.date:
        return cast(dt.date, self.frame[column].min())

    def last(self, column: str) -> dt.date:
        return cast(dt.date, self.frame[column].max())

    def as_of(self, day: dt.date) -> "Events":
        """What was known on a day."""
        known = self.frame.filter(pl.col(self.known_on) <= day)
        if known.is_empty():
            raise InputError("core.nothing_known", day=day, first=self.first(self.known_on))
        blanks = self.blanks
        if blanks is not None:
            blanks = blanks.filter(pl.col(self.known_on) <= day)
        return replace(self, frame=known, blanks=blanks)

    def summed_to(self, by: tuple[str, ...]) -> "Events":
        """With only some of the `by` columns."""

        def summed(frame: pl.DataFrame, *values: str) -> pl.DataFrame:
            keys = [name for name in ("date", "report_date", *by) if name in frame.columns]
            return frame.group_by(keys).agg(pl.col(values).sum()).sort(keys)

        people = self.population
        if people is not None:
            # A date that lacks some strata would pass for a fall in the population.
            parts = pl.len().over("date")
            people = summed(people.filter(parts == parts.max()), "population")
        blanks = None if self.blanks is None else summed(self.blanks, *AMOUNTS)
        frame = summed(self.frame, "count")
        return replace(self, frame=frame, by=by, population=people, blanks=blanks)

    @property
    def spacing(self) -> Period:
        if self.stated_spacing is not None:
            return self.stated_spacing
        days = self.frame["date"].unique().sort().to_numpy()
        if self.line_list and len(days) < _DAYS_TO_SHOW_SPACING:
            return Period.DAY
        return spacing_of(days)
