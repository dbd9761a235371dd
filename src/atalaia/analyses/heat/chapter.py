"""The bulletin's chapter on heat."""

import datetime as dt
from dataclasses import replace
from typing import Any

import numpy as np
import polars as pl

from atalaia.analyses.common.cartographer import Cartographer
from atalaia.analyses.common.chapter import Chapter, Place, Topic
from atalaia.analyses.excess import Briefing
from atalaia.analyses.heat.briefing import HeatBriefing
from atalaia.analyses.heat.charts import alert_chart, deaths_chart
from atalaia.analyses.heat.layer import heat_layer
from atalaia.analyses.heat.methods.model.levels import DAYS_AHEAD, LEVELS, PROBABLE, UNKNOWN, Z95
from atalaia.analyses.heat.models import ALL_AGES
from atalaia.analyses.heat.outlook import RegionOutlook
from atalaia.core.arrays import ONE_DAY
from atalaia.core.periods import to_date
from atalaia.core.series import View
from atalaia.display.pages import figure, fragment, name_of
from atalaia.display.words import NO_VALUE, Words

TEMPERATURES = "temperatures"  # the folder, in a project
_CHARTED_DAYS, _TABLED_DAYS = 22, 10
_LATEST_PERIODS, _LARGEST_PERIODS = 5, 3
_MOST_NAMED = 30  # of one level: enough for the states of Brazil
_TONES = dict(zip(LEVELS, ("normal", "", "watch", "episode", "episode", "unknown"), strict=True))
_SIGNS = dict(zip(LEVELS, "●○◇△▲?", strict=True))
_WAYS = ("direct", "baseline", "predicted")
# Both by judgement.
_OTHER_SIZE = 1.25  # the ratio from which the model's deaths are not the bulletin's
_FRESH_DAYS = 1  # the age beyond which a forecast is old


def unknown_chapter(problem: str, words: Words) -> Chapter:
    return _chapter(words("heat_summary.unusable"), "unknown", [problem], words)


def _chapter(
    summary: str, tone: str, cautions: list[str], words: Words, parts: object = None
) -> Chapter:
    html = fragment(
        "heat/chapter.html", words, summary=summary, tone=tone, cautions=cautions, heat=parts
    )
    return Chapter({Place.BODY: html}, {}, Topic("heat", summary, tone, (TEMPERATURES,)))


def heat_chapter(
    heat: HeatBriefing,
    briefing: Briefing | None,
    words: Words,
    history: View | None = None,
    maps: Cartographer | None = None,
) -> Chapter:
    outlook = heat.outlook
    ahead = slice(heat.today, heat.today + DAYS_AHEAD + 1)
    in_season = outlook.model.season.holds(outlook.days[ahead]).any()
    if not in_season and all(np.isnan(r.effect.degrees[ahead]).all() for r in outlook.regions):
        return _chapter(words("heat_summary.resting"), "normal", [_season(heat, words)], words)
    named = [(words("page.total"), heat.total)]
    if len(outlook.regions) > 1:
        named += [(_name(each, words), each) for each in outlook.regions]
    summary, tone = _summary(named, ahead, words)
    days = heat.recent_days(briefing, _CHARTED_DAYS)
    periods = heat.finished_periods(briefing, history)
    has_deaths = days["baseline"].is_not_null().any()
    alerts = figure(alert_chart(days, words), words, words("heat.alert_caption"))
    drawn = None
    if maps and len(outlook.regions) > 1:
        layer = heat_layer(words("heat.map"), *outlook.series(False), outlook.days, ahead, words)
        drawn = maps.draw(layer, words, has_clusters=False)
    parts = {
        "map": drawn,
        "dates": [words.short_day(to_date(day)) for day in outlook.days[ahead]],
        "regions": [(name, _cells(series, ahead, words)) for name, series in named],
        "alerts": alerts,
        "deaths": has_deaths
        and figure(deaths_chart(days, words), words, words("heat.deaths_caption")),
        "days": [_day(row, words) for row in days.tail(_TABLED_DAYS).reverse().to_dicts()],
        "season": _season(heat, words),
        "periods": _periods(periods, words),
    }
    chapter = _chapter(summary, tone, _cautions(heat, days, ahead, words), words, parts)
    is_recent = pl.col("date").is_between(days["date"][0], days["date"][-1])
    tables = {
        "heat": outlook.daily_table((), [heat.total]).filter(is_recent),
        "heat_periods": periods,
    }
    if len(outlook.regions) > 1:
        tables["heat_by_region"] = outlook.daily_table(*outlook.series(False)).filter(is_recent)
    mailed = replace(alerts, description=words("heat.heading"), key=alerts.description)
    return replace(chapter, tables=tables, figures=[mailed, drawn] if drawn else [mailed])


