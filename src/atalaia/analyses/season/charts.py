"""This season laid over the earlier ones, on the bands of the levels."""

from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np
import polars as pl

from atalaia.analyses.season.levels import LEVELS
from atalaia.analyses.season.methods.support.history import LIMITS, REMEMBERED
from atalaia.analyses.season.standing import Standings
from atalaia.core.series import table_of
from atalaia.display.charts import (
    BLUE,
    INK,
    PURPLE,
    Spec,
    amount,
    band,
    chart,
    hover,
    line,
    time_axis,
)
from atalaia.display.pages import Figure, figure
from atalaia.display.suppression import published
from atalaia.display.words import Words

# Each is darker than the last, so that they keep their order in grey and for the colour-blind.
COLOURS = dict(zip(LEVELS, ("#ffffff", "#fff6cf", "#fddba6", "#f9b49b", "#dc9cb4"), strict=True))
_EARLIER = "#737d8a"
_NAMED_BAND, _NAMED_PEAK = 0.065, 0.05  # of the height: the room that a name needs


@dataclass(frozen=True)
class SeasonFigure:
    figure: Figure
    bands: list[tuple[str, str]]  # a colour, and what it stands for
    lines: list[str]


def season_figure(
    standings: Standings,
    series: int,
    name: str,
    words: Words,
    ahead: pl.DataFrame | None = None,
    still: bool = True,
) -> SeasonFigure | None:
    """`ahead` has `date`, `forecast`, `forecast_lower` and `forecast_upper`."""
    today = standings.today.row(series, named=True)
    table, earlier = _seasons(standings, series)
    if ahead is not None:
        # From the latest count, so that the two lines meet.
        start = table.filter(date=today["date"]).select(
            "date", **dict.fromkeys(ahead.columns[1:], "observed")
        )
        table = table.join(pl.concat([start, ahead]), "date", "full", coalesce=True).sort("date")
    drawn = [name for name in ("observed", "upper", "forecast", *earlier) if name in table]
    if not (highest := table.select(pl.max_horizontal(drawn).max()).item()):
        return None
    limits = [today[each] for each in LIMITS[:4]] if today["threshold"] is not None else []
    limits = np.maximum.accumulate(limits).tolist()
    top = 1.12 * max(highest, *limits[:3], 0)

    layers = _bands(limits, top, words) if limits else []
    layers += [line(column, _EARLIER, width=0.9) for column in earlier]
    lines = ["current", *["earlier"] * bool(earlier)]
    if "upper" in table and table["upper"].count():
        layers.append(band("lower", "upper", BLUE, 0.4))
        lines.append("range")
    if ahead is not None:
        layers += [
            band("forecast_lower", "forecast_upper", PURPLE, 0.16),
            line("forecast", PURPLE, 1, 2.5),
        ]
        lines.append("forecast")
    dot = {"type": "circle", "color": INK, "size": 55, "opacity": 1}
    newest = {"data": {"values": [{"date": str(today["date"]), "observed": today["observed"]}]}}
    layers += [
        line("observed", INK, width=2.8),
        newest | {"mark": dot, "encoding": {"y": amount("observed")}},
    ]
    layers.append(_peak_names(table, earlier, top))
    titles = {"observed": str(today["season"]), "forecast": words("chart.forecast")}
    layers.append(hover(table, titles | dict(reversed(earlier.items()))))

    weekly, x = standings.levels.weekly, time_axis(table)
    unit = "rate" if weekly.is_rate else "days" if weekly.span > 1 else "weeks"
    axis = {"title": words(f"season_chart.{unit}"), "axis": {"grid": False}}
    axis["scale"] = {"domain": [0, top], "nice": False, "clamp": True}
    x["axis"] |= {"format": "%b", "tickCount": 12}
    for layer in layers:
        if "y" in layer["encoding"]:
            layer["encoding"]["y"] |= axis
        layer["encoding"].setdefault("x", x)
    description = words("season_chart.describe", name=name, season=today["season"])
    picture = figure(chart(table, 260, layer=layers), words, description, still=still)
    bands = [
        (
            COLOURS[level],
            words(
                "season_chart.band",
                level=words(f"level.{level}").capitalize(),
                limit=words.number(limit),
            ),
        )
        for level, limit in zip(LEVELS[1:], limits, strict=False)
    ]
    return SeasonFigure(replace(picture, key=words("season_chart.key")), bands, lines)


