"""Several files as one record of temperatures, and what was known of it on a day."""

import datetime as dt
import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import polars as pl

from atalaia.analyses.heat.methods.model.saved import Measure
from atalaia.analyses.heat.temperatures.file import FileReading, day_of, first_conflict, read_file
from atalaia.analyses.heat.temperatures.places import place_key
from atalaia.analyses.heat.temperatures.request import Request
from atalaia.core.arrays import ONE_DAY, Days, Floats
from atalaia.core.errors import InputError
from atalaia.core.strata import natural_order
from atalaia.read.file_notes import FileNotes
from atalaia.read.vocabulary import unaccented

_DATE, _ISSUED, _DEGREES = pl.col("date"), pl.col("issued"), pl.col("degrees")
_IS_FORECAST = (_ISSUED <= _DATE).fill_null(False)
_KNOWN_ON = pl.when(_IS_FORECAST).then(_ISSUED).otherwise(_DATE)
_ROUNDING = 0.11  # °C by which two files may differ, as they round to tenths
_STATION_CODE = re.compile(r"[A-Z]{0,5}[0-9]{3,}")
_MOST_CELLS = 20_000_000  # places times days, for the memory's sake


@dataclass(frozen=True)
class Temperatures:
    """Consecutive days. Arrays are [place, day]."""

    as_of: dt.date
    places: tuple[str, ...]  # "" is a place with no name
    days: Days
    degrees: Floats  # NaN where unknown
    issued: Days  # of a forecast; NaT for an observation


@dataclass(frozen=True)
class TemperatureRecord:
    frame: pl.DataFrame
    column: str | None
    measure: Measure

    @property
    def places(self) -> tuple[str, ...]:
        names = self.frame["place"].unique()
        return tuple(sorted(names, key=lambda name: (natural_order(unaccented(name)), name)))

    def known(self, as_of: dt.date | None = None, ahead: int = 0) -> Temperatures:
        """Observations up to a day, and for the rest the latest forecast issued by then.

        A day's own maximum is not known on its morning, so there a forecast comes first.
        """
        day = as_of or self.frame.select(_KNOWN_ON.max()).item()
        rows = self.frame.filter(day >= _KNOWN_ON)
        if rows.is_empty():
            raise InputError("heat.nothing_known", day=day, date=self.frame["date"].min())
        is_today = day == _DATE if as_of else pl.lit(False)
        is_later = (day < _ISSUED).fill_null(False)
        # Of several observations, one with no date of its own is final; else the latest by then.
        age = (pl.lit(day) - _ISSUED).dt.total_days().abs().fill_null(-1)
        best = rows.drop_nulls("degrees").sort(is_today != _IS_FORECAST, is_later, age, "degrees")
        best = best.unique(["place", "date"], keep="first")
        first, last = rows.select(_DATE.min(), last=_DATE.max()).row(0)
        end = max(last, day + dt.timedelta(days=ahead))
        days = np.arange(np.datetime64(first), np.datetime64(end) + ONE_DAY)
        places = self.places
        if len(places) * len(days) > _MOST_CELLS:
            raise InputError("heat.too_many_cells", limit=_MOST_CELLS)
        degrees = np.full((len(places), len(days)), np.nan)
        issued = np.full(degrees.shape, np.datetime64("NaT", "D"))
        cells = (
            best["place"].cast(pl.Enum(places)).to_physical().to_numpy(),
            (best["date"].to_numpy() - days[0]).astype(np.int64),
        )
        degrees[cells] = best["degrees"].to_numpy()
        issued[cells] = best.select(pl.when(_IS_FORECAST).then(_ISSUED)).to_series().to_numpy()
        return Temperatures(day, places, days, degrees, issued)


def read_temperatures(sources: Sequence[object], request: Request) -> TemperatureRecord:
    files = [read_file(source, request) for source in sources]
    if len(measures := {file.measure: file.name for file in files}) > 1:
        raise InputError("heat.measures_differ", names=[*measures.values()], measures=[*measures])
    frame = pl.concat(f.frame.with_columns(file=pl.lit(n)) for n, f in enumerate(files))
    frame = _with_station_named(_with_one_spelling(frame, files), request, files[0].name)
    if frame["degrees"].null_count() == frame.height:
        raise InputError("heat.all_blank", name=files[0].name)
    _refuse_conflicts(frame, files)
    return TemperatureRecord(frame.drop("file"), files[0].column, files[0].measure)


def _with_one_spelling(frame: pl.DataFrame, files: list[FileReading]) -> pl.DataFrame:
    names = frame["place"].unique(maintain_order=True).to_list()
    first = {place_key(name): name for name in reversed(names)}
    named = [name for name in first.values() if name]
    if "" in first and len(named) > 1:
        nameless = files[frame.filter(pl.col("place") == "")["file"][0]].name
        raise InputError("heat.nameless_file", nameless=nameless, named=named)
    spelling = {name: first[place_key(name)] or "".join(named) for name in names}
    return frame.with_columns(pl.col("place").replace_strict(spelling))


def _with_station_named(frame: pl.DataFrame, request: Request, name: str) -> pl.DataFrame:
    """A lone station's code, like a file with no place, is taken for the one place wanted."""
    codes, wanted = frame["place"].unique().to_list(), request.known_places
    if request.reading.by or not len(codes) == len(wanted) == 1 or codes[0] == wanted[0]:
        return frame
    if not _STATION_CODE.fullmatch(codes[0]) or _STATION_CODE.fullmatch(wanted[0]):
        return frame
    FileNotes(name).warn("heat.station", code=codes[0], place=wanted[0])
    return frame.with_columns(place=pl.lit(wanted[0]))


def _refuse_conflicts(frame: pl.DataFrame, files: list[FileReading]) -> None:
    if (same := first_conflict(frame, _ROUNDING)).height:
        low, high = (same.sort("degrees").row(end, named=True) for end in (0, -1))
        names = [files[row["file"]].name for row in (low, high)]
        raise InputError("heat.files_differ", names=names, low=low, high=high, day=day_of(low))