def _name(series: RegionOutlook, words: Words) -> str:
    return name_of(
        tuple(label for label in series.labels if label != ALL_AGES), words("page.total")
    )


def _summary(named: list[tuple[str, RegionOutlook]], ahead: slice, words: Words) -> tuple[str, str]:
    """The highest level anywhere, since a mean would hide one hot region."""
    highest = {name: int(series.least_levels[ahead].max()) for name, series in named}
    worst, total = max(highest.values()), named[0][1].effect
    rise = words.percent(float(total.least[ahead].max()))
    if worst >= PROBABLE:
        levels = {worst, *(highest[name] for name, _ in named[1:] if highest[name] >= PROBABLE)}
        warned = (
            _warned(level, [each for each in named[1:] if highest[each[0]] == level], ahead, words)
            for level in sorted(levels, reverse=True)
        )
        text = words(
            "heat_summary.at_least" if total.unknown[ahead].any() else "heat_summary.warning",
            levels="; ".join(warned),
            rise=rise,
        )
        return text, _TONES[LEVELS[worst]]
    unsure = (s.effect.unknown | s.effect.starting | s.effect.floored for _, s in named)
    if any(days[ahead].any() for days in unsure):
        return words("heat_summary.unknown"), "unknown"
    return words("heat_summary.slight" if worst else "heat_summary.none", rise=rise), "normal"


def _warned(
    level: int, regions: list[tuple[str, RegionOutlook]], ahead: slice, words: Words
) -> str:
    """A level is a matter of significance, so each region's rise tells how much is at stake."""
    text = words(f"heat_level.{LEVELS[level]}").lower()
    rises = {name: float(series.effect.least[ahead].max()) for name, series in regions}
    places = [
        f"{name} {_rise(rise, words)}"
        for name, rise in sorted(rises.items(), key=lambda each: -each[1])
    ]
    if len(places) > _MOST_NAMED:
        places[_MOST_NAMED:] = [words("heat_summary.others", count=len(places) - _MOST_NAMED)]
    return words("heat_summary.where", level=text, places=words.series(places)) if places else text


def _level(level: str, least: int | None, words: Words) -> dict[str, str]:
    text, tone = words(f"heat_level.{level}"), _TONES[level]
    if level == LEVELS[UNKNOWN] and (least or 0) >= PROBABLE:
        known = LEVELS[least or 0]
        text = words("heat_level.at_least", level=words(f"heat_level.{known}").lower())
        tone = _TONES[known]
    return {"sign": _SIGNS[level], "text": text, "tone": tone}


def _cells(series: RegionOutlook, ahead: slice, words: Words) -> list[dict[str, str]]:
    effect = series.effect
    each = (a[ahead] for a in (series.levels, series.least_levels, effect.index, effect.degrees))
    return [
        _level(LEVELS[level], least, words)
        | {"rise": _rise(index, words), "degrees": _degrees(degrees, words)}
        for level, least, index, degrees in zip(*each, strict=True)
    ]


def _degrees(degrees: float, words: Words) -> str:
    return "" if np.isnan(degrees) else f"{words.number(degrees, 0)}\N{NO-BREAK SPACE}°C"


def _rise(index: float | None, words: Words) -> str:
    return NO_VALUE if index is None or np.isnan(index) else words.change(index)


def _day(row: dict[str, Any], words: Words) -> dict[str, Any]:
    return row | {
        "level": _level(row["level"], row["least_level"], words),
        "rise": _rise(row["index"], words),
        "real_rise": _rise(row["real_index"], words),
    }


