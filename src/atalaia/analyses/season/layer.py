"""Levels by place, for a map."""

from collections.abc import Mapping

import numpy as np

from atalaia.analyses.common.cartographer import Mappable
from atalaia.analyses.growth import weekly_change
from atalaia.analyses.season.function import SeasonRun
from atalaia.analyses.season.levels import LEVELS
from atalaia.analyses.season.sentences import level_name
from atalaia.analyses.season.standing import Standings
from atalaia.display.maps import RECENT, STEPS, UNKNOWN, WITHHELD, Layer, Recent, dating
from atalaia.display.words import Words

_COLOURS = dict(zip(LEVELS, STEPS, strict=True))


def season_layer(part: Standings, name: str, anchors: Mapping[int, str], words: Words) -> Layer:
    rows, length = part.today.to_dicts(), part.length
    counts, limits = (
        part.periods[column].to_numpy().astype(float).reshape(-1, length)
        for column in ("observed", "threshold")
    )
    counts[
        part.periods["status"]
        .is_in(["incomplete", "projected"])
        .fill_null(False)
        .to_numpy()
        .reshape(-1, length)
    ] = np.nan
    recent = Recent(
        part.levels.view.timeline.tail(length).starts, counts, limits, words("season_map.threshold")
    )
    figures = []
    for row in rows:
        texts = (
            []
            if row["status"] in (None, "incomplete", "missing")
            else [words.number(row["observed"])]
        )
        if row.get("rate") is not None and texts:
            texts.append(words("season_map.rate", rate=words.number(row["rate"])))
        if row.get("growth") is not None:
            texts.append(words("season_map.change", change=weekly_change(row["growth"], words)))
        figures.append(" · ".join(texts))
    note = dating(max(row["date"] for row in rows), part.levels.view.events.has_reports, words)
    legend = {level: (_COLOURS[level], level_name(level, words).capitalize()) for level in LEVELS}
    classes = [WITHHELD if row.get("withheld") else row["level"] or UNKNOWN for row in rows]
    return Layer(
        words("season_map.title", name=name),
        part.strata,
        legend,
        classes,
        figures,
        anchors,
        recent,
        note,
    )


def season_mapped(run: SeasonRun) -> Mappable:
    view = run.levels.view
    words, part = (
        Words(view.period, events="cases"),
        Standings(run.levels, min(RECENT, len(view.timeline))),
    )
    layer = season_layer(part, words("events.cases").capitalize(), {}, words)
    return Mappable(layer, words, None if run.settings.is_rate else view.counts().sum(axis=1))
