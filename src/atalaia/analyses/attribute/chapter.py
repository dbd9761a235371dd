"""The bulletin's lines on what may explain an episode. They are estimates, and say so."""

from typing import Any

import polars as pl

from atalaia.analyses.attribute.episode import Part
from atalaia.analyses.attribute.methods.support.task import AttributionStatus
from atalaia.analyses.common.chapter import Chapter, Place, Topic
from atalaia.display.pages import fragment
from atalaia.display.words import Words

_WORTH_NAMING, _MOST = 0.1, 0.5  # of the excess, by judgement
_SCHEMA = {"cause": pl.String, "status": pl.String} | dict.fromkeys(
    ("deaths", "deaths_lower", "deaths_upper"), pl.Float64
)


def attribute_chapter(episode: dict[str, Any], parts: list[Part], words: Words) -> Chapter:
    excess = words.number(episode["excess"], 0)
    span = {"start": words.day(episode["start"]), "end": words.day(episode["end"])}
    summary = _summary(parts, episode["excess"], words)
    html = fragment(
        "attribute/chapter.html",
        words,
        caption=words("explained.caption", excess=excess, **span),
        summary=summary,
        rows=[_row(each, words) for each in parts],
    )
    rows = [(p.cause.strip(), p.status.value, p.deaths, p.lower, p.upper) for p in parts]
    table = pl.DataFrame(rows, _SCHEMA, orient="row").select(
        "cause",
        pl.col("^deaths.*$").round(1) + 0.0,
        start=pl.lit(episode["start"]),
        end=pl.lit(episode["end"]),
        status="status",
    )
    has_estimate = any(each.deaths is not None for each in parts)
    topic = Topic("explained", summary, "estimate") if has_estimate else None
    return Chapter({Place.BODY: html}, {"episode_causes": table}, topic)


def _name(part: Part, words: Words) -> str:
    return part.cause.strip() if part.is_disease else words(f"attribute.{part.cause}")


def _summary(parts: list[Part], excess: float, words: Words) -> str:
    estimated = [each for each in parts if each.deaths is not None]
    if not estimated:
        return words("explained.unknown")
    # One whose range reaches zero, or that cannot be told from another, is only in the table.
    clear = [
        each
        for each in sorted(estimated, key=lambda each: -(each.deaths or 0))
        if (each.deaths or 0) >= _WORTH_NAMING * excess
        and (each.lower is None or each.lower > 0)
        and each.status is not AttributionStatus.ENTANGLED
    ]
    if not clear or excess <= 0:
        return words("explained.none", causes=words.series([_name(p, words) for p in estimated]))
    told = [
        words(
            "explained.part",
            cause=_name(each, words) if each.is_disease else words(f"explained.{each.cause}"),
            deaths=words.number(each.deaths, 0),
            range=" " * (each.lower is not None) + words.between(each.lower, each.upper),
        )
        for each in clear
    ]
    share = sum(each.deaths or 0 for each in clear) / excess
    remarks = {
        "all": share >= 1,
        "rest": share < _MOST,
        "rough": any(each.status is not AttributionStatus.OK for each in clear),
        "caveat": True,
    }
    text = words("explained.summary", excess=words.number(excess, 0), parts=words.series(told))
    return " ".join([text, *(words(f"explained.{key}") for key, holds in remarks.items() if holds)])


def _row(part: Part, words: Words) -> dict[str, str]:
    key = f"explained.{'heat_model' if part.by_heat_model else part.status.name.lower()}"
    return {
        "name": _name(part, words),
        "deaths": words.number(part.deaths, 0),
        "range": words.between(part.lower, part.upper),
        "remark": words(key) if words.has(key) else "",
    }
