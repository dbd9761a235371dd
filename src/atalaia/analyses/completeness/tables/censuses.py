"""From a table by age to the cases that a method is fitted to: one census, or a pair of them."""

import datetime as dt
from collections import Counter
from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple, cast

import numpy as np

from atalaia.analyses.completeness.methods.by_age.task import WIDTH, Censuses
from atalaia.analyses.completeness.tables.profiles import Profile, profile_of
from atalaia.analyses.completeness.tables.sheet import BadSeries, Labels, Row, Sheet, attempt
from atalaia.core.arrays import Floats, Ints
from atalaia.core.notes import Message
from atalaia.core.periods import DAYS_PER_YEAR

# All by judgement.
_YOUNGEST_OPEN, _FEWEST_GROUPS = 55, 8  # that a method needs
_OLDEST_NEEDED = 70  # an older group with nobody in it joins the open one
_MANY_UNKNOWN = 0.1  # a share of unknown age that gets a caution
_Dates = tuple[dt.date | None, dt.date | None]  # of the first and last census


class CensusCounts(NamedTuple):
    censuses: Censuses  # of one series
    cautions: tuple[Message, ...]


class CensusTable:
    """Wide, with `pop1` and `pop2`, or long, with `population` and perhaps several years."""

    def __init__(self, sheet: Sheet) -> None:
        self.sheet, self.is_wide = sheet, sheet.has("pop1", "pop2")
        self._roles = _wide_roles(sheet) if self.is_wide else _long_roles(sheet)
        self._series = {labels: self._by_time(rows) for labels, rows in sheet.series().items()}
        sound = [p for s in self._series.values() for p in s.values() if isinstance(p, Profile)]
        tops = Counter(int(profile.ages[-1]) for profile in sound)
        self._usual_top = max(tops, key=lambda age: (tops[age], age), default=0)
        if unknown := sum(profile.unknown_rows for profile in sound):
            sheet.notes.tell("completeness.unknown_ages", rows=unknown)
        if totals := sum(profile.total_rows for profile in sound):
            sheet.notes.tell("completeness.all_ages", rows=totals)
        if any(profile.parts > 1 for profile in sound):
            code = "completeness.summed_over" if sheet.summed else "completeness.summed"
            sheet.notes.warn(code, columns=sheet.summed)

    @property
    def has_pairs(self) -> bool:
        return self.is_wide or any(len(censuses) > 1 for censuses in self._series.values())

    def cases(self, paired: bool) -> Iterator[tuple[Labels, _Dates, CensusCounts | BadSeries]]:
        for labels, censuses in self._series.items():
            keys = list(censuses)
            groups = list(pairwise(keys)) if paired and not self.is_wide else [(k,) for k in keys]
            if not groups:
                yield labels, keys[0], BadSeries("completeness.one_census")
            for group in groups:
                dates = group[0][0], group[-1][1]
                yield labels, dates, attempt(self._counts, [censuses[k] for k in group], *dates)

    def _by_time(self, rows: list[Row]) -> dict[_Dates, Profile | BadSeries]:
        ends = (("date1", "year1"), ("date2", "year2")) if self.is_wide else (("year",),) * 2
        groups: dict[_Dates, list[Row]] = {}
        for row in rows:
            groups.setdefault((row.day(*ends[0]), row.day(*ends[1])), []).append(row)
        dated = {key: part for key, part in groups.items() if None not in key}
        undated = [row for key, part in groups.items() if None in key for row in part]
        if not self.is_wide and not self.sheet.has("year"):
            dated = groups
        elif len(dated) == 1:
            # Dates that are written once, or left off a row of totals, are the whole series'.
            dated = dict.fromkeys(dated, rows)
        elif undated:
            return {(None, None): undated[0].error(undated[0].fault or "completeness.blank_date")}
        columns = {role: self.sheet.columns[role] for role in self._roles}
        return {key: attempt(profile_of, dated[key], columns) for key in sorted(dated, key=str)}

    def _counts(
        self, profiles: list[Profile | BadSeries], start: dt.date | None, end: dt.date | None
    ) -> CensusCounts:
        for problem in (each for each in profiles if isinstance(each, BadSeries)):
            raise problem
        sound = cast(list[Profile], profiles)
        if sound[0].parts != sound[-1].parts:
            raise BadSeries("completeness.parts_differ", one=sound[0].parts, other=sound[-1].parts)
        years = _years_between(start, end) if start and end else 0.0
        if (self.is_wide or len(sound) > 1) and not 1 <= years <= 40:
            raise BadSeries("completeness.bad_interval", start=start, end=end)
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
            raise BadSeries("completeness.no_deaths")
        migrants = yearly[1] if len(yearly) > 1 else 0 * first
        one = Censuses(ages, first, second, yearly[0], migrants, np.array(years), registered)
        return CensusCounts(one, cautions)

    def _cautions(self, profile: Profile) -> Iterator[Message]:
        if not profile.says_open and (age := profile.ages[-1]) < self._usual_top:
            yield Message("completeness.taken_as_open", age=age, usual=self._usual_top)
        if profile.unknown_share > _MANY_UNKNOWN:
            yield Message("completeness.many_unknown", share=profile.unknown_share)
        if profile.total_differs:
            yield Message("completeness.total_differs")


def _years_between(start: dt.date, end: dt.date) -> float:
    same_day = (start.month, start.day) == (end.month, end.day)
    return float(end.year - start.year) if same_day else (end - start).days / DAYS_PER_YEAR


def _on_common_ages(profiles: list[Profile], populations: int) -> tuple[Ints, list[Floats]]:
    """The open group starts earlier if one census needs it to, or if an old group is empty."""
    first = max(int(profile.ages[0]) for profile in profiles)
    top = min(int(profile.ages[-1]) for profile in profiles)
    if top < _YOUNGEST_OPEN or len(range(first, top + 1, WIDTH)) < _FEWEST_GROUPS:
        need = _FEWEST_GROUPS, _YOUNGEST_OPEN
        raise BadSeries("completeness.few_ages", first=first, top=top, need=need)
    while True:
        ages, values = np.arange(first, top + 1, WIDTH), [p.within(first, top) for p in profiles]
        empty = ages[np.any([each[:populations] == 0 for each in values], axis=(0, 1))]
        if not len(empty):
            return ages, values
        if empty[0] <= _OLDEST_NEEDED:
            raise BadSeries("completeness.empty_group", age=empty[0])
        top -= WIDTH


def _wide_roles(sheet: Sheet) -> list[str]:
    if not sheet.has("age") or not (sheet.has("date1", "date2") or sheet.has("year1", "year2")):
        raise sheet.lacking("completeness.needs_dates")
    roles = ["pop1", "pop2"]
    for flow in ("deaths", "net_migrants"):
        found = [role for role in (f"{flow}_total", f"{flow}_per_year") if sheet.has(role)]
        if not found and (flow == "deaths" or sheet.has(flow)):
            raise sheet.lacking("completeness.needs_flow", flow=flow)
        roles += found[:1]
    return roles


def _long_roles(sheet: Sheet) -> list[str]:
    deaths = [role for role in ("deaths", "deaths_per_year") if sheet.has(role)]
    if not sheet.has("age", "population") or not deaths:
        raise sheet.lacking("completeness.needs_census")
    if sheet.has("net_migrants_total") or sheet.has("net_migrants"):
        raise sheet.lacking("completeness.needs_yearly_migrants")
    migrants = ["net_migrants_per_year"] * sheet.has("net_migrants_per_year")
    return ["population", deaths[0], *migrants]
