"""The page of `clusters --report`."""

import numpy as np
import polars as pl

from atalaia.analyses.clusters.function import notes_on
from atalaia.analyses.clusters.search import Search
from atalaia.analyses.clusters.tasks import Rows
from atalaia.analyses.clusters.telling import Telling
from atalaia.display.maps import RECENT, STEPS, UNKNOWN, Atlas, Layer, Recent
from atalaia.display.pages import render
from atalaia.display.sections import grid
from atalaia.display.words import Words

_RATIOS = (1.2, 1.5, 2, 3)


def clusters_page(search: Search) -> str:
    telling, located = Telling(search), search.located
    words, atlas = Words(search.view.period, events="cases"), Atlas(located.matching.places, "m")
    drawn = atlas.draw(
        _layer(search, words), located.column, located.matching, telling.rings(), words
    )
    table = search.table.drop("places", "recurrence", "reported").with_columns(
        pl.col("p_value").map_elements(lambda p: words.format(p, ".3g"), pl.String)
    )
    return render(
        "clusters/page.html",
        words,
        title=words("clusters.title"),
        as_of=search.view.as_of,
        map=drawn,
        entries=[telling.entry(each, words) for each in telling.told],
        table=grid(table, words),
        unmatched=grid(search.unmatched(), words),
        about=[
            words("clusters.method", name=search.settings.method),
            words("clusters.about"),
            *notes_on(search),
        ],
        appendix=atlas.stored(words),
    )


def _layer(search: Search, words: Words) -> Layer:
    """Each place's cases over those expected, in all the periods scanned."""
    view, model = search.view, search.model
    rows = Rows.of(view, search.located.matching).of_series
    observed, expected = (each[rows].sum(axis=1) for each in (model.counts, model.expected))
    # One case more on each side, so that a single one does not make a small place look the worst.
    steps = np.searchsorted(_RATIOS, (observed + 1) / (expected + 1), side="right")
    names = [words("clusters.ratio_under", ratio=words.number(_RATIOS[0]))]
    names += [words("clusters.ratio_from", ratio=words.number(each)) for each in _RATIOS]
    figures = [
        words("map.against", observed=words.number(seen), expected=words.number(due))
        for seen, due in zip(observed, expected, strict=True)
    ]
    shown, duration = np.s_[: search.prepared.last + 1], model.counts.shape[1]
    counts = view.counts()[:, shown][:, -max(RECENT, duration) :]
    due = np.pad(
        model.expected[rows, ::-1],
        ((0, 0), (counts.shape[1] - duration, 0)),
        constant_values=np.nan,
    )
    return Layer(
        words("clusters.map", span=words.periods(duration)),
        view.strata,
        {str(step): pair for step, pair in enumerate(zip(STEPS, names, strict=True))},
        [str(step) if due > 0 else UNKNOWN for step, due in zip(steps, expected, strict=True)],
        figures,
        recent=Recent(
            view.timeline.starts[shown][-counts.shape[1] :], counts, due, words("chart.expected")
        ),
    )
