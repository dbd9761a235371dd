"""The charts of the completeness pages, as Vega-Lite definitions."""

import polars as pl

from atalaia.core.notes import Message
from atalaia.display.charts import (
    BLUE,
    GREY,
    INK,
    RED,
    Spec,
    amount,
    band,
    chart,
    line,
    lines_chart,
)
from atalaia.display.words import Words

_YEAR = amount(
    "year",
    scale={"zero": False, "nice": False, "padding": 8},
    axis={"format": "d", "grid": False, "tickMinStep": 1},
)


def diagnostic_chart(
    points: pl.DataFrame, axes: tuple[Message, Message] | None, words: Words
) -> Spec:
    """The points, filled where they were used, and the line through them."""
    is_balance, age = axes is not None, words("estimate.age")
    titles = [each.sentence(words.language) for each in axes or ()] or [age, words("estimate.axis")]
    if is_balance:
        points = points.with_columns(pl.col("x", "y", "line") * 1000)
    place = {
        "x": amount("x", titles[0], scale={"zero": is_balance}, axis={"grid": False}),
        "y": amount("y", titles[1], scale={"zero": is_balance}),
    }
    fill = {"condition": {"test": "datum.used", "value": INK}, "value": "white"}
    tips = [amount("age", age), *[amount("x", titles[0])] * is_balance, amount("y", titles[1])]
    dots = {"type": "point", "stroke": INK, "size": 45, "opacity": 1, "strokeWidth": 1.2}
    fitted = place | {"y": place["y"] | {"field": "line"}}
    layers: list[Spec] = [
        {"mark": line("line", BLUE)["mark"], "encoding": fitted},
        {"mark": dots, "encoding": place | {"fill": fill, "tooltip": tips}},
    ]
    if is_balance:
        label = {"type": "text", "dy": -11, "fontSize": 11, "color": INK}
        # Younger ages crowd together near the origin.
        older = [{"filter": "datum.age >= 45"}]
        ages = place | {"text": {"field": "age"}}
        layers.append({"transform": older, "mark": label, "encoding": ages})
    return chart(points.select("age", "x", "y", "line", "used"), 240, layer=layers)


def overview_chart(estimates: pl.DataFrame, words: Words) -> Spec:
    """One line for each `name`: its `completeness` and interval."""
    axis = {"labelLimit": 260, "labelOverlap": False}
    y = {"field": "name", "type": "nominal", "sort": None, "title": None, "axis": axis}
    title = words("estimate.range_axis")
    fill = {"condition": {"test": "datum.status == 'ok'", "value": BLUE}, "value": "white"}
    dots = {"type": "point", "stroke": BLUE, "size": 50, "opacity": 1, "tooltip": True}
    x = amount("lower", title, scale={"zero": False}, axis={"orient": "top", "tickCount": 8})
    whole = {"type": "rule", "color": GREY, "strokeWidth": 2}
    interval = {"y": y, "x": x, "x2": {"field": "upper"}}
    layers = [
        {"mark": whole, "encoding": {"x": {"datum": 1}}},
        {"mark": {"type": "rule", "color": BLUE}, "encoding": interval},
        {"mark": dots, "encoding": {"y": y, "x": amount("completeness", title), "fill": fill}},
    ]
    shown = estimates.select("name", "completeness", "lower", "upper", "status")
    return chart(shown, 17 * estimates.height + 10, layer=layers)


def yearly_chart(years: pl.DataFrame, words: Words) -> Spec:
    """`coverage` as a line, with a dot where it is `given`."""
    layers = _in_percent([line("coverage", BLUE), _given()], words)
    return chart(years, encoding={"x": _YEAR}, layer=layers)


def projection_chart(years: pl.DataFrame, target: float, words: Words) -> Spec:
    """What is `given`, the `model`'s path within `lower` and `upper`, and each `shift`."""
    dashed = {"type": "rule", "color": RED, "strokeDash": [7, 3]}
    layers = _in_percent([band("lower", "upper"), line("model", BLUE, width=2), _given()], words)
    layers = [layer | {"encoding": layer["encoding"] | {"x": _YEAR}} for layer in layers]
    shift: Spec = {"mark": {"type": "rule", "color": INK, "strokeDash": [2, 3]}}
    shift |= {"encoding": {"x": _YEAR | {"field": "shift"}}}
    goal = {"data": {"values": [{}]}, "mark": dashed, "encoding": {"y": {"datum": target}}}
    return chart(years, 240, layer=[*layers, *[shift] * bool(years["shift"].count()), goal])


def models_chart(paths: pl.DataFrame, words: Words) -> Spec:
    """`coverage` by `year`, for up to four values of `model`."""
    y = amount("coverage", words("interpolate.axis"), scale={"zero": False})
    return lines_chart(paths, _YEAR, y, "model") | {"height": 160}


def _given() -> Spec:
    dots = {"type": "circle", "color": INK, "size": 35, "opacity": 1, "tooltip": True}
    return {"mark": dots, "encoding": {"y": amount("given")}}


def _in_percent(layers: list[Spec], words: Words) -> list[Spec]:
    for layer in layers:
        layer["encoding"]["y"] |= {"title": words("interpolate.axis"), "scale": {"zero": False}}
    return layers
