"""Sentences, numbers and dates in the reader's language."""

import datetime as dt
import tomllib
from collections.abc import Sequence
from functools import cache
from typing import Any

from babel import dates, lists, numbers, units

from atalaia.core.language import current_language, language_named, layers_of, localised
from atalaia.core.modules import PACKAGE
from atalaia.core.notes import filled
from atalaia.core.periods import Period

LOCALES = {"en": "en_GB", "pt": "pt_PT", "pt-BR": "pt_BR"}
NO_VALUE = "\N{EN DASH}"


@cache
def catalogue(language: str) -> dict[str, dict[str, str]]:
    """The sections of every folder's messages/pages.LANGUAGE.toml."""
    sections: dict[str, dict[str, str]] = {}
    for layer in layers_of(language):
        name = f"messages/pages.{layer}.toml"
        for path in (*PACKAGE.glob(f"*/{name}"), *PACKAGE.glob(f"analyses/*/{name}")):
            for section, texts in tomllib.loads(path.read_text(encoding="utf-8")).items():
                sections.setdefault(section, {}).update(texts)
    return sections


class Words:
    """`words("section.key", name=value)` is plain text, which the page then escapes."""

    def __init__(self, period: Period, language: str | None = None, events: str = "events") -> None:
        """By default in the current language."""
        language = language_named(language or current_language())
        self.language, self.period, self._events = language, period, events
        self._locale = LOCALES[language]
        self._messages = catalogue(language)
        self._decimal = numbers.get_decimal_symbol(self._locale)
        self._thousands = numbers.get_group_symbol(self._locale)
        marks = {".": self._decimal, ",": self._thousands, "-": "\N{MINUS SIGN}"}
        self._marks = str.maketrans(marks)
        self._unit = "week" if period.is_weekly else period.value
        self._nouns: dict[str, object] = {
            "events": self._messages["events"][events],
            "period": self._messages["period"][self._unit],
        }

    def __call__(self, key: str, **values: object) -> str:
        section, name = key.split(".")
        template = self._messages[section][name]
        text = filled(template, self._nouns | values, self.language)
        starts_with_noun = template.startswith(("{events}", "{period}"))
        return text[0].upper() + text[1:] if starts_with_noun else text

    def per(self, period: Period) -> "Words":
        return Words(period, self.language, self._events)

    def term(self, name: str) -> str:
        """A column's name. Those that Atalaia itself gives are translated."""
        return self._messages["terms"].get(name, name.replace("_", " "))

    def label(self, label: str) -> str:
        return self._messages["labels"].get(label, label)

    def heading(self, column: str) -> str:
        """That of a column of a result, for a page. In English it is the column's own name."""
        return self._messages["column"].get(column) or self.term(column)

    def value(self, code: str) -> str:
        """A status or a level of a result, for a page. In English it is the code itself."""
        return self._messages["value"].get(code, code)

    def name(self, labels: Sequence[object], total: str | None = None) -> str:
        """That of a series. `total` is for the one that has no labels."""
        named = " · ".join(self.label(str(label)) for label in labels)
        return named or (self("page.total") if total is None else total)

    def format(self, value: object, format_spec: str = "") -> str:
        """A number in Python's format, or a date in figures."""
        return localised(value, format_spec, self.language)

    def has(self, key: str) -> bool:
        section, name = key.split(".")
        return name in self._messages[section]

    def number(self, value: float | None, decimals: int | None = None) -> str:
        """By default, a decimal only where a small number has one."""
        if value is None or value != value:
            return NO_VALUE
        if decimals is None:
            decimals = int(abs(value) < 10 and value != round(value))
        return f"{round(value, decimals) + 0.0:,.{decimals}f}".translate(self._marks)

    def percent(self, share: float | None, decimals: int = 0) -> str:
        return NO_VALUE if share is None else f"{self.number(100 * share, decimals)}%"

    def change(self, share: float) -> str:
        """Like +35%."""
        return "+" * (round(100 * share) > 0) + self.percent(share)

    def between(self, lower: float | None, upper: float | None) -> str:
        if lower is None:
            return ""
        return self("table.between", lower=self.number(lower, 0), upper=self.number(upper, 0))

    def chance(self, share: float | None) -> str:
        """An estimate is never given as certain."""
        if share is not None and not 0.01 <= share <= 0.99:
            return "<1%" if share < 0.01 else ">99%"
        return self.percent(share)

    def day(self, day: dt.date) -> str:
        return dates.format_date(day, "long", self._locale)

    def short_day(self, day: dt.date) -> str:
        """The name of a period, for a table's row."""
        if self.period is Period.DAY:
            weekday = dates.format_date(day, "EEE", self._locale)[:3]
            return f"{weekday} {dates.format_date(day, 'd MMM', self._locale).rstrip('.')}"
        pattern = {Period.MONTH: "MMM y", Period.YEAR: "y"}.get(self.period, "d MMM y")
        return dates.format_date(day, pattern, self._locale)

    def periods(self, count: int) -> str:
        return units.format_unit(count, f"duration-{self._unit}", "long", locale=self._locale)

    def series(self, items: list[str]) -> str:
        return lists.format_list(items, locale=self._locale)

    def some(self, names: list[str], most: int = 3) -> str:
        """The first few, and how many more."""
        if len(names) > most + 1:
            names = [*names[:most], self("page.others", count=self.number(len(names) - most))]
        return self.series(names)

    def chart_locale(self) -> dict[str, Any]:
        """In the form that D3 takes."""
        months = dates.get_month_names("abbreviated", locale=self._locale)
        short = [months[month].rstrip(".") for month in range(1, 13)]
        days = dates.get_day_names("abbreviated", locale=self._locale)
        weekdays = [days[(day - 1) % 7] for day in range(7)]
        formats = {"dateTime": "%x %X", "date": "%Y-%m-%d", "time": "%H:%M", "periods": ["", ""]}
        names = {"days": weekdays, "shortDays": weekdays, "months": short, "shortMonths": short}
        marks = {"decimal": self._decimal, "thousands": self._thousands}
        return {"time": formats | names, "number": marks | {"grouping": [3], "currency": ["", ""]}}
