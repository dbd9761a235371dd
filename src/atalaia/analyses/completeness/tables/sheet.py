"""Tables whose columns are known by name, split into series. A bad row spoils only its own."""

import datetime as dt
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any, TypeVar

from atalaia.analyses.completeness.tables.cells import TOTAL, Value, read_values
from atalaia.core.errors import InputError
from atalaia.core.notes import Message, as_message
from atalaia.core.strata import By, natural_order
from atalaia.read.file_notes import FileNotes
from atalaia.read.grid.sources import open_table, source_name
from atalaia.read.grid.table import FAULT, ROW, Table
from atalaia.read.layout.columns import find
from atalaia.read.options import ReadOptions
from atalaia.read.values.labels import in_commonest_case, match_key, matcher, plain
from atalaia.read.vocabulary import is_total, kind_of, words

T = TypeVar("T")
Labels = tuple[str, ...]
_DIGIT = re.compile(r"\d")
_PEOPLE, _DEATHS = "(pop|population|populacao|habitantes)", "(deaths?|obitos|mortes)"
_MIGRANTS = "(net )?(migrants|migration|migrantes|saldo migratorio)"
_REGISTERED = "(registered|observed|registr?ados|observados)"
_YEARLY = "(per year|por ano|annual|anua(l|is))"
_NAMES = {
    "age": r"ages?|idades?|age ?(group|start|band)s?|(grupo|faixa|escalao) (etari[ao]|idades?)",
    "year": r"(census )?year|ano( censo| obito)?|(census )?date|data( censo)?",
    "population": _PEOPLE,
    "pop1": f"{_PEOPLE} ?1",
    "pop2": f"{_PEOPLE} ?2",
    "date1": "(date|data) ?1",
    "date2": "(date|data) ?2",
    "year1": "(year|ano) ?1",
    "year2": "(year|ano) ?2",
    "deaths": f"({_DEATHS}|count|{_REGISTERED})( {_DEATHS}| {_REGISTERED})?",
    "deaths_total": f"{_DEATHS} tota(l|is)|total {_DEATHS}",
    "deaths_per_year": f"{_DEATHS} {_YEARLY}|annual deaths",
    "net_migrants_total": f"{_MIGRANTS} total",
    "net_migrants_per_year": f"{_MIGRANTS} {_YEARLY}",
    "net_migrants": _MIGRANTS,
    "expected": f"expected( deaths)?|({_DEATHS} )?esperados",
    "coverage": "(coverage|cobertura)( pct| percent)?",
    "completeness": "completeness|completude|completitude",
}
CENSUS_ROLES = tuple(role for role in _NAMES if role not in ("coverage", "completeness"))


class BadSeries(InputError):
    """One series cannot be used, and the others go on."""


def attempt(work: Callable[..., T], *arguments: object) -> T | BadSeries:
    try:
        return work(*arguments)
    except BadSeries as error:
        return error


@dataclass(frozen=True)
class Row:
    file: str
    number: int
    labels: dict[str, str]  # of every column that has no role
    values: dict[str, Value]  # by role; None if blank
    fault: Message | None

    @property
    def is_of_all_years(self) -> bool:
        return self.values.get("year") == TOTAL

    def amount(self, role: str) -> float | None:
        value = self.values.get(role)
        return value if isinstance(value, float) else None

    def day(self, *roles: str) -> dt.date | None:
        return next((v for role in roles if isinstance(v := self.values.get(role), dt.date)), None)

    def error(self, message: Message | str, /, **fields: Any) -> BadSeries:
        cause = as_message(message, **fields)
        return BadSeries("completeness.in_row", file=self.file, number=self.number, cause=cause)

    def check(self) -> None:
        if self.fault is not None:
            raise self.error(self.fault)


@dataclass
class Sheet:
    notes: FileNotes
    by: By
    rows: list[Row] = field(default_factory=list)
    columns: dict[str, str] = field(default_factory=dict)  # by role
    all_columns: list[str] = field(default_factory=list)

    def has(self, *roles: str) -> bool:
        return all(role in self.columns for role in roles)

    def lacking(self, code: str, /, **fields: Any) -> InputError:
        needed, columns = Message(code, **fields), list(dict.fromkeys(self.all_columns))
        return self.notes.error("completeness.lacking", needed=needed, columns=columns)

    def keep(self, rows: list[Row], code: str) -> None:
        """Unless there are none. `code` tells how many others there were."""
        if 0 < len(rows) < len(self.rows):
            self.notes.tell(code, rows=len(self.rows) - len(rows))
            self.rows = rows

    @property
    def unnamed(self) -> list[str]:
        """The columns without a role that --by does not name, and that are not constant."""
        names = dict.fromkeys(name for row in self.rows for name in row.labels)
        labels = {name: {row.labels.get(name) for row in self.rows} - {None} for name in names}
        return [name for name in names if name not in self.by and len(labels[name]) > 1]

    @property
    def summed(self) -> list[str]:
        """Of those, the ones that vary within a series, unlike the code of a --by column."""

        def kinds(*names: str) -> int:
            return len({tuple(map(row.labels.get, names)) for row in self.rows})

        return [name for name in self.unnamed if kinds(*self.by, name) > kinds(*self.by)]

    def series(self) -> dict[Labels, list[Row]]:
        """In order of label, and without the totals of columns that are summed over."""
        groups: dict[Labels, list[Row]] = {}
        for row in self.rows:
            groups.setdefault(tuple(row.labels.get(name, "") for name in self.by), []).append(row)
        for name in self.unnamed:
            totals = {x for x in {row.labels.get(name, "") for row in self.rows} if is_total(x)}
            for labels, rows in groups.items() if totals else ():
                groups[labels] = [r for r in rows if r.labels.get(name) not in totals] or rows
        if dropped := len(self.rows) - sum(map(len, groups.values())):
            self.notes.tell("completeness.totals", rows=dropped)
        return dict(sorted(groups.items(), key=lambda item: [natural_order(x) for x in item[0]]))


