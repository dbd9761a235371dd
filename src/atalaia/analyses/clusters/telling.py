"""The clusters that are worth telling of, as they may be published."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import polars as pl

from atalaia.analyses.clusters.methods.support.scan import SIGNIFICANT, Cluster
from atalaia.analyses.clusters.search import Search
from atalaia.analyses.common.chapter import ClusterSummary
from atalaia.display.maps import Ringed
from atalaia.display.suppression import published
from atalaia.display.words import Words

_MOST_TOLD, _MOST_NAMED = 12, 12
_YEARS = (100, 10, 1)  # the steps in which a long recurrence is told


@dataclass(frozen=True)
class Telling:
    search: Search
    suppress_below: int | None = None

    @cached_property
    def significant(self) -> list[tuple[int, Cluster]]:
        """With their rows in the search's table. One of too few cases is not told of at all."""
        found = enumerate(self.search.clusters)
        least = self.suppress_below or 0
        return [
            (row, each)
            for row, each in found
            if each.p_value <= SIGNIFICANT and each.observed >= least
        ]

    @property
    def told(self) -> list[Cluster]:
        return [each for _, each in self.significant[:_MOST_TOLD]]

    def rings(self) -> list[Ringed]:
        return [Ringed(number, each.places) for number, each in enumerate(self.told, start=1)]

    def years_between(self, cluster: Cluster) -> int:
        """The longest of the steps in which chance would give less than one as strong, or 0."""
        years = 1 / cluster.p_value / self.search.view.period.per_year
        return next((step for step in _YEARS if years >= step), 0)

    def table(self) -> pl.DataFrame:
        """Under suppression, it lacks the exact figures that would undo the rounding."""
        table = self.search.table[[row for row, _ in self.significant]]
        table = table.with_columns(rank=pl.int_range(1, table.height + 1))
        if self.suppress_below is None:
            return table
        observed = pl.Series(published(table["observed"].to_numpy(), self.suppress_below))
        blank = dict.fromkeys(
            ("statistic", "p_value", "recurrence", "reported"), pl.lit(None, pl.Float64)
        )
        return table.with_columns(
            observed=observed.cast(pl.Int64), ratio=observed / table["expected"], **blank
        )

    def summaries(self, subject: str, previous: Sequence[ClusterSummary]) -> list[ClusterSummary]:
        """One continues a cluster of the last bulletin if they share a place, and meet in time."""
        view, keys, found = self.search.view, self.search.located.matching.keys, []
        for _, cluster in self.significant:
            places, (start, end) = (
                [keys[unit] for unit in cluster.places],
                self.search.dates_of(cluster.duration),
            )
            earlier = [
                each.first_reported
                for each in previous
                if each.subject == subject
                and set(each.places) & set(places)
                and view.period.number(each.end) >= view.period.number(start) - 1
            ]
            facts: dict[str, Any] = {
                "start": start,
                "end": end,
                "first_reported": min(earlier, default=view.as_of),
            }
            found.append(ClusterSummary(subject=subject, places=places, **facts))
        return found

    def where(self, cluster: Cluster, words: Words) -> str:
        centre = self.search.located.matching.names[int(cluster.places[0])]
        if len(cluster.places) == 1:
            return centre
        radius = words.number(cluster.radius, int(cluster.radius < 10))
        return words(
            "clusters.around", count=words.number(len(cluster.places)), radius=radius, centre=centre
        )

    def entry(self, cluster: Cluster, words: Words) -> dict[str, str]:
        search = self.search
        observed = float(published(np.array(cluster.observed), self.suppress_below))
        is_exact = (
            cluster.observed == search.prepared.reported[cluster.places, : cluster.duration].sum()
        )
        size = words(
            "clusters.size" if is_exact and not self.suppress_below else "clusters.about_size",
            day=words.day(search.dates_of(cluster.duration)[0]),
            span=words.periods(cluster.duration),
            observed=words.number(observed, 0),
            expected=words.number(cluster.expected),
            ratio=words.number(observed / cluster.expected, 1),
        )
        if years := self.years_between(cluster):
            chance = words("clusters.yearly" if years == 1 else "clusters.rare", years=years)
        else:
            periods = 1 / (SIGNIFICANT if self.suppress_below else cluster.p_value)
            chance = words("clusters.often", span=words.periods(round(periods)))
        # The places with most to show come first.
        surplus = (search.model.counts - search.model.expected)[
            cluster.places, : cluster.duration
        ].sum(axis=1)
        order = (
            np.arange(len(surplus)) if self.suppress_below else np.argsort(-surplus, kind="stable")
        )
        names = [search.located.matching.names[unit] for unit in cluster.places[order]]
        places = words("clusters.places", names=words.some(names, _MOST_NAMED)) * (len(names) > 1)
        return {"where": self.where(cluster, words), "text": f"{size} {chance}", "places": places}
