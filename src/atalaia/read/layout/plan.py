"""What each column of a table is for."""

from dataclasses import dataclass

from atalaia.core.events import UNKNOWN
from atalaia.core.notes import Phrase
from atalaia.read.file_notes import FileNotes
from atalaia.read.grid.distinct_cells import Field
from atalaia.read.grid.table import Table
from atalaia.read.layout.columns import find
from atalaia.read.layout.count_column import choose_count
from atalaia.read.layout.date_columns import DateColumns, choose_timing, for_counts
from atalaia.read.layout.strata import Condition, StrataFinder, Stratum
from atalaia.read.options import ReadOptions
from atalaia.read.presets.datasus import Preset, recognise
from atalaia.read.presets.sinan import is_of_dengue
from atalaia.read.values.ages import AgeGroups
from atalaia.read.vocabulary import FREE_TEXT, is_total, name_key, words

_RESERVED = ("date", "reportdate", "count", "population", "id")


@dataclass(frozen=True)
class Plan:
    preset: Preset | None
    timing: DateColumns
    count: Field | None
    population: Field | None
    id_column: str | None
    is_table: bool  # of counts with no identifiers, whose rows may overlap
    strata: dict[str, Stratum]  # by their names in the result
    keys: tuple[Field, ...]  # all that tells apart the rows of a table of counts
    conditions: list[Condition]
    fetal: Field | None
    age_groups: AgeGroups
    verdict: Field | None  # shows discarded cases
    total_note: Field | None  # says "Total" beside a blank date

    @property
    def fields(self) -> list[Field]:
        strata = [*self.strata.values(), *(condition.stratum for condition in self.conditions)]
        flags = self.fetal, self.verdict, self.total_note
        fields = *self.timing.fields, self.count, self.population, *flags
        return [*filter(None, fields), *self.keys, *(stratum.field for stratum in strata)]


def make_plan(
    table: Table, options: ReadOptions, keep_strata: bool, id_column: str | None, notes: FileNotes
) -> Plan:
    preset, notes.titles = recognise(table), tuple(table.titles)
    if preset is not None:
        notes.facts["Preset"] = Phrase("read.term", text=preset.name)
    timing = choose_timing(table, options, preset, notes)
    notes.facts["Date"] = timing.date.name or timing.date.template
    notes.facts["Report date"] = timing.report.name if timing.report else Phrase("read.none")
    if id_column is not None:
        id_column = find(id_column, "--id", table, notes)
    count = choose_count(table, options, timing.columns, bool(preset or id_column), notes)
    notes.facts["Count"] = count or Phrase("read.row_is_event")
    if is_table := count is not None and id_column is None:
        timing = for_counts(timing, table, options, notes)
    population = options.population and find(options.population, "--population", table, notes)

    finder = StrataFinder(table, options, preset, notes)
    strata = {name: finder.named(name, "--by") for name in options.by}
    conditions = finder.conditions()
    taken = {*timing.columns, *filter(None, (count, population, id_column))}
    if keep_strata:
        for name, stratum in strata.items():
            column = stratum.field.columns[0]
            if not stratum.field.is_date and (column == id_column or finder.is_of_people(column)):
                raise notes.error("layout.personal", name=name)
        names = {*map(name_key, strata), *_RESERVED}
        others = finder.worth_keeping(taken, count is None)
        strata |= {name: one for name, one in others.items() if name_key(name) not in names}
    keys: list[Field] = []
    if is_table:
        keys = [Field((column,)) for column in finder.label_columns(taken)]
        for key in keys:
            _warn_of_labels_given_once(table, key.name, notes)
        named = [*strata.values(), *(each.stratum for each in conditions if not each.keeps)]
        keys += [stratum.field for stratum in named if not stratum.field.is_date]
    filtered = {column for condition in conditions for column in condition.stratum.field.columns}
    fetal = preset.fetal if preset and not filtered & set(preset.fetal) else ()
    verdict = preset.verdict if preset and count is None and is_of_dengue(table, preset) else ()
    return Plan(
        preset,
        timing,
        count=None if count is None else Field((count,)),
        population=Field((population,)) if population else None,
        id_column=id_column,
        is_table=is_table,
        strata=strata,
        keys=tuple(dict.fromkeys(keys)),
        conditions=conditions,
        fetal=Field(fetal) if fetal else None,
        age_groups=finder.age_groups,
        verdict=Field(verdict) if verdict and not filtered & set(verdict) else None,
        total_note=_total_note(table) if count is not None else None,
    )


def _total_note(table: Table) -> Field | None:
    texts = (column for column in table.columns if FREE_TEXT.search(words(column)))
    return next((Field((c,)) for c in texts if any(map(is_total, table.sample(c)))), None)


def _warn_of_labels_given_once(table: Table, column: str, notes: FileNotes) -> None:
    """As a pivot table writes them, or a sheet that has lost its merged cells."""
    cells = table.head[column].fill_null("")
    given = cells.filter(cells != "")
    if cells[0] and 1 < given.n_unique() == len(given) <= len(cells) / 2:
        notes.warn("layout.given_once", column=column, unknown=UNKNOWN)