def _season(heat: HeatBriefing, words: Words) -> str:
    """The current one so far, or out of season the last."""
    days, season, effect = heat.outlook.days, heat.outlook.model.season, heat.total.effect
    calendar = np.arange(season.starts(days[[heat.today]])[0], days[heat.today] + ONE_DAY)
    calendar = calendar[season.holds(calendar)]
    within = np.isin(days, calendar)
    missing = len(calendar) - int((within & ~effect.unknown).sum())
    span = {"start": words.day(to_date(calendar[0])), "end": words.day(to_date(calendar[-1]))}
    if missing == len(calendar):
        return words("heat_season.unknown", **span)
    excess = float((effect.least * effect.expected)[within].sum())
    text = words(
        "heat_season.at_least" if missing else "heat_season.whole",
        risk=words.number(float(effect.least_alert[within].sum()), 1),
        excess=words.number(excess, 0),
        missing=words.periods(missing),
        **span,
    )
    error = float(Z95 * effect.error((within * effect.expected)[None])[0])
    if error > 0 and not missing:
        lower, upper = words.number(max(excess - error, 0), 0), words.number(excess + error, 0)
        text += " " + words("heat_season.range", lower=lower, upper=upper)
    return text


def _periods(periods: pl.DataFrame, words: Words) -> list[dict[str, Any]]:
    """The latest, and the largest before them, with a bar that puts them to scale."""
    size = pl.col("predicted").fill_null(0)
    earlier = periods.head(max(periods.height - _LATEST_PERIODS, 0))
    shown = pl.concat([earlier.sort(size).tail(_LARGEST_PERIODS), periods.tail(_LATEST_PERIODS)])
    largest = max([1.0, *shown["predicted"].drop_nulls()])
    return [
        {
            "start": words.day(row["start"]),
            "days": row["days"],
            "width": round(100 * (row["predicted"] or 0) / largest),
            "ways": [(words.number(row[way], 0), _between(row, way, words)) for way in _WAYS],
        }
        for row in shown.sort("start", descending=True).to_dicts()
    ]


def _between(row: dict[str, Any], way: str, words: Words) -> str:
    return words.between(row[f"{way}_lower"], row[f"{way}_upper"])


def _cautions(heat: HeatBriefing, days: pl.DataFrame, ahead: slice, words: Words) -> list[str]:
    outlook, total = heat.outlook, heat.total
    effects, texts = [region.effect for region in outlook.regions], []
    if absent := outlook.absent_places():
        texts.append(words("heat_caution.absent", places=words.series(absent)))
    elif np.isnan(total.effect.degrees[ahead]).any():
        texts.append(words("heat_caution.no_forecast"))
    elif total.effect.unknown[ahead].any():
        texts.append(words("heat_caution.gap"))
    issued = total.issued[ahead][~np.isnat(total.issued[ahead])]
    if len(issued) and to_date(issued.min()) < outlook.as_of - dt.timedelta(days=_FRESH_DAYS):
        texts.append(words("heat_caution.old_forecast", day=words.day(to_date(issued.min()))))
    for flag in ("floored", "extrapolated", "starting"):
        if any(getattr(effect, flag)[ahead].any() for effect in effects):
            texts.append(words(f"heat_caution.{flag}"))
    if outlook.model.is_preset and outlook.unreached():
        texts.append(words("heat_caution.preset"))
    if not all(region.has_effect for region in outlook.model.regions):
        texts.append(words("heat_caution.inert"))
    baseline, own = days["baseline"].drop_nulls(), float(total.effect.expected[heat.today])
    in_season = outlook.model.season.holds(outlook.days[ahead]).any()
    if not in_season:
        texts.append(words("heat_caution.out_of_season"))
    elif len(baseline) and not 1 / _OTHER_SIZE < baseline[-1] / own < _OTHER_SIZE:
        sizes = {"own": words.number(own, 0), "baseline": words.number(baseline[-1], 0)}
        texts.append(words("heat_caution.other_size", **sizes))
    return texts
