"""Which columns give the strata and the filters, and how their cells become labels."""

import re
from collections.abc import Callable, Collection
from dataclasses import dataclass
from functools import cached_property, partial

from atalaia.core.errors import InputError
from atalaia.core.notes import Phrase
from atalaia.read.file_notes import FileNotes
from atalaia.read.grid.distinct_cells import Field
from atalaia.read.grid.table import Table
from atalaia.read.layout.columns import find, holds_numbers, mostly, only
from atalaia.read.options import ReadOptions
from atalaia.read.presets.datasus import Preset
from atalaia.read.values import labels
from atalaia.read.values.ages import AgeGroups, band, years
from atalaia.read.values.causes import cause_filter, cause_label
from atalaia.read.vocabulary import (
    BIRTH,
    FREE_TEXT,
    is_birth_date,
    is_label,
    is_personal,
    is_total,
    kind_of,
    meant,
    named,
    words,
)

_PRESET_DECODERS = {
    "sex": labels.sex,
    "state": labels.state,
    "municipality": labels.municipality,
    "cause": cause_label,
}
_PRESET_KINDS = ("age_group", *_PRESET_DECODERS)
_OF_A_PERSON = re.compile(r"\b(first|last|full|sur|given|family|patient|mother|father) ?name\b")


@dataclass(frozen=True)
class Stratum:
    field: Field  # of birth dates, if it is a field of dates
    kind: str | None = None
    label: Callable[[str], str] = labels.plain


@dataclass(frozen=True)
class Condition:
    option: str  # as it would be typed
    stratum: Stratum
    matcher: Callable[[Collection[str]], Callable[[str], bool]]  # given all the column's labels
    keeps: bool = True  # the rows that match, or else the others
    values: Collection[str] = ()
    is_loose: bool = False  # like spellings are one label

    def matches(self, labels: Collection[str]) -> list[str]:
        return list(filter(self.matcher(labels), labels))


@dataclass(frozen=True)
class StrataFinder:
    table: Table
    options: ReadOptions
    preset: Preset | None
    notes: FileNotes

    @cached_property
    def age_groups(self) -> AgeGroups:
        return AgeGroups.of(self.options.age_groups)

    def named(self, name: str, option: str) -> Stratum:
        """A column of that name, or else the stratum that the name stands for."""
        kind = kind_of(name)
        if not named(name, self.table.columns) and kind and (made := self._made(kind)):
            return made
        return self._as_written(find(name, option, self.table, self.notes))

    def conditions(self) -> list[Condition]:
        found = []
        for each in self.options.filters:
            stratum = self.named(each.column, "--where")
            is_loose = any(meant(name, [each.column]) for name in self.options.join)
            matcher = partial(labels.matcher, each.values, stratum.kind, is_loose=is_loose)
            option: str = Phrase(each.message)
            found.append(Condition(option, stratum, matcher, each.keeps, each.values, is_loose))
        if ranges := self.options.cause:
            option = f"--cause {','.join(ranges)}"
            holds = cause_filter(ranges)
            found.append(Condition(option, self.named("cause", "--cause"), lambda _: holds))
        return found

    def label_columns(self, taken: set[str]) -> list[str]:
        """The columns that tell apart the rows of a table of counts."""
        return [
            column
            for column in self.table.columns
            if column not in taken
            and self.table.sample(column)
            and (is_label(column) or not holds_numbers(self.table, column))
            and not FREE_TEXT.search(words(column))
            and not self.is_of_people(column)
        ]

    def worth_keeping(self, taken: set[str], line_list: bool) -> dict[str, Stratum]:
        """For the register. Of a line list, only the usual strata: the rest may identify people."""
        if self.preset is not None:
            return {kind: made for kind in _PRESET_KINDS if (made := self._from_preset(kind))}
        columns = self.label_columns(taken)
        if line_list:
            columns = [c for c in columns if kind_of(c) and not self._holds_ages(c)]
        kept = {column: self._as_written(column) for column in columns if not is_personal(column)}
        if not named("age_group", list(kept)) and (ages := self._ages()):
            kept["age_group"] = ages
        return kept

    def is_of_people(self, column: str) -> bool:
        """`area_name` may be a label, if its values repeat; `name` and `birth_date` never are."""
        name = words(column)
        if not is_personal(column):
            return False
        cells = self.table.head[column]
        is_qualified = " " in name and not BIRTH.search(name) and not _OF_A_PERSON.search(name)
        return not is_qualified or 2 * cells.n_unique() > len(cells)

    def _as_written(self, column: str) -> Stratum:
        kind = kind_of(column)
        if self.preset is not None and column in self.preset.cause:
            kind = "cause"
        if kind == "age" and not self._holds_ages(column):
            kind = "age_group"
        if self.options.age_groups and mostly(self.table, column, band) and "age" in (kind or ""):
            return Stratum(Field((column,)), "age_group", self._regroup)
        return Stratum(Field((column,)), kind)

    def _regroup(self, cell: str) -> str:
        try:
            return cell if is_total(cell) else self.age_groups.regroup(cell)
        except InputError as error:
            raise self.notes.error(error.message) from None

    def _made(self, kind: str) -> Stratum | None:
        if made := self._from_preset(kind):
            return made
        if any(kind_of(column) == kind for column in self.table.columns):
            return None
        if kind == "age_group":
            bands = [c for c in self.table.columns if kind_of(c) == "age"]
            return self._ages() or (self._as_written(bands[0]) if len(bands) == 1 else None)
        places = [c for c in self.table.columns if kind_of(c) == "municipality"]
        if kind == "state" and len(places) == 1 and mostly(self.table, places[0], labels.is_ibge):
            return Stratum(Field((places[0],)), kind, labels.state)
        return None

    def _from_preset(self, kind: str) -> Stratum | None:
        preset = self.preset
        if preset is None or kind not in _PRESET_KINDS:
            return None
        if kind == "age_group":
            if not preset.age:
                return self._ages()
            field = Field(preset.age, " ".join(["{}"] * len(preset.age)))
            return Stratum(field, kind, lambda c: self.age_groups.holding(preset.decode_age(c)))
        columns: tuple[str, ...] = getattr(preset, kind)
        filled = [column for column in columns if self.table.sample(column)] or columns
        return Stratum(Field((filled[0],)), kind, _PRESET_DECODERS[kind]) if filled else None

    def _ages(self) -> Stratum | None:
        """Age groups from a column of ages, or else of birth dates."""
        if any(kind_of(column) == "age_group" for column in self.table.columns):
            return None
        if ages := [column for column in self.table.columns if self._holds_ages(column)]:
            return Stratum(Field((only(ages, "--by", self.notes),)), "age_group", self._regroup)
        births = [c for c in self.table.columns if is_birth_date(c)]
        return Stratum(Field((births[0],), is_date=True), "age_group") if len(births) == 1 else None

    def _holds_ages(self, column: str) -> bool:
        is_age = kind_of(column) == "age"
        return is_age and mostly(self.table, column, lambda cell: years(cell) is not None)
