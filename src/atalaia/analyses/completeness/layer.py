"""Completeness by place, for a map."""

from bisect import bisect
from collections.abc import Sequence

from atalaia.analyses.common.cartographer import Mappable
from atalaia.analyses.completeness.estimate import EstimateRun
from atalaia.core.periods import Period
from atalaia.core.strata import Strata
from atalaia.display.maps import NEUTRAL, UNKNOWN, Layer
from atalaia.display.words import Words

_EDGES = (0.7, 0.8, 0.9, 0.95)
_COLOURS = ("#08306b", "#2b7bba", "#89bedc", "#d0e1f2", NEUTRAL)  # the least complete is darkest


def completeness_layer(strata: Strata, shares: Sequence[float | None], words: Words) -> Layer:
    ends = [words.percent(edge) for edge in _EDGES]
    names = [
        words("completeness.under", share=ends[0]),
        *(words("completeness.from", share=end) for end in ends),
    ]
    legend = {str(step): (_COLOURS[step], names[step]) for step in reversed(range(len(names)))}
    classes = [
        UNKNOWN if share is None else str(bisect(_EDGES, round(share, 6))) for share in shares
    ]
    figures = ["" if share is None else words.percent(share, 1) for share in shares]
    return Layer(words("completeness.map"), strata, legend, classes, figures)


def estimate_mapped(found: EstimateRun) -> Mappable:
    """Of each series' last row: its latest years, by the last of the methods."""
    words, table = Words(Period.YEAR), found.table
    rows = table.unique(found.by, keep="last", maintain_order=True) if found.by else table[-1:]
    strata = Strata(found.by, tuple(rows.select(found.by).rows()))
    return Mappable(completeness_layer(strata, rows["completeness"].to_list(), words), words)
