"""Whether the columns of a table are strata, and of what."""

import re
from collections import defaultdict

import numpy as np

from atalaia.core.events import UNKNOWN
from atalaia.core.periods import Period
from atalaia.read.file_notes import FileNotes
from atalaia.read.grid.table import Table
from atalaia.read.layout.columns import holds_numbers, holds_time, part_held
from atalaia.read.layout.count_column import may_be_counts, without_codes
from atalaia.read.options import ReadOptions
from atalaia.read.values.labels import age_group, kind_of_labels, sex, state
from atalaia.read.values.numbers import grid_of
from atalaia.read.vocabulary import (
    UNKNOWN_WORD,
    is_label,
    is_personal,
    is_total,
    kind_of,
    meant,
    words,
)

_TOTAL = "Total"
_UNNAMED = "stratum"
# TABNET's second title: "Óbitos por Ano do Óbito e Sexo", or "Óbitos por Sexo segundo Ano".
_TABNET_TITLE = re.compile(r".* por (?:(.+) segundo .+|.+ e (.+))")


def strata_in_columns(
    table: Table, amounts: list[str], options: ReadOptions, notes: FileNotes
) -> tuple[str, dict[str, str], list[str]] | None:
    """The stratum's name, the label of each of its columns, and the columns of other strata."""
    if any(is_personal(column) and words(column) != "name" for column in table.columns):
        return None
    taken = meant(options.population, table.columns) if options.population else []
    columns = [column for column in amounts if column not in taken and not is_label(column)]
    # Among states, SE is Sergipe and not the epidemiological week.
    of_states = "SE" in columns and sum(state(column) != UNKNOWN for column in columns) > 2
    columns = [c for c in columns if (of_states and c == "SE") or not holds_time(table, c)]
    columns = without_codes(table, columns)
    totals = [column for column in columns if is_total(column)]
    parts = [column for column in columns if column not in totals]
    asked = [n for n in options.named_columns if not meant(n, table.columns)]
    name = titled_stratum(table)
    if name is not None and parts:
        shown, headings = kind_of_labels(parts), {column: column for column in parts}
        # Years of schooling look like ages, so only the title can say that they are.
        name = name if kind_of(name) or shown in (None, "age_group") else str(shown)
    elif families := _families(parts):
        name = _family_asked(families, asked, bool(totals), notes)
        if name is None:
            return _UNNAMED, {totals[0]: _TOTAL}, columns
        headings = families[name]
    else:
        parts = parts if kind_of_labels(parts) else list(filter(may_be_counts, parts))
        headings = {column: column for column in parts}
        name = _name(table, parts, totals, asked, options)
        if name is None:
            return None
    kind = kind_of(name)
    labels = {column: _label(text, kind) for column, text in headings.items()}
    return name, labels | dict.fromkeys(totals[:1], _TOTAL), columns


def titled_stratum(table: Table) -> str | None:
    """What TABNET's title says that the columns before a last one of totals are."""
    titled = [found for title in table.titles if (found := _TABNET_TITLE.fullmatch(title))]
    return str(titled[-1][1] or titled[-1][2]) if titled and is_total(table.columns[-1]) else None


def _label(heading: str, kind: str | None) -> str:
    if UNKNOWN_WORD.search(words(heading)):
        return UNKNOWN
    if kind != "age_group":
        return heading
    # Portugal's open data lost the "<" of "< 1 ano" when its headings became names.
    label = age_group("<1" if heading == "1ano" else heading)
    return heading if label == UNKNOWN else label


def _name(
    table: Table, parts: list[str], totals: list[str], asked: list[str], options: ReadOptions
) -> str | None:
    """Several columns of numbers are parts of one whole only if something shows it."""
    if kind := kind_of_labels(parts):
        return kind
    if len(parts) < (1 if totals else 2):
        return None
    first = table.columns[0]
    is_shown = (
        any(UNKNOWN_WORD.search(words(column)) for column in parts)
        or (part_held(table, first) is Period.DAY and not holds_numbers(table, first))
        or (bool(totals) and _adds_up(table, parts, totals[0], options))
    )
    has_labels = any(c not in parts + totals and not holds_time(table, c) for c in table.columns)
    if len(asked) == 1 and (is_shown or not has_labels):
        return asked[0]
    return _UNNAMED if is_shown else None


def _adds_up(table: Table, parts: list[str], total: str, options: ReadOptions) -> bool:
    cells = table.head.select(*parts, total)
    grid = grid_of(cells, options.decimal, table.separator, FileNotes(""))
    return bool(np.isclose(np.nansum(grid[:, :-1], axis=1), grid[:, -1]).mean() > 0.5)


def _families(columns: list[str]) -> dict[str, dict[str, str]]:
    """Columns such as `sex_male` and `sex_female`, by their stratum, if most are of that form."""
    groups: defaultdict[str, dict[str, str]] = defaultdict(dict)
    for column in columns:
        if found := re.fullmatch(r"(age[_ ]group|grupo[_ ]etario|[^\W\d_]+)[_ :.]+(.+)", column):
            groups[found[1]][column] = found[2]
    families = {}
    for prefix, headings in groups.items():
        labels = list(headings.values())
        kind = kind_of(prefix) or kind_of_labels(labels)
        kind = "age_group" if kind == "age" else kind
        are_labels = any(any(map(str.isdigit, x)) or sex(x) != UNKNOWN for x in labels)
        if kind in ("age_group", "sex") and not are_labels:
            continue  # `age_unit` and `age_value` describe one person
        has_unknown = any(UNKNOWN_WORD.search(words(label)) for label in labels)
        if len(headings) > 1 and (kind or has_unknown):
            families[prefix if kind is None or kind in families else kind] = headings
    return families if 2 * sum(map(len, families.values())) > len(columns) else {}


def _family_asked(
    families: dict[str, dict[str, str]], asked: list[str], has_total: bool, notes: FileNotes
) -> str | None:
    """Each family divides the same events, so only one can be read. None stands for the total."""
    chosen = {family for name in asked for family in meant(name, list(families))}
    if len(chosen) > 1 or (asked and not chosen) or not (chosen or has_total or len(families) == 1):
        raise notes.error("layout.several_strata", families=list(families))
    return chosen.pop() if chosen else next(iter(families)) if len(families) == 1 else None
