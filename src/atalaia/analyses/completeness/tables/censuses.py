"""From a table by age to the cases that a method is fitted to: one census, or a pair of them."""

import datetime as dt
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from atalaia.analyses.completeness.tables.profiles import Profile, profile_of
from atalaia.analyses.completeness.tables.sheet import BadSeries, Labels, Row, Sheet
from atalaia.core.arrays import Floats, Ints
from atalaia.core.periods import DAYS_PER_YEAR
from atalaia.read.file_notes import counted, listing

_YOUNGEST_OPEN, _FEWEST_GROUPS = 55, 8
_MANY_UNKNOWN = 0.1
_Key = tuple[dt.date | None, dt.date | None]


@dataclass(frozen=True)
class Counts:
    """By five-year group. Deaths and migrants are in a year; `registered` is as counted."""

    ages: Ints
    first: Floats
    second: Floats
    deaths: Floats
    migrants: Floats
    registered: Floats
    years: float
    cautions: tuple[str, ...]


@dataclass(frozen=True)
class Case:
    labels: Labels
    start: dt.date | None
    end: dt.date | None
    counts: Counts | BadSeries


class CensusTable:
    """Wide, with `pop1` and `pop2`, or long, with `population` and perhaps several years."""

    def __init__(self, sheet: Sheet) -> None:
        self.sheet, self.is_wide = sheet, sheet.has("pop1", "pop2")
        self._roles = _wide_roles(sheet) if self.is_wide else _long_roles(sheet)
        columns = {role: sheet.columns[role] for role in self._roles}
        self._series = {
            labels: {key: _attempt(part, columns) for key, part in self._by_time(rows).items()}
            for labels, rows in sheet.series().items()
        }
        sound = [p for s in self._series.values() for p in s.values() if isinstance(p, Profile)]
        tops = Counter(int(profile.ages[-1]) for profile in sound)
        self._usual_top = max(tops, key=lambda age: (tops[age], age), default=0)
        if unknown := sum(profile.unknown_rows for profile in sound):
            sheet.notes.tell(f"shared {counted(unknown, 'row')} of unknown age among the ages.")
        if totals := sum(profile.total_rows for profile in sound):
            sheet.notes.tell(f"set aside {counted(totals, 'row')} with the total of all ages.")
        if any(profile.parts > 1 for profile in sound):
            over = f" over {listing(summed)}" if (summed := sheet.summed) else " where ages repeat"
            sheet.notes.warn(f"rows were summed{over}. --by keeps them apart.")

    @property
    def has_pairs(self) -> bool:
        return self.is_wide or any(len(censuses) > 1 for censuses in self._series.values())

    def cases(self, paired: bool) -> Iterator[Case]:
        for labels, censuses in self._series.items():
            items = list(censuses.items())
            groups = list(pairwise(items)) if paired and not self.is_wide else [(x,) for x in items]
            if not groups:
                lone = BadSeries("There is only one census. Add another, or use --method brass.")
                yield Case(labels, *items[0][0], lone)
            for group in groups:
                start, end = group[0][0][0], group[-1][0][1]
                try:
                    yield Case(labels, start, end, self._counts([p for _, p in group], start, end))
                except BadSeries as error:
                    yield Case(labels, start, end, error)

    def _by_time(self, rows: list[Row]) -> dict[_Key, list[Row] | BadSeries]:
        ends = (("date1", "year1"), ("date2", "year2")) if self.is_wide else (("year",),) * 2
        groups: dict[_Key, list[Row]] = {}
        for row in rows:
            groups.setdefault((row.day(*ends[0]), row.day(*ends[1])), []).append(row)
        dated = {key: part for key, part in groups.items() if None not in key}
        undated = [row for key, part in groups.items() if None in key for row in part]
        if not self.is_wide and not self.sheet.has("year"):
            return dict(groups)
        # Dates that are written once, or left off a row of totals, are those of the whole series.
        if len(dated) == 1:
            return dict.fromkeys(dated, rows)
        if undated:
            cause = undated[0].fault or "the year or date is blank. Give it on every row."
            return {(None, None): undated[0].error(cause)}
        return dict(sorted(dated.items(), key=str))

    def _counts(
        self, profiles: list[Profile | BadSeries], start: dt.date | None, end: dt.date | None
    ) -> Counts:
        sound = []
        for profile in profiles:
            if isinstance(profile, BadSeries):
                raise profile
            sound.append(profile)
        if sound[0].parts != sound[-1].parts:
            raise BadSeries(
                f"One census is the sum of {sound[0].parts} parts, and the other of "
                f"{sound[-1].parts}. Give both for the same places, or keep them apart with --by."
            )
        years = _years_between(start, end) if start and end else 0.0
        if (self.is_wide or len(sound) > 1) and not 1 <= years <= 40:
            raise BadSeries(
                f"The censuses are of {start} and {end}. Give them 1 to 40 years apart."
            )
        ages, values = _on_common_ages(sound, 2 if self.is_wide else 1)
        cautions = tuple(dict.fromkeys(text for each in sound for text in self._cautions(each)))
        if self.is_wide:
            first, second, *flows = values[0]
            yearly = [
                flow / (years if role.endswith("total") else 1)
                for role, flow in zip(self._roles[2:], flows, strict=True)
            ]
            registered = yearly[0] * years
        else:
            first, second = values[0][0], values[-1][0]
            # Rates are averaged, and not counts, which grow with the population.
            rates = np.mean([each[1:] / each[0] for each in values], axis=0)
            yearly, registered = list(rates * np.sqrt(first * second)), sum(v[1] for v in values)
        if not np.any(registered):
            raise BadSeries("No deaths are registered. Check the column of deaths.")
        migrants = yearly[1] if len(yearly) > 1 else 0 * first
        return Counts(ages, first, second, yearly[0], migrants, registered, years, cautions)

    def _cautions(self, profile: Profile) -> Iterator[str]:
        if not profile.says_open and profile.ages[-1] < self._usual_top:
            yield (
                f"Its last age, {profile.ages[-1]}, was taken for an open group, but other series "
                f"go on to {self._usual_top}. Check that no row is lacking."
            )
        if profile.unknown_share > _MANY_UNKNOWN:
            yield f"The age is unknown for {profile.unknown_share:.0%}, who were shared out."
        if profile.total_differs:
            yield "The ages do not add up to the row of totals. Check that no row is lacking."


