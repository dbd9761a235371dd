"""Whether a table of populations is of the same people as the deaths."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from functools import partial
from pathlib import Path

from atalaia.analyses.common.inputs import Source, load_events
from atalaia.core.bad_files import held_notes
from atalaia.core.errors import InputError
from atalaia.core.events import UNKNOWN, Events
from atalaia.core.notes import Message
from atalaia.read.events.population_table import label_keys
from atalaia.read.events.source import read_source
from atalaia.read.options import ReadOptions
from atalaia.read.values.ages import Band, band, band_label
from atalaia.read.vocabulary import DEMOGRAPHIC, UNKNOWN_WORD, kind_of, words

AGE = "age_group"
_FIVE_YEARS = ",".join(map(str, range(0, 100, 5)))
_CHILDHOOD = 15  # a small place may well have no death before it
_OF_PEOPLE = ReadOptions(report_date="none", cumulative=False)


def is_age(column: str) -> bool:
    return kind_of(column) in ("age", AGE)


def in_narrow_groups(read: Callable[[ReadOptions], Events], reading: ReadOptions) -> Events:
    """Of five years; or the file's own, where those are wider."""
    try:
        return read(replace(reading, age_groups=reading.age_groups or _FIVE_YEARS))
    except InputError as error:
        if not error.message.holds("values.band_split"):
            raise
        return read(reading)


def bands_of(events: Events) -> list[Band]:
    return sorted(filter(None, map(band, events.frame[AGE].unique())))


def span_of(bands: list[Band]) -> Band:
    return min(bands)[0], max(last for _, last in bands)


def populations_by(table: str, column: str) -> Events:
    reading = replace(_OF_PEOPLE, by=(column,))
    return in_narrow_groups(lambda own: read_source(Path(table), own).events, reading)


def ages_counted(reading: ReadOptions) -> Band | None:
    """Those of the table of populations, unless a filter leaves some out."""
    if reading.population_table is None or any(is_age(each.column) for each in reading.filters):
        return None
    with held_notes(), suppress(InputError, ValueError):
        return span_of(bands_of(populations_by(reading.population_table, AGE)))
    return None


def mismatches(source: Source, reading: ReadOptions) -> list[Message]:
    """In the columns that no option names, which are summed over in both tables unseen."""
    if (table := reading.population_table) is None:
        return []
    named, found = {kind_of(name) for name in reading.named_columns}, []
    bare = replace(reading, population_table=None)
    with held_notes():
        kept: tuple[str, ...] = ()
        with suppress(InputError):
            kept = read_source(Path(table), _OF_PEOPLE, keep_strata=True).events.by
        for name in (each for each in kept if kind_of(each) in DEMOGRAPHIC - named):
            with suppress(InputError):  # the deaths have no such column
                deaths = in_narrow_groups(partial(load_events, source), replace(bare, by=(name,)))
                found += _unlike(name, deaths, populations_by(table, name))
    return found


def _unlike(name: str, deaths: Events, people: Events) -> list[Message]:
    if name == AGE:
        if not (bands_of(deaths) and bands_of(people)):
            return []
        ours, theirs = span_of(bands_of(deaths)), span_of(bands_of(people))
        is_within = theirs[0] <= ours[0] <= theirs[0] + _CHILDHOOD and ours[1] <= theirs[1]
        if ours == theirs or (deaths.line_list and is_within):
            return []
        return [Message("excess.other_ages", ours=band_label(ours), theirs=band_label(theirs))]

    def lacking(one: Events, other: Events) -> list[str]:
        keys = {key for label in other.frame[name].unique() for key in label_keys(label, name)}
        labels = (x for x in one.frame[name].unique().sort() if x != UNKNOWN)
        known = (label for label in labels if not UNKNOWN_WORD.search(words(label)))
        return [label for label in known if not keys & {*label_keys(label, name)}]

    pairs = (("excess.no_deaths_of", people, deaths), ("excess.no_people_of", deaths, people))
    return [
        Message(code, name=name, labels=labels)
        for code, one, other in pairs
        if (labels := lacking(one, other))
    ]
