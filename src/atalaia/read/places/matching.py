"""Labels, set on places by their codes or names. It never guesses between two."""

import difflib
import re
import unicodedata
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from atalaia.core.errors import InputError
from atalaia.core.places import Matching, Places, Problem
from atalaia.read.file_notes import FileNotes
from atalaia.read.grid.sources import OnlyHeadings, open_table, source_name
from atalaia.read.options import ReadOptions
from atalaia.read.values.labels import spelling_key
from atalaia.read.vocabulary import CODE, POPULATION, name_key, unaccented, words

_CODE = re.compile(r"([0-9]+)(?:\.0+)?")
# TABNET writes the name after the code, and we list a namesake with its code after it.
_BOTH = (
    re.compile(r"(?P<code>[0-9]{2,})[ -]+(?P<name>\D.*)"),
    re.compile(r"(?P<name>.*) \((?P<code>[0-9]+)\)"),
)
_NAMING = re.compile(r"\b(name|nome|nm|nombre|designacao)\b")
_ROW_NUMBER = re.compile(r"\b(fid|objectid|feature id)\b")
_GROUPING = 3  # places for each value, from which a column names groups of them and not namesakes
_MOST_SEARCHED = 300  # labels whose nearest name is looked for


@dataclass(frozen=True)
class _Column:
    name: str
    values: list[str]

    @cached_property
    def index(self) -> dict[str, list[int]]:
        index = defaultdict(list)
        for place, value in enumerate(self.values):
            code = _code(value)
            # IBGE's seventh digit is a check digit, which DATASUS leaves out.
            keys = (
                [spelling_key(value)]
                if code is None
                else [f"#{code}", *[f"#{code[:6]}?"] * (len(code) == 7)]
            )
            for key in keys if value else ():
                index[key].append(place)
        return dict(index)

    @cached_property
    def is_grouping(self) -> bool:
        return 1 < len(set(self.values)) <= len(self.values) / _GROUPING

    @cached_property
    def code_lengths(self) -> set[int]:
        """Nothing unless most of its values are codes."""
        codes = [code for code in map(_code, self.values) if code]
        return set(map(len, codes)) if 2 * len(codes) > len(self.values) else set()

    def find(self, label: str) -> list[int]:
        if (code := _code(label)) is None:
            found = self.index.get(spelling_key(label), [])
        else:
            keys = [f"#{code}", *{6: [f"#{code}?"], 7: [f"#{code[:6]}"]}.get(len(code), ())]
            found = next((self.index[key] for key in keys if key in self.index), [])
        # Iporá is not Iporã, nor is 0101 always 101; but IPORA may be either.
        exact = [place for place in found if _spelling(self.values[place]) == _spelling(label)]
        return exact if exact and (code or unaccented(label) != label) else found


def _code(text: str) -> str | None:
    """A spreadsheet drops leading zeros."""
    found = _CODE.fullmatch(text.strip())
    return (found[1].lstrip("0") or "0") if found else None


def _plain(label: str, columns: Sequence[_Column]) -> str:
    """Of a code with a name, the code if the file has such codes: the name may be another's too."""
    both = next(filter(None, (each.fullmatch(label.strip()) for each in _BOTH)), None)
    if both is None or any(column.find(label) for column in columns):
        return label
    length = len(both["code"].lstrip("0"))
    lengths = {6, 7} if length in (6, 7) else {length}
    return both["code" if any(lengths & column.code_lengths for column in columns) else "name"]


def _spelling(text: str) -> str:
    return unicodedata.normalize("NFC", text).casefold()


def match_labels(
    places: Places, labels: Sequence[str], by: str, corrections: Mapping[str, str]
) -> Matching:
    """`by` is the labels' column. One column of the places decides what a unit is."""
    columns = [
        _Column(*each)
        for each in places.attributes.items()
        if not POPULATION.search(words(each[0]))
    ]
    columns = columns or [_Column(*each) for each in places.attributes.items()]
    wanted = {label: _plain(_corrected(label, corrections, columns), columns) for label in labels}
    main = _deciding(columns, list(wanted.values()), by, places.source)
    alike = (
        [main]
        if main.is_grouping
        else [main, *(c for c in columns if c is not main and _names_places(c))]
    )
    keys = list(dict.fromkeys(main.values)) if main.is_grouping else list(main.values)
    numbers = {key: unit for unit, key in enumerate(keys)}
    unit_of_place = (
        np.array([numbers[each] for each in main.values])
        if main.is_grouping
        else np.arange(len(places))
    )
    names = list(keys) if main.is_grouping else _names(main, columns)

    found: dict[str, int] = {}
    problems: list[Problem] = []
    for label, text in wanted.items():
        matches = next(filter(None, (column.find(text) for column in alike)), [])
        units = sorted({int(unit_of_place[place]) for place in matches})
        if len(units) == 1:
            found[label] = units[0]
        elif units:
            problems.append(Problem(label, True, "; ".join(_told_apart(units, names, alike, main))))
        else:
            problems.append(
                Problem(
                    label,
                    False,
                    _nearest(text, keys, names) if len(problems) < _MOST_SEARCHED else "",
                )
            )
    for label, unit in reversed(found.items()):
        keys[unit] = label
    return Matching(places, keys, names, unit_of_place, found, problems)