def _attempt(rows: list[Row] | BadSeries, columns: dict[str, str]) -> Profile | BadSeries:
    try:
        return rows if isinstance(rows, BadSeries) else profile_of(rows, columns)
    except BadSeries as error:
        return error


def _years_between(start: dt.date, end: dt.date) -> float:
    same_day = (start.month, start.day) == (end.month, end.day)
    return float(end.year - start.year) if same_day else (end - start).days / DAYS_PER_YEAR


def _on_common_ages(profiles: list[Profile], populations: int) -> tuple[Ints, list[Floats]]:
    """The open group starts earlier if one census needs it to, or if an old group is empty."""
    first = max(int(profile.ages[0]) for profile in profiles)
    top = min(int(profile.ages[-1]) for profile in profiles)
    if top < _YOUNGEST_OPEN or len(range(first, top + 1, 5)) < _FEWEST_GROUPS:
        raise BadSeries(
            f"The ages run only from {first} to {top}+. Give at least {_FEWEST_GROUPS} five-year "
            f"groups, the open one starting at {_YOUNGEST_OPEN} or later."
        )
    while True:
        ages, values = np.arange(first, top + 1, 5), [p.within(first, top) for p in profiles]
        empty = ages[np.any([each[:populations] == 0 for each in values], axis=(0, 1))]
        if not len(empty):
            return ages, values
        if empty[0] <= 70:
            raise BadSeries(
                f"The population at age {empty[0]} is 0. Correct it, or join small places."
            )
        top -= 5


def _wide_roles(sheet: Sheet) -> list[str]:
    if not sheet.has("age") or not (sheet.has("date1", "date2") or sheet.has("year1", "year2")):
        raise sheet.lacking(
            "two censuses need 'age', and 'date1' and 'date2' or 'year1' and 'year2'."
        )
    roles = ["pop1", "pop2"]
    for flow in ("deaths", "net_migrants"):
        found = [role for role in (f"{flow}_total", f"{flow}_per_year") if sheet.has(role)]
        if not found and (flow == "deaths" or sheet.has(flow)):
            raise sheet.lacking(
                f"two censuses need '{flow}_total' (of the whole time between them) or "
                f"'{flow}_per_year', so that it is clear which is meant."
            )
        roles += found[:1]
    return roles


def _long_roles(sheet: Sheet) -> list[str]:
    deaths = [role for role in ("deaths", "deaths_per_year") if sheet.has(role)]
    if not sheet.has("age", "population") or not deaths:
        raise sheet.lacking(
            "the columns needed are 'age', 'population' and 'deaths' (of one year); or 'age', "
            "'pop1', 'pop2', 'date1', 'date2' and 'deaths_total'; or 'registered' and 'expected'."
        )
    if sheet.has("net_migrants_total") or sheet.has("net_migrants"):
        raise sheet.lacking("beside 'population', migration goes in 'net_migrants_per_year'.")
    return [
        "population",
        deaths[0],
        *["net_migrants_per_year"] * sheet.has("net_migrants_per_year"),
    ]
