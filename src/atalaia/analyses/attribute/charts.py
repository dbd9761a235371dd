"""The charts of an attribution: deaths by season, and risk by temperature and by lag."""

import polars as pl

from atalaia.display.charts import AMBER, BLUE, GREEN, INK, PURPLE, RED, Spec, amount, chart
from atalaia.display.words import Words

_ONE = {"mark": {"type": "rule", "color": INK}, "encoding": {"y": {"datum": 1}}}


def season_chart(rows: pl.DataFrame, words: Words) -> Spec:
    """Bars side by side, in the order of the key, each with its interval."""
    start, end = (pl.col(name).dt.year().cast(pl.String) for name in ("start", "end"))
    label = pl.when(start == end).then(start).otherwise(start + "/" + end.str.slice(2))
    table = rows.drop_nulls("deaths").select(
        "cause",
        "^deaths.*$",
        season=label + pl.when(status="partial").then(pl.lit("*")).otherwise(pl.lit("")),
    )
    causes = rows["cause"].unique(maintain_order=True).to_list()
    has_weather = rows["reference"].count() > 0
    colours = [*[RED, BLUE] * has_weather, *[GREEN, AMBER, PURPLE] * len(causes)][: len(causes)]
    cause = {"field": "cause", "type": "nominal", "sort": causes}
    legend = {"orient": "top", "title": None}
    title = words("attribute.deaths_axis")
    bars = {
        "mark": {"type": "bar", "tooltip": True, "opacity": 0.75},
        "encoding": {
            "y": amount("deaths", title),
            "color": cause | {"scale": {"domain": causes, "range": colours}, "legend": legend},
        },
    }
    ranges = {
        "mark": {"type": "rule", "color": INK},
        "encoding": {"y": amount("deaths_lower", title), "y2": {"field": "deaths_upper"}},
    }
    x = {"field": "season", "type": "ordinal", "title": None, "axis": {"labelAngle": -45}}
    return chart(table, encoding={"x": x, "xOffset": cause}, layer=[bars, ranges])


def temperature_chart(curve: pl.DataFrame, reference: float, words: Words) -> Spec:
    x = amount(
        "temperature", words("attribute.temperature_axis"), scale={"nice": False, "zero": False}
    )
    layers = []
    for colour, side in ((BLUE, "<="), (RED, ">=")):
        own = {"transform": [{"filter": f"datum.temperature {side} {round(reference, 2)}"}]}
        layers += [layer | own for layer in _risk_layers(x, colour, words)]
    return chart(curve, layer=[*layers, _ONE])


def lag_chart(lags: pl.DataFrame, words: Words) -> Spec:
    x = amount("lag", words("attribute.lag_axis"), scale={"nice": False}, axis={"tickMinStep": 1})
    return chart(lags.drop("cause"), 130, layer=[*_risk_layers(x, BLUE, words), _ONE])


def _risk_layers(x: Spec, colour: str, words: Words) -> list[Spec]:
    axis = {"title": words("attribute.risk_axis"), "scale": {"zero": False}}
    band = {"x": x, "y": amount("risk_lower") | axis, "y2": {"field": "risk_upper"}}
    return [
        {"mark": {"type": "area", "color": colour, "opacity": 0.2}, "encoding": band},
        {
            "mark": {"type": "line", "color": colour, "tooltip": True},
            "encoding": {"x": x, "y": amount("risk") | axis},
        },
    ]
