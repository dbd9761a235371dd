"""Which columns give the day of the event and the day of its report."""

import re
from dataclasses import dataclass, replace

from atalaia.core.notes import Phrase
from atalaia.core.periods import Period
from atalaia.read.bytes.file_names import year_in_name
from atalaia.read.file_notes import FileNotes
from atalaia.read.grid.distinct_cells import Field
from atalaia.read.grid.table import DELAYS, Table
from atalaia.read.layout.columns import (
    find,
    holds_days_and_months,
    holds_numbers,
    holds_seasons,
    holds_time,
    only,
    part_held,
    period_held,
)
from atalaia.read.options import ReadOptions, is_none
from atalaia.read.presets.datasus import Preset
from atalaia.read.values.date_forms import CERTAIN, possible_dates
from atalaia.read.values.dates import Conventions
from atalaia.read.values.numbers import number
from atalaia.read.values.seasons import SEASON_MARK
from atalaia.read.vocabulary import (
    BIRTH,
    CODE,
    END,
    HOUSEKEEPING,
    START,
    named,
    unaccented,
    unit_of,
    words,
)

_REPORT = re.compile(
    r"report|regist|notif|receb|recep|receiv|entry|entered|entrada|digita|cadastr|certific|emissao"
    r"|publi|\bpub\b|deliver|snapshot|^as ?of\b|^as$|comunica|envio|inser"
)
_EVENT = re.compile(
    r"death|died|\bdod\b|obito|morte|fall?ec|defun|\bdef\b|muerte|onset|sintoma|event|oc+[ou]rr?|refer"
)
_DATE_NAME = re.compile(r"(date|data|dt|fecha)\b|.* date$")
_DELAY_NAME = re.compile(r"((report\w*|notif\w*) )?(delay|atraso|retraso)( (in |e[mn] )?[a-z]+)?")
_NOT_THE_EVENT = re.compile(f"{BIRTH.pattern}|{HOUSEKEEPING.pattern}")
_EPI_WEEK = re.compile(r"\bepi|\b(se|ew|mmwr|semepi|sem (not|pri))\b")
_ORDER_IN_NAME = {"dmy": "dd.?mm.?(yy|aa)", "mdy": "mm.?dd.?(yy|aa)"}
_PERIOD_TITLE = re.compile(r"\s*(periodo|period|ano|year)s?\s*:\s*(.*)", re.I)


@dataclass(frozen=True)
class DateColumns:
    date: Field
    report: Field | None
    conventions: Conventions
    columns: frozenset[str]  # all that hold dates or parts of them, used or not
    end: Field | None = None  # the last day of each row's period
    delay: Field | None = None
    is_closing: bool = False  # the date is its week's last day

    @property
    def fields(self) -> list[Field]:
        return [field for field in (self.date, self.report, self.end, self.delay) if field]


def choose_timing(
    table: Table, options: ReadOptions, preset: Preset | None, notes: FileNotes
) -> DateColumns:
    usable = [column for column in table.columns if not BIRTH.search(words(column))]
    whole = {c: period for c in usable if (period := period_held(table, c))}
    parts = {c: period for c in usable if (period := part_held(table, c))}
    chooser = _Chooser(table, options, notes, whole, parts)
    report = None
    if options.report_date is not None and not is_none(options.report_date, table.columns):
        report = find(options.report_date, "--report-date", table, notes)
    date = chooser.event(preset, report)
    delay = None
    if DELAYS in table.columns:
        delay = None if options.report_date else DELAYS
    elif options.delay is not None and not is_none(options.delay, table.columns):
        delay = find(options.delay, "--delay", table, notes)
    elif options.report_date is None:
        report = chooser.report(preset, date)
    orders = (order for order, form in _ORDER_IN_NAME.items() if re.search(form, date.name, re.I))
    conventions = Conventions(
        options.date_order or next(orders, None),
        options.weeks,
        preset.date_order if preset else None,
        _usual_weeks(date, table),
        options.season_start,
    )
    reported = Field((report,), is_date=True, unit=unit_of(report)) if report else None
    times = [column for column in table.columns if holds_time(table, column)]
    columns = frozenset({*times, *date.columns, *filter(None, [report, delay])})
    return DateColumns(
        date, reported, conventions, columns, delay=Field((delay,)) if delay else None
    )


