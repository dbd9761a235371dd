"""Labels that differ only by accents or punctuation: one place misspelt, or two places."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import replace

import polars as pl

from atalaia.core.events import Events
from atalaia.core.notes import Message, warn
from atalaia.read.values.labels import spelling_key
from atalaia.read.vocabulary import meant

_MOST_NAMED = 8


def alike(labels: Iterable[str]) -> list[list[str]]:
    groups = defaultdict(list)
    for label in labels:
        groups[spelling_key(label)].append(label)
    return [group for group in groups.values() if len(group) > 1]


def with_spellings_joined(
    events: Events, joins: Sequence[str], known: Sequence[dict[str, list[str]]] = ()
) -> Events:
    """Each of `joins` is a column, whose like labels take their commonest spelling, or OLD=NEW.

    `known` has each source's labels, which saves finding them among millions of rows.
    """
    split = (join.partition("=") for join in joins)
    pairs = {old.strip(): new.strip() for old, is_pair, new in split if is_pair}
    columns = {column for join in joins if "=" not in join for column in meant(join, events.by)}
    for name in events.by:
        labels = {x for each in known for x in each[name]} or set(events.frame[name].unique())
        spellings = {old: new for old, new in pairs.items() if old in labels}
        groups = alike(sorted({spellings.get(label, label) for label in labels}))
        if groups and name in columns:
            sizes = dict(events.frame.group_by(name).agg(pl.col("count").sum()).rows())
            for group in groups:
                spellings |= dict.fromkeys(group, max(group, key=lambda one: sizes.get(one, 0)))
        elif groups:
            _warn_of(name, groups)
        if spellings:
            events = respelt(events, name, spellings)
    return events


def _warn_of(column: str, groups: list[list[str]]) -> None:
    named = [Message("values.spellings", labels=list(map(repr, group))) for group in groups]
    if (more := len(groups) - _MOST_NAMED) > 0:
        named[_MOST_NAMED:] = [Message("values.more_spellings", more=more)]
    warn("values.spelt_alike", column=column, groups=named, one=groups[0][0], other=groups[0][1])


def respelt(events: Events, name: str, spellings: dict[str, str]) -> Events:
    label = pl.col(name).replace(spellings)
    people, blanks = events.population, events.blanks
    if people is not None:
        people = people.with_columns(label).group_by("date", *events.by).sum().sort("date")
    blanks = None if blanks is None else blanks.with_columns(label)
    joined = replace(events, frame=events.frame.with_columns(label), population=None, blanks=blanks)
    return replace(joined.summed_to(events.by), population=people)
