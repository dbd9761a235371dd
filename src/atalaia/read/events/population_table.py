"""A separate table of populations, matched to the dates and strata of some events."""

import re
from collections import defaultdict
from dataclasses import replace

import polars as pl

from atalaia.core.events import UNKNOWN, Events
from atalaia.core.notes import Message
from atalaia.read.events.source import read_source
from atalaia.read.file_notes import FileNotes
from atalaia.read.layout.columns import NoColumn
from atalaia.read.options import ReadOptions
from atalaia.read.values.ages import OLDEST, band
from atalaia.read.values.labels import match_key
from atalaia.read.vocabulary import DEMOGRAPHIC, UNKNOWN_WORD, kind_of, words

_PEOPLE = pl.col("population")
_YEARS_CARRIED = 1  # this year's estimate is seldom out yet


def with_population_table(events: Events, path: str, options: ReadOptions) -> Events:
    """Gives each date and series the population of its year, or of the nearest year listed."""
    notes = FileNotes(path)
    wanted = {name: events.frame[name].unique().to_list() for name in events.by}
    unwanted = {each.column: each.values for each in options.filters if not each.keeps}
    people = _read(path, unwanted | options.conditions | wanted, options, notes)
    frame = people.frame.rename({"count": "population"})
    for name in people.by:
        if labels := wanted.get(name) or options.conditions.get(name):
            frame = _relabelled(frame, name, labels, notes)
        else:
            keys = {key for label in unwanted[name] for key in label_keys(label, name)}
            gone = [label for label in frame[name].unique() if keys & {*label_keys(label, name)}]
            frame = frame.filter(~pl.col(name).is_in(gone))
    by = [name for name in events.by if name in people.by]
    frame = frame.group_by("date", *by).agg(_PEOPLE.sum()).filter(_PEOPLE > 0)
    if frame.is_empty():
        raise notes.error("events.zero_population")
    dates = _matched_dates(events, people, notes)
    cells = dates.join(events.frame.select(events.by).unique(), how="cross") if wanted else dates
    matched = cells.join(frame.rename({"date": "\x01listed"}), ["\x01listed", *by])
    population = matched.select("date", *events.by, "population").sort("date", *events.by)
    return replace(events, population=population)


def _read(
    path: str, labels: dict[str, list[str]], options: ReadOptions, notes: FileNotes
) -> Events:
    """The table by those strata that divide it. A disease shares the whole population."""
    names = list(labels)
    ages = [b for n in names if _kind(n) == "age_group" for x in labels[n] if (b := band(x))]
    starts = sorted({edge for first, last in ages for edge in (first, last + 1) if edge <= OLDEST})
    reading = ReadOptions(
        report_date="none",
        age_groups=",".join(map(str, starts)) or None,
        cumulative=False,
        max_bad_share=0,  # a lost row would shrink a denominator
    )
    while True:
        try:
            own = FileNotes(path, silent=True)
            people = read_source(path, replace(reading, by=tuple(names)), notes=own).events
            notes.adopt(own, but="layout.count_column")  # --count is for the events
            break
        except NoColumn as error:
            name = error.message.fields["name"]
            if kind_of(name) in DEMOGRAPHIC:
                if name in options.by:
                    raise notes.error("events.undivided", name=name) from None
                notes.warn("events.no_stratum", name=name)
            names.remove(name)
    if people.line_list:
        raise notes.error("events.no_population")
    return people


def _kind(name: str) -> str | None:
    kind = kind_of(name)
    return "age_group" if kind == "age" else kind


def _relabelled(
    frame: pl.DataFrame, name: str, labels: list[str], notes: FileNotes
) -> pl.DataFrame:
    """The rows of the events' labels, spelt as the events spell them."""
    listed = frame[name].unique().sort().to_list()
    known = sorted(x for x in labels if x != UNKNOWN and not UNKNOWN_WORD.search(words(x)))
    theirs = defaultdict(list)
    for label in listed:
        for key in label_keys(label, name):
            theirs[key].append(label)
    pairs, lacking = [], []
    for label in known:
        found = next((theirs[key] for key in label_keys(label, name) if key in theirs), [])
        if len(found) > 1:
            raise notes.error("events.several_labels", label=label, found=found)
        pairs += [(one, label) for one in found]
        lacking += [] if found else [label]
    if lacking or not pairs:
        finding = Message("events.label_lacking", name=name, lacking=lacking or labels)
        if not pairs:
            raise notes.error("events.unlike_labels", finding=finding, listed=listed)
        notes.warn(finding)
    spellings = pl.DataFrame(pairs, [name, "\x01ours"], orient="row")
    return frame.join(spellings, name).drop(name).rename({"\x01ours": name})


def label_keys(label: str, name: str) -> list[str]:
    """TABNET writes a place as its code and its name, and either may be all that the other has."""
    parts = re.fullmatch(r"([0-9]{2,}) (\D.*)", label) if _kind(name) != "age_group" else None
    spellings = [label, *(parts.groups() if parts else ())]
    return list(dict.fromkeys(match_key(spelling, _kind(name)) for spelling in spellings))


def _matched_dates(events: Events, people: Events, notes: FileNotes) -> pl.DataFrame:
    """Each date of the events, and the date in the table of populations that stands for it."""
    period = people.spacing
    listed = people.frame["date"].unique().sort()
    days = events.frame["date"].unique().sort()
    numbers, wanted = period.numbers(listed.to_numpy()), period.numbers(days.to_numpy())
    middles = (numbers[:-1] + numbers[1:]) / 2
    nearest = middles.searchsorted(wanted)
    if abs(numbers[nearest] - wanted).max() > _YEARS_CARRIED * period.per_year:
        spans = {"first": listed[0], "last": listed[-1], "start": days[0], "end": days[-1]}
        notes.warn("events.nearest", periods=len(listed), period=period, **spans)
    return pl.DataFrame({"date": days, "\x01listed": listed.gather(nearest)})