def _corrected(label: str, corrections: Mapping[str, str], columns: Sequence[_Column]) -> str:
    """A correction that is spelt otherwise does not move a label that has its own place."""
    if label in corrections or (loose := corrections.get(spelling_key(label))) is None:
        return corrections.get(label, label)
    return label if any(len(column.find(label)) == 1 for column in columns) else loose


def _deciding(columns: Sequence[_Column], labels: list[str], by: str, source: str) -> _Column:
    """The column that matches the most labels. A number of the row serves only for want of one."""
    found = {column.name: [column.find(label) for label in labels] for column in columns}

    def merit(column: _Column) -> tuple[bool, int, bool, bool, bool]:
        matched = sum(map(bool, found[column.name]))
        is_named_so = name_key(column.name) == name_key(by)
        is_likely = 2 * matched >= len(labels) and (
            is_named_so or not _ROW_NUMBER.search(words(column.name))
        )
        return is_likely, matched, is_named_so, not column.is_grouping, _names_places(column)

    main, *others = sorted(columns, key=merit, reverse=True)
    for other in others[:1]:
        pairs = zip(found[main.name], found[other.name], strict=True)
        if merit(other) == merit(main) and any(a and b and not set(a) & set(b) for a, b in pairs):
            raise InputError("places.two_keys", source=source, names=[main.name, other.name], by=by)
    return main


def _names_places(column: _Column) -> bool:
    heading = words(column.name)
    is_key = CODE.search(heading) or _NAMING.search(heading) or re.match("cd |geoc", heading)
    is_telling = not column.is_grouping and len(set(column.values)) > 1
    return bool(is_key) and is_telling and not _ROW_NUMBER.search(heading)


def _names(main: _Column, columns: Iterable[_Column]) -> list[str]:
    """The most distinct column of words, where the labels are codes."""

    def is_text(column: _Column) -> bool:
        return 2 * sum(any(map(str.isalpha, value)) for value in column.values) > len(column.values)

    texts = [column for column in columns if is_text(column) and not column.is_grouping]
    if is_text(main) or not texts:
        return list(main.values)
    best = max(
        texts, key=lambda each: (bool(_NAMING.search(words(each.name))), len(set(each.values)))
    )
    return [name or code for name, code in zip(best.values, main.values, strict=True)]


def _told_apart(
    units: list[int], names: list[str], alike: list[_Column], main: _Column
) -> list[str]:
    """Each namesake with a code, by which a correction can name it."""
    telling = [
        c for c in alike if c is not main and len({c.values[u] for u in units}) == len(units)
    ]
    return [f"{names[u]} ({telling[0].values[u]})" if telling else names[u] for u in units[:6]]


def _nearest(label: str, keys: list[str], names: list[str]) -> str:
    by_key = {spelling_key(each): each for each in (keys if _code(label) else names)}
    return next(
        (by_key[key] for key in difflib.get_close_matches(spelling_key(label), by_key, 1, 0.3)), ""
    )


def read_corrections(source: object) -> dict[str, str]:
    """The place, by its code or name, that each label stands for. A blank one corrects nothing."""
    if source is None:
        return {}
    notes = FileNotes(source_name(source))
    try:
        table = open_table(source, ReadOptions(), notes)
    except OnlyHeadings:
        return {}
    named = {name_key(name): name for name in table.columns}
    columns = [named[key] for key in ("label", "place") if key in named]
    if len(columns) < 2 and len(columns := list(table.columns)) != 2:
        raise notes.error("places.not_corrections", columns=table.columns)
    pairs = table.whole(notes.name).select(columns).fill_null("").rows()
    corrections: dict[str, str] = {}
    for label, place in ((label.strip(), place.strip()) for label, place in pairs):
        if place and corrections.setdefault(label, place) != place:
            raise notes.error("places.corrected_twice", label=label)
    # Whatever the case and accents, unless two rows differ by nothing else.
    loose = defaultdict(set)
    for label, place in corrections.items():
        loose[spelling_key(label)].add(place)
    return {key: each.pop() for key, each in loose.items() if len(each) == 1} | corrections