def for_counts(
    timing: DateColumns, table: Table, options: ReadOptions, notes: FileNotes
) -> DateColumns:
    """A table of counts may also say where each period ends, and have delays under that name."""
    date, others = timing.date, sorted(timing.columns - set(timing.date.columns))
    ends = [c for c in others if END.search(words(c)) and period_held(table, c) is Period.DAY]
    ends = _alike(ends, START.sub("", words(date.name)), END) or ends
    if len(ends) == 1 and START.search(words(date.name)) and len(date.columns) == 1:
        timing = replace(timing, end=Field((ends[0],), is_date=True, unit=Period.DAY))
    is_closing = bool(END.search(words(date.name))) or _closes_iso_weeks(table, date, others)
    timing = replace(timing, is_closing=is_closing)
    if timing.report or timing.delay or options.delay or options.report_date:
        return timing
    free = [c for c in table.columns if not named(c, options.named_columns)]
    delays = [c for c in free if _DELAY_NAME.fullmatch(words(c)) and holds_numbers(table, c)]
    if not delays:
        return timing
    delay = only(delays, "--delay", notes)
    notes.tell("layout.delay_column", column=delay)
    return replace(timing, delay=Field((delay,)), columns=timing.columns | {delay})


def _alike(columns: list[str], name: str, but_for: re.Pattern[str]) -> list[str]:
    return [c for c in columns if but_for.sub("", words(c)).split() == name.split()]


def _closes_iso_weeks(table: Table, date: Field, others: list[str]) -> bool:
    """Whether a column of week numbers shows that the dates are Sundays that end their weeks."""
    weeks = [column for column in others if part_held(table, column) is Period.WEEK]
    if len(weeks) != 1 or len(date.columns) != 1:
        return False
    agree = dict.fromkeys((Period.WEEK, Period.EPIWEEK), True)
    for cell, week in table.head.select(date.name, weeks[0]).drop_nulls().unique().head(60).rows():
        if day := possible_dates(cell.strip()).get(CERTAIN):
            for system in agree:
                agree[system] &= system.week_of(day.start)[1] == number(week.strip())
    return agree[Period.WEEK] and not agree[Period.EPIWEEK]


