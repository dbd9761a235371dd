"""The charts of outbreak detection."""

from dataclasses import dataclass

import polars as pl

from atalaia.display.charts import (
    AMBER,
    BLUE,
    GREY,
    INK,
    RED,
    Spec,
    amount,
    chart,
    hover,
    line,
    time_axis,
)
from atalaia.display.pages import Figure, figure
from atalaia.display.words import Words

LEVELS = ("observed", "expected", "lower", "upper", "first_quartile", "median", "third_quartile")
_ZONES = {"success": "#cfe8d8", "safety": "#f7efc0", "alert": "#f6cf9e"}


@dataclass(frozen=True)
class KeyedFigure:
    figure: Figure
    key: list[str]
    caption: str = ""


def limits_chart(
    periods: pl.DataFrame, unit: str, name: str, words: Words, still: bool
) -> KeyedFigure:
    table = periods.select("date", *LEVELS[:4], "alarm", "low", "estimated")
    size = 70 if table.height < 200 else 25
    bars = {"type": "area", "color": GREY, "interpolate": "step"}
    layers: dict[str, Spec] = {"observed": {"mark": bars, "encoding": {"y": amount("observed")}}}
    lines = {"expected": (INK, 0), "upper": (RED, 1), "lower": (AMBER, 2)}
    layers |= {n: line(n, *style, 1.3) for n, style in lines.items() if (table[n] > 0).any()}
    marks = {
        "estimated": ("circle", BLUE, 2.2 * size),
        "alarm": ("triangle-up", RED, size),
        "low": ("triangle-down", AMBER, size),
    }
    for flag, (shape, colour, area) in marks.items():
        if table[flag].any():
            mark = {"type": "point", "shape": shape, "color": colour, "size": area, "opacity": 1}
            layers[flag] = {
                "transform": [{"filter": f"datum.{flag}"}],
                "mark": mark | {"filled": flag != "estimated", "strokeWidth": 1.2},
                "encoding": {"y": amount("observed")},
            }
    spec = _layered(table, list(layers.values()), unit, LEVELS[:4], words)
    description = words("detect_chart.describe", name=name)
    return KeyedFigure(figure(spec, words, description, still=still), list(layers))


def channel_chart(
    periods: pl.DataFrame, unit: str, words: Words, still: bool
) -> KeyedFigure | None:
    """The last year over the zones that earlier years mark out. None with too few of them."""
    shown = "observed", *LEVELS[4:]
    table = periods.tail(max(round(words.period.per_year), 5)).select("date", *shown)
    if table["median"].count() < 2:
        return None
    zones = [
        {"mark": {"type": "area", "color": colour}, "encoding": {"y": amount(top)}}
        for top, colour in zip(LEVELS[4:], _ZONES.values(), strict=True)
    ]
    spec = _layered(table, [*reversed(zones), line("observed", INK, width=2)], unit, shown, words)
    caption = words("detect_chart.channel")
    return KeyedFigure(figure(spec, words, caption, still=still), ["current", *_ZONES], caption)


def statistic_chart(periods: pl.DataFrame, limit: float, words: Words, still: bool) -> KeyedFigure:
    table = periods.select("date", "statistic", limit=pl.lit(limit))
    layers = [line("statistic", INK), line("limit", RED, 1, 1.3)]
    caption = words("detect_chart.evidence")
    spec = _layered(table, layers, words("detect_chart.statistic"), ("statistic",), words, 130)
    return KeyedFigure(figure(spec, words, caption, still=still), [], caption)


def _layered(
    table: pl.DataFrame,
    layers: list[Spec],
    unit: str,
    told: tuple[str, ...],
    words: Words,
    height: int = 200,
) -> Spec:
    for layer in layers:
        layer["encoding"]["y"]["title"] = unit
    tips = hover(table, {name: words(f"detect_chart.{name}") for name in told})
    return chart(table, height, encoding={"x": time_axis(table)}, layer=[*layers, tips])
