"""The bulletin's list of signals, across diseases and places."""

from dataclasses import dataclass, replace
from typing import Any

import polars as pl

from atalaia.analyses.common.cartographer import Cartographer
from atalaia.analyses.common.chapter import Chapter, Place, Topic
from atalaia.analyses.detect.alarms import Detection
from atalaia.analyses.detect.layer import signals_layer
from atalaia.analyses.detect.shown import COLUMNS, TONES, Shown
from atalaia.analyses.detect.signals import in_order
from atalaia.core.periods import Period
from atalaia.display.maps import PlaceMap
from atalaia.display.pages import Picture, fragment
from atalaia.display.words import Words

_MOST_LISTED, _MOST_CHARTED, _MOST_STILL = 1000, 6, 1


@dataclass(frozen=True)
class DiseaseOutcome:
    """With no `detection`, `problem` says why."""

    name: str
    table: str  # its name
    inbox: str
    detection: Detection | None
    problem: str = ""
    is_main: bool = False
    maps: Cartographer | None = None


def detect_chapter(
    diseases: list[DiseaseOutcome], language: str, suppress_below: int | None
) -> Chapter:
    words = Words(Period.WEEK, language, "cases")
    shown = {
        d.table: Shown(d.name, found, Words(found.view.period, language, "cases"), suppress_below)
        for d in diseases
        if (found := d.detection) is not None
    }
    every = [each.standings.with_columns(table=pl.lit(table)) for table, each in shown.items()]
    nothing = pl.DataFrame(schema={"state": pl.String, "strength": pl.Float64})
    ranked = in_order(pl.concat(every or [nothing], how="vertical_relaxed"))
    noted = ranked.filter(~pl.col("state").is_in(["quiet", "withheld"]))
    rows = [shown[row["table"]].cells(row) for row in noted.head(_MOST_LISTED).to_dicts()]
    charted = [row for row in rows if row["since"] and suppress_below is None][:_MOST_CHARTED]
    for place, row in enumerate(charted):
        own = shown[row["table"]]
        length = max(round(own.words.period.per_year), 24)
        row["charts"] = own.charts(row["series"], row["name"], length, place < _MOST_STILL)
        row["anchor"] = f"signal-{place + 1}"

    maps: list[PlaceMap] = []
    for each in diseases:
        if each.maps and each.table in shown:
            own = shown[each.table]
            if each.maps.has_drawn and each.table not in noted["table"]:
                continue  # its levels have a map, and this one would be blank
            anchors = {
                row["series"]: row["anchor"] for row in charted if row["table"] == each.table
            }
            maps += filter(
                None, [each.maps.draw(signals_layer(own, each.name, anchors), own.words)]
            )
    problems = [disease for disease in diseases if disease.detection is None]
    summary = _summary(ranked, rows, problems, words)
    # On most days some of the inbox's own strata are weak or unjudged. They have their levels.
    main = [each.table for each in diseases if each.is_main]
    states = {
        row["state"]
        for row in ranked.iter_rows(named=True)
        if row["state"] == "strong" or row["table"] not in main
    }
    tone = next((TONES[state] for state in ("strong", "signal", "low") if state in states), None)
    tone = tone or ("unknown" if problems or states & {"unknown", "withheld"} else "normal")
    html = fragment(
        "detect/chapter.html",
        words,
        summary=summary,
        rows=rows,
        left_out=noted.height - len(rows),
        charted=charted,
        maps=maps,
        overviews=[each.overview() for each in shown.values()],
        problems=problems,
        withheld=int((ranked["state"] == "withheld").sum()),
    )
    tables = {name: each.table for name, each in shown.items()}
    if shown:
        tables["signals"] = noted.select("disease", "place", "state", "since", *COLUMNS)
    topic = Topic("diseases", summary, tone, tuple(each.inbox for each in diseases))
    mailed: list[Picture] = [
        replace(row["charts"][0].figure, key=words("detect_chart.key")) for row in charted[:1]
    ]
    mailed += [each for each in maps if each.is_notable]
    return Chapter({Place.BODY: html}, tables, topic, figures=mailed)


def _summary(
    ranked: pl.DataFrame, rows: list[dict[str, Any]], problems: list[DiseaseOutcome], words: Words
) -> str:
    count = {state: int((ranked["state"] == state).sum()) for state in TONES}
    signals, unjudged = count["strong"] + count["signal"], count["unknown"] + count["withheld"]
    if signals:
        form = f"{rows[0]['state']}_{'one' if signals == 1 else 'many'}"
        sentences = [words(f"detect.{form}", name=rows[0]["name"], count=words.number(signals))]
    elif judged := ranked.height - unjudged:
        sentences = [words("detect.quiet", count=words.number(judged))]
    else:
        sentences = [words("detect.cannot_tell")]
    if count["low"]:
        sentences.append(words("detect.low", count=words.number(count["low"])))
    if 0 < unjudged < ranked.height:
        sentences.append(words("detect.unjudged", count=words.number(unjudged)))
    if problems:
        sentences.append(words("detect.no_data", names=words.series([d.name for d in problems])))
    return " ".join(sentences)
