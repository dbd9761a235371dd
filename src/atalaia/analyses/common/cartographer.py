"""Sets an analysis's figures on a file of places."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

from markupsafe import Markup

from atalaia.analyses.common.geography import (
    Geography,
    Located,
    tell_of_twins,
    tell_unmatched,
    unmatched_table,
)
from atalaia.core.arrays import Floats
from atalaia.core.strata import Strata
from atalaia.display.maps import Atlas, Layer, PlaceMap, Ringed
from atalaia.display.words import Words


@dataclass
class Cartographer:
    """For the counts of one inbox."""

    geography: Geography
    atlas: Atlas
    suppress_below: int | None = None
    scanned: Located | None = None
    rings: list[Ringed] = field(default_factory=list)  # the clusters of that column
    ring_key: str = ""  # what they are, for the mail
    has_drawn: bool = False

    def choose(self, breakdowns: Sequence[Strata]) -> int | None:
        """The position of the one to map: the most places, by the fewest columns."""
        found = [(self.geography.locate(strata), strata) for strata in breakdowns]
        merits = [
            (len(located.matching.unit_of_label), -len(strata.by), at)
            for at, (located, strata) in enumerate(found)
            if located
        ]
        return max(merits)[2] if merits else None

    def draw(self, layer: Layer, words: Words, *, has_clusters: bool = True) -> PlaceMap | None:
        """None if its labels are not of these places."""
        if (located := self.geography.locate(layer.strata)) is None:
            return None
        self.has_drawn |= has_clusters
        is_scanned = has_clusters and self.scanned and self.scanned.matching is located.matching
        rings, hides = self.rings if is_scanned else [], has_clusters and bool(self.suppress_below)
        drawn = self.atlas.draw(layer, located.column, located.matching, rings, words, hides)
        return replace(drawn, key=self.ring_key) if rings else drawn


@dataclass(frozen=True)
class Mappable:
    """A command's result, for the map of its `--report`."""

    layer: Layer
    words: Words
    totals: Floats | None = None  # [series]: their counts, where that means something


def report_map(geography: Geography, result: Mappable) -> Markup:
    """The map and its shapes."""
    layer, located = result.layer, geography.require(result.layer.strata)
    tell_unmatched(unmatched_table(located, layer.strata, result.totals))
    tell_of_twins(located)
    atlas = Atlas(geography.places, "m", has_sections=True)
    drawn = atlas.draw(layer, located.column, located.matching, [], result.words)
    return drawn.html + atlas.stored(result.words)