def read_sheet(
    sources: Sequence[object], roles: Sequence[str], options: ReadOptions, as_of: dt.date | None
) -> Sheet:
    """The rows of all the sources. --by may name the year, which every result has anyway."""
    by = tuple(name for name in options.by if not is_year(name))
    names = list(dict.fromkeys(map(source_name, sources)))
    sheet = Sheet(FileNotes(names[0] if len(names) == 1 else ", ".join(names)), by)
    for source in sources:
        _add(sheet, source, roles, options)
    if as_of is not None:
        sheet.rows = [r for r in sheet.rows if (r.day("date2", "year2", "year") or as_of) <= as_of]
    if not sheet.rows:
        raise sheet.notes.error("completeness.no_rows")
    return sheet


def series_key(by: By, labels: Labels) -> Labels:
    """The same for a series in two tables, however each spells it."""
    return tuple(match_key(label, kind_of(name)) for label, name in zip(labels, by, strict=True))


def is_year(column: str) -> bool:
    return bool(re.fullmatch(_NAMES["year"], words(column)))


def _add(sheet: Sheet, source: object, roles: Sequence[str], options: ReadOptions) -> None:
    notes = FileNotes(source_name(source))
    table = open_table(source, options, notes)
    frame = table.whole(notes.name)
    columns = _roles(table, roles, options, notes)
    named = {find(name, "--by", table, notes): name for name in sheet.by}
    for column in named.keys() & columns.values():
        raise notes.error("completeness.by_is_needed", column=column)
    for each in options.filters:
        column = find(each.column, "--where", table, notes)
        found = frame[column].fill_null("").unique(maintain_order=True).to_list()
        matches = matcher(each.values, kind_of(column), found)
        kept = [cell for cell in found if matches(cell) == each.keeps]
        if not kept:
            raise notes.error("completeness.filtered_out", condition=each, found=found)
        frame = frame.filter(frame[column].fill_null("").is_in(kept))
    cells = {name: frame[name].fill_null("").str.strip_chars().to_list() for name in table.columns}
    values, faults = read_values(cells, columns, options, table.separator, notes)
    others = (name for name in table.columns if name not in columns.values())
    labels = {named.get(name, name): _labels(cells[name]) for name in others}
    remarks = []
    for at, (number, fault) in enumerate(frame.select(ROW, FAULT).iter_rows()):
        if not any(_DIGIT.search(column[at]) for column in cells.values()):
            remarks += [number] * any(column[at] for column in cells.values())
        else:
            row_labels = {name: column[at] for name, column in labels.items()}
            row_values = {role: column[at] for role, column in values.items()}
            cause = Message("completeness.bad_row", fault=fault) if fault else faults.get(at)
            sheet.rows.append(Row(notes.name, number, row_labels, row_values, cause))
    if remarks:
        notes.tell("completeness.remarks", rows=len(remarks), first=remarks[0])
    sheet.columns |= columns
    sheet.all_columns += table.columns


def _labels(cells: list[str]) -> list[str]:
    tidy = {cell: plain(cell) for cell in set(cells)}
    return in_commonest_case([tidy[cell] for cell in cells], [1] * len(cells))


def _roles(
    table: Table, roles: Sequence[str], options: ReadOptions, notes: FileNotes
) -> dict[str, str]:
    given = {"year": "date", "deaths": "count", "population": "population"}
    names = {name: words(re.sub(r" \(column \d+\)$", "", name)) for name in table.columns}
    columns = {}
    for role in roles:
        if role in given and (name := getattr(options, given[role])):
            columns[role] = find(name, f"--{given[role]}", table, notes)
            continue
        found = [name for name, key in names.items() if re.fullmatch(_NAMES[role], key)]
        found = [name for name in found if names[name] == words(role)] or found
        if len(found) > 1:
            raise notes.error("completeness.several_columns", found=found, role=role)
        if found:
            columns[role] = found[0]
    return columns
