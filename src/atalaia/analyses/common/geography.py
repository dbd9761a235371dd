"""Which column of some strata holds places, and what to say of the labels that match none."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np
import polars as pl

from atalaia.core.arrays import Floats
from atalaia.core.errors import InputError
from atalaia.core.notes import Message, warn
from atalaia.core.places import Matching, Places
from atalaia.core.series import whole_if_possible
from atalaia.core.strata import Strata
from atalaia.read.places.file import read_places
from atalaia.read.places.matching import match_labels, read_corrections
from atalaia.read.vocabulary import kind_of

_OTHER_KINDS = ("sex", "age", "age_group", "cause", "disease")
_LEAST_MATCHED = 0.3  # of its labels, for one of several columns to be that of the places
_MOST_QUOTED = 5


@dataclass(frozen=True)
class Located:
    column: str
    matching: Matching


@dataclass(frozen=True)
class Geography:
    places: Places
    corrections: Mapping[str, str]
    _matched: dict[tuple[str, ...], Matching] = field(default_factory=dict)
    _refused: dict[str, Message] = field(default_factory=dict)  # by column

    @classmethod
    def read(cls, places: object, corrections: object) -> "Geography":
        return cls(read_places(places), read_corrections(corrections))

    def locate(self, strata: Strata) -> Located | None:
        """The column that names the most places."""
        found = []
        for at, column in enumerate(strata.by):
            if kind_of(column) not in _OTHER_KINDS:
                labels = sorted({str(row[at]) for row in strata.labels})
                try:
                    if (key := (column, *labels)) not in self._matched:
                        self._matched[key] = match_labels(
                            self.places, labels, column, self.corrections
                        )
                except InputError as error:
                    self._refused[column] = error.message
                    continue
                matching = self._matched[key]
                if len(matching.unit_of_label) >= _LEAST_MATCHED * len(labels):
                    found.append(Located(column, matching))
        return max(found, key=lambda each: len(each.matching.unit_of_label), default=None)

    def require(self, strata: Strata) -> Located:
        if not strata.by:
            raise InputError("common.places_need_by")
        if (located := self.locate(strata)) is None:
            raise InputError(self.mismatch(strata))
        return located

    def mismatch(self, strata: Strata) -> Message:
        for column in self._refused.keys() & set(strata.by):
            return self._refused[column]
        labels = list(
            dict.fromkeys(str(each) for row in strata.labels[:_MOST_QUOTED] for each in row)
        )
        known = [f"{name} ({values[0]})" for name, values in self.places.attributes.items()]
        return Message(
            "common.no_places_match",
            by=strata.by,
            labels=labels,
            source=self.places.source,
            known=known,
        )


def unmatched_table(located: Located, strata: Strata, totals: Floats | None) -> pl.DataFrame:
    """With its column `place` filled in, it is a table of corrections. `totals` is by series."""
    problems, at = located.matching.problems, strata.by.index(located.column)
    counts: dict[str | None, float] = {}
    for row, total in zip(
        strata.labels, () if totals is None else np.nan_to_num(totals), strict=False
    ):
        counts[row[at]] = counts.get(row[at], 0) + float(total)
    rows = [
        (
            each.label,
            counts.get(each.label),
            "several" if each.is_ambiguous else "none",
            each.nearest or None,
            None,
        )
        for each in problems
    ]
    schema = {
        "label": pl.String,
        "count": pl.Float64,
        "matches": pl.String,
        "nearest": pl.String,
        "place": pl.String,
    }
    table = pl.DataFrame(rows, schema, orient="row").sort(
        "count", descending=True, maintain_order=True
    )
    return whole_if_possible(table, "count")


def tell_unmatched(table: pl.DataFrame) -> None:
    if table.height:
        lines = [
            Message(
                "common.matches_several" if row["matches"] == "several" else "common.matches_none",
                label=row["label"],
                count=""
                if row["count"] is None
                else Message("common.with_count", count=row["count"]),
                nearest=row["nearest"] or Message("common.none_near"),
            )
            for row in table.to_dicts()
        ]
        warn("common.unmatched", labels=table.height, lines=lines)


def tell_of_twins(located: Located) -> None:
    """Of labels that share a place, and yet are judged apart."""
    keys = located.matching.keys
    if twins := [
        (label, keys[unit])
        for label, unit in located.matching.unit_of_label.items()
        if label != keys[unit]
    ]:
        warn(
            "common.twins", labels=[label for label, _ in twins], one=twins[0][0], other=twins[0][1]
        )