def _seasons(standings: Standings, series: int) -> tuple[pl.DataFrame, dict[str, str]]:
    """This season's dates, with the same days of earlier years; and those columns' seasons."""
    levels, timeline = standings.levels, standings.levels.weekly.timeline
    now = len(timeline) - 1 - int(standings.ages[series])
    season = int(levels.season[series, now])
    positions = np.arange(*levels.starts[series, season : season + 2])
    values = published(levels.values[series, : now + 1], standings.suppress_below)

    def at(places: np.ndarray) -> np.ndarray:
        return np.where((places >= 0) & (places <= now), values[places.clip(0, now)], np.nan)

    columns = {
        "date": timeline.period.starts(timeline.first + positions),
        "observed": at(positions),
    }
    earlier = {}
    for back in range(min(REMEMBERED, season), 0, -1):
        places = positions - round(back * timeline.period.per_year)
        if np.isfinite(older := at(places)).any():
            columns[f"back{back}"] = older
            middle = levels.season[series, max(places[len(places) // 2], 0)]
            earlier[f"back{back}"] = levels.names[series, middle]
    table = table_of(columns)
    own = standings.periods.slice(series * standings.length, standings.length)
    if "upper" in own:
        own = own.head(standings.length - int(standings.ages[series]))
        # From the period before, so that a single estimate still draws a band.
        is_open = pl.col("upper").is_not_null() | pl.col("upper").shift(-1).is_not_null()
        ends = (pl.coalesce(end, "observed").cast(pl.Float64) for end in ("lower", "upper"))
        table = table.join(
            own.filter(is_open).select("date", *ends), "date", "left", maintain_order="left"
        )
    return table, earlier


def _bands(limits: list[float], top: float, words: Words) -> list[Spec]:
    edges = [0.0, *(min(limit, top) for limit in limits), top]
    rows = [
        {"bottom": low, "top": high, "colour": COLOURS[level]}
        | {"name": words(f"level.{level}").capitalize() * (high - low > _NAMED_BAND * top)}
        for level, (low, high) in zip(LEVELS, pairwise(edges), strict=True)
        if high > low
    ]
    fill = {"field": "colour", "type": "nominal", "scale": None}
    across = {"x": {"value": 0}, "x2": {"value": "width"}}
    text = {"type": "text", "align": "right", "baseline": "top", "dx": -4, "dy": 3, "color": INK}
    return [
        {
            "data": {"values": rows},
            "mark": {"type": "rect", "aria": False},
            "encoding": across | {"y": amount("bottom"), "y2": {"field": "top"}, "fill": fill},
        },
        {
            "data": {"values": rows},
            "mark": text,
            "encoding": {"x": {"value": "width"}, "y": amount("top"), "text": {"field": "name"}},
        },
    ]


def _peak_names(table: pl.DataFrame, earlier: dict[str, str], top: float) -> Spec:
    """From the highest down, and only where a name has room."""
    peaks = [
        table.select("date", peak=column).drop_nulls().top_k(1, by="peak").row(0)
        for column in earlier
    ]
    rows: list[dict[str, object]] = []
    below = np.inf
    for (day, peak), name in sorted(
        zip(peaks, earlier.values(), strict=True), key=lambda each: -each[0][1]
    ):
        if 2 * _NAMED_PEAK * top < peak < below - _NAMED_PEAK * top:
            rows.append({"date": str(day), "peak": peak, "name": name})
            below = peak
    mark = {"type": "text", "baseline": "bottom", "dy": -2, "fontSize": 10, "color": "#515b69"}
    return {
        "data": {"values": rows},
        "mark": mark,
        "encoding": {"y": amount("peak"), "text": {"field": "name"}},
    }
