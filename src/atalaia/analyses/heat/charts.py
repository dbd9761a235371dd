"""The charts of heat."""

import polars as pl

from atalaia.analyses.heat.methods.model.levels import LEVELS, LIMITS
from atalaia.display.charts import (
    AMBER,
    BLUE,
    GREY,
    INK,
    RED,
    Spec,
    amount,
    band,
    chart,
    hover,
    line,
    time_axis,
)
from atalaia.display.words import Words

_COLOURS = dict(zip(LEVELS, (GREY, "#98a2ae", "#d9a441", "#d2691e", RED, GREY), strict=True))
_HALF_BAR = 0.4 * 86_400_000  # of a day, in milliseconds


def _days_axis(table: pl.DataFrame) -> Spec:
    axis = time_axis(table)
    return axis | {"scale": axis["scale"] | {"padding": 8}}


def alert_chart(days: pl.DataFrame, words: Words) -> Spec:
    """A bar for each day's alert index, pale for a forecast, and a `?` where it is unknown."""
    table = days.select(
        "date", "alert_index", "temperature", "level", forecast=pl.col("issued").is_not_null()
    )
    top = max(LIMITS[-1] + 1.0, *table["alert_index"].fill_null(0))
    x, y = _days_axis(table), amount("alert_index", words("heat_table.alert_index"))
    edges = [
        {"calculate": f"time(toDate(datum.date)) {sign} {_HALF_BAR}", "as": name}
        for name, sign in (("left", "-"), ("right", "+"))
    ]
    scale = {"domain": list(_COLOURS), "range": list(_COLOURS.values())}
    colour = {"field": "level", "type": "nominal", "scale": scale, "legend": None}
    bars = {
        "transform": edges,
        "mark": {"type": "rect", "aria": False},
        "encoding": {
            "x": x | {"field": "left"},
            "x2": {"field": "right"},
            "y": y | {"scale": {"domain": [0, top]}},
            "y2": {"datum": 0},
            "fill": colour,
            "stroke": colour,
            "fillOpacity": {"condition": {"test": "datum.forecast", "value": 0.25}, "value": 1},
        },
    }
    question_marks = {
        "transform": [{"filter": "datum.level == 'unknown'"}],
        "mark": {"type": "text", "text": "?", "dy": -8, "color": AMBER, "fontWeight": "bold"},
        "encoding": {"x": x, "y": {"datum": 0}},
    }
    names = [words(f"heat_level.{level}") for level in LEVELS[2:5]]
    limits = {
        "data": {
            "values": [{"limit": a, "name": b} for a, b in zip(LIMITS[1:], names, strict=True)]
        },
        "encoding": {"y": y | {"field": "limit"}},
        "layer": [
            {"mark": {"type": "rule", "color": INK, "strokeDash": [2, 3], "opacity": 0.6}},
            {
                "mark": {"type": "text", "align": "left", "x": 4, "dy": -7, "color": INK},
                "encoding": {"text": {"field": "name"}},
            },
        ],
    }
    tips = hover(
        table, {name: words(f"heat_table.{name}") for name in ("alert_index", "temperature")}
    )
    tips["encoding"]["x"] = x
    unknown = table["alert_index"].is_null()
    # A layer with no rows makes the browser complain.
    drawn = [bars] * (not unknown.all()) + [question_marks] * unknown.any()
    return chart(table, 200, layer=[*drawn, limits, tips])


def deaths_chart(days: pl.DataFrame, words: Words) -> Spec:
    """Deaths as dots, hollow for an estimate, against the baseline with heat and without."""
    names = ("deaths", "baseline", "upper95", "with_heat")
    table = days.select("date", "estimated", *names)
    dots = {
        "mark": {"type": "point", "stroke": BLUE, "size": 45, "opacity": 1},
        "encoding": {
            "y": amount("deaths"),
            "fill": {"condition": {"test": "datum.estimated", "value": "white"}, "value": BLUE},
        },
    }
    layers: list[Spec] = [
        line("upper95", RED, 1, 1.2),
        line("with_heat", AMBER, 3, 2.2),
        line("baseline", INK),
        *[dots] * table["deaths"].is_not_null().any(),
    ]
    for layer in layers:
        layer["encoding"]["y"] |= {"title": words("heat_table.deaths"), "scale": {"zero": False}}
    layers.append(hover(table, {name: words(f"heat_table.{name}") for name in names}))
    return chart(table, 200, encoding={"x": _days_axis(table)}, layer=layers)


def curve_chart(curve: pl.DataFrame, words: Words) -> Spec:
    table = curve.select("temperature", pl.col("index", "index_lower", "index_upper") * 100)
    layers = [band("index_lower", "index_upper"), line("index", BLUE, width=2.5)]
    for layer in layers:
        layer["encoding"]["y"]["title"] = words("heat_report.rise_axis")
    title = words("heat_report.temperature_axis")
    x = amount("temperature", title, scale={"zero": False, "nice": False})
    return chart(table, encoding={"x": x}, layer=layers)