@dataclass(frozen=True)
class _Chooser:
    table: Table
    options: ReadOptions
    notes: FileNotes
    whole: dict[str, Period]  # the columns of whole dates
    parts: dict[str, Period]  # and of days, weeks or months that need a year

    def event(self, preset: Preset | None, report: str | None) -> Field:
        if self.options.date is not None:
            return self._completed(find(self.options.date, "--date", self.table, self.notes))
        if preset is not None:
            filled = [column for column in preset.date if self.table.sample(column)]
            return self._completed((*filled, *preset.date)[0])
        for name in ("date", "reference_date"):
            if found := [c for c in named(name, self.table.columns) if c != report]:
                return self._completed(only(found, "--date", self.notes))
        held = {c: period for c, period in (self.whole | self.parts).items() if c != report}
        held = {c: p for c, p in held.items() if not HOUSEKEEPING.search(words(c))}
        events = {c: p for c, p in held.items() if not _REPORT.search(words(c))}
        # Beside a column of years or of weekdays, the day of notification is the date to count by.
        if not any(c in self.whole and p is not Period.YEAR for c, p in events.items()) and (
            not events.keys() & self.parts or Period.YEAR not in events.values()
        ):
            events = held
        if events:
            return self._completed(self._likeliest(events))
        # If a column is named as the dates, its cells are at fault, and can be pointed to.
        so_named = [c for c in self.table.columns if _DATE_NAME.match(words(c)) and c != report]
        so_named = [c for c in so_named if not _NOT_THE_EVENT.search(words(c))]
        if len(so_named) == 1 and not (self.options.year or _stated_period(self.table.titles)):
            return self._completed(so_named[0])
        return self._one_period()

    def report(self, preset: Preset | None, date: Field) -> str | None:
        others = [column for column in self.table.columns if column not in date.columns]
        if preset is not None and preset.report_date:
            return next((column for column in preset.report_date if column in others), None)
        if found := named("report_date", others):
            return only(found, "--report-date", self.notes)
        dated = [c for c in others if self.whole.get(c) is Period.DAY and not END.search(words(c))]
        found = [] if preset else [column for column in dated if _REPORT.search(words(column))]
        if len(found) > 1:
            self.notes.warn("layout.several_reports", found=found)
        return found[0] if len(found) == 1 else None

    def _likeliest(self, held: dict[str, Period]) -> str:
        found = [c for c in held if c in self.whole and held[c] is not Period.YEAR]
        if self.parts.keys() & held:  # one day on every row says when the file was made
            found = [c for c in found if len(self.table.sample(c)) > 1 or _EVENT.search(words(c))]
        found = found or [c for c in held if c in self.parts and self._is_usable(c)] or list(held)
        finest = min((held[column] for column in found), key=lambda period: period.days)
        found = [column for column in found if held[column] is finest]
        found = [column for column in found if not END.search(words(column))] or found
        found = [column for column in found if _EVENT.search(words(column))] or found
        found = [column for column in found if unit_of(column)] or found
        if found == _alike(found, CODE.sub("", words(found[0])), CODE):  # a month and its code
            found = [column for column in found if not CODE.search(words(column))] or found
        return only(found, "--date", self.notes)

    def _is_usable(self, part: str) -> bool:
        """A day's bare number needs a month."""
        is_bare_day = self.parts[part] is Period.DAY and holds_numbers(self.table, part)
        return not is_bare_day or Period.MONTH in self.parts.values()

    def _completed(self, column: str) -> Field:
        """A column of dates, with the columns or the stated year that it needs."""
        period = self.parts.get(column)
        if period is None:
            return Field((column,), is_date=True, unit=unit_of(column))
        columns, template = [column], "{} week {}" if period is Period.WEEK else "{} {}"
        if period is Period.DAY and holds_numbers(self.table, column):
            months = [c for c, held in self.parts.items() if held is Period.MONTH]
            if not months:
                raise self.notes.error("layout.not_dates", column=column)
            columns, template = [self._partner(months, column), column], "{} {} {}"
        years = [c for c, held in self.whole.items() if held is Period.YEAR]
        seasons = [c for c in self.table.columns if holds_seasons(self.table, c)]
        if seasons and not years and period is not Period.DAY:
            template = template.replace(" ", SEASON_MARK, 1)
            return Field((seasons[0], column), template, is_date=True, unit=period)
        year = "{}" if years else str(self._year(column))
        partners = [self._partner(years, column)] if years else []
        if holds_days_and_months(self.table, column):  # with the year last, their order stays open
            columns, template = [column, *partners], f"{{}}/{year}"
        else:
            columns, template = [*partners, *columns], template.replace("{}", year, 1)
        return Field(tuple(columns), template, is_date=True, unit=period)

    def _partner(self, candidates: list[str], column: str) -> str:
        """`epi_year` goes with `epi_week`, and `year` with `month`."""
        own = {word[:4] for word in words(column).split()}
        alike = [c for c in candidates if any(word[:4] in own for word in words(c).split())]
        found = alike or [c for c in candidates if " " not in words(c)] or candidates
        if len(found) > 1:
            raise self.notes.error("layout.several_partners", found=found, column=column)
        return found[0]

    def _year(self, column: str) -> int:
        if self.options.year is not None:
            return self.options.year
        stated = _stated_period(self.table.titles)
        form = "(?:19|20)[0-9]{2}" if stated else "(?<![0-9/.-])(?:19|20)[0-9]{2}(?![0-9])"
        years = set(re.findall(form, stated or " ".join(self.table.titles)))
        if len(years) == 1:
            self.notes.facts["Year"] = Phrase("read.year_in_title", year=min(years))
            return int(years.pop())
        if stated and years:
            raise self.notes.error("layout.several_periods", stated=stated)
        year = year_in_name(self.notes.facts.get("Inside", "")) or year_in_name(self.notes.name)
        if year is None:
            raise self.notes.error("layout.no_year", column=column)
        self.notes.warn("layout.year_from_name", year=year)
        self.notes.facts["Year"] = Phrase("read.year_in_name", year=year)
        return year

    def _one_period(self) -> Field:
        """A table with no dates is of the one period that its title or `--year` gives."""
        stated = str(self.options.year or _stated_period(self.table.titles))
        if CERTAIN not in possible_dates(stated):
            if re.search("[0-9]{4}", stated):
                raise self.notes.error("layout.several_periods", stated=stated)
            raise self.notes.error("layout.no_dates", columns=self.table.columns)
        return Field((), stated, is_date=True)


def _stated_period(titles: tuple[str, ...]) -> str:
    found = (_PERIOD_TITLE.fullmatch(unaccented(title)) for title in titles)
    return next((match[2].strip() for match in found if match), "")


def _usual_weeks(date: Field, table: Table) -> str | None:
    names = " ".join(map(words, date.columns))
    said = f"{names} {words(' '.join(table.titles))}"
    if re.search(r"\biso", said):
        return "iso"
    # "Semana 01" is how TABNET writes its epidemiological weeks.
    cells = [cell for column in date.columns[-1:] for cell in table.sample(column)]
    in_cells = any(re.search(r"^Semana [0-9]{2}$|\b(SE|EW) ?[0-9]", cell) for cell in cells)
    in_title = re.search(r"semana epi|epi\w* week", said)
    return "epi" if _EPI_WEEK.search(names) or in_title or in_cells else None
