"""Charts, as Vega-Lite definitions. Each line has its own dash, so none needs its colour."""

from typing import Any

import numpy as np
import polars as pl

from atalaia.display.words import Words

Spec = dict[str, Any]

INK, GREY, BLUE, RED, AMBER, GREEN = (
    "#1c2430",
    "#c3c9d1",
    "#14599c",
    "#b3261e",
    "#8a5a00",
    "#1b6b45",
)
PURPLE = "#6b3fa0"  # forecasts
_CROWDED = 0.8  # the lowest value over the highest, from which an axis is cut
_ENDS = ("lower", "upper")
_DASHES = [[1, 0], [7, 3], [2, 3], [9, 3, 2, 3]]


def chart(table: pl.DataFrame, height: int = 220, **parts: Any) -> Spec:
    values = table.with_columns(pl.col(pl.Date).cast(pl.String), pl.col(pl.Float64).round(3))
    return {"data": {"values": values.to_dicts()}, "height": height, **parts}


def amount(field: str, title: str | None = None, **more: Any) -> Spec:
    return {"field": field, "type": "quantitative", "title": title, **more}


def time_axis(table: pl.DataFrame, field: str = "date") -> Spec:
    span = (table[field].max() - table[field].min()).days  # type: ignore[operator, union-attr]
    label = "%-d %b" if span < 300 else "%b %Y" if span < 2000 else "%Y"
    ticks = 6 if span > 8 else "day"
    axis = {"format": label, "tickCount": ticks, "grid": False, "labelSeparation": 8}
    return {
        "field": field,
        "type": "temporal",
        "title": None,
        "scale": {"type": "utc"},
        "axis": axis,
    }


def line(field: str, colour: str, dash: int = 0, width: float = 1.5) -> Spec:
    mark = {"type": "line", "color": colour, "strokeDash": _DASHES[dash], "strokeWidth": width}
    return {"mark": mark, "encoding": {"y": amount(field)}}


def band(lower: str, upper: str, colour: str = BLUE, opacity: float = 0.25) -> Spec:
    mark = {"type": "area", "color": colour, "opacity": opacity}
    return {"mark": mark, "encoding": {"y": amount(lower), "y2": {"field": upper}}}


def hover(table: pl.DataFrame, titles: dict[str, str]) -> Spec:
    """An unseen layer that shows a row's numbers."""
    day = {"field": "date", "type": "temporal", "timeUnit": "utcyearmonthdate", "title": " "}
    tips = [amount(name, title, format=",.1~f") for name, title in titles.items() if name in table]
    mark = {"type": "rule", "opacity": 0, "strokeWidth": max(2, 700 // table.height), "aria": False}
    return {"mark": mark, "encoding": {"tooltip": [day | {"format": "%-d %b %Y"}, *tips]}}


def without_hover(spec: Spec) -> Spec:
    """For a still picture. The first and last dates stay, as the axis may rest on them."""

    def thinned(layer: Spec) -> Spec:
        mark, x = layer.get("mark"), (spec.get("encoding", {}) | layer.get("encoding", {})).get("x")
        is_hover = isinstance(mark, dict) and (mark["type"], mark.get("opacity")) == ("rule", 0)
        if not is_hover or not x or (x.get("field"), x.get("type")) != ("date", "temporal"):
            return layer
        days = [row["date"] for row in spec["data"]["values"]]
        return layer | {"data": {"values": [{"date": min(days)}, {"date": max(days)}]}}

    return spec | {"layer": [*map(thinned, spec["layer"])]} if "layer" in spec else spec


def counts_chart(
    periods: pl.DataFrame, words: Words, height: int = 220, title: str | None = None
) -> Spec:
    """Whichever of these `periods` has: reports, the nowcast, a forecast, limits and episodes."""
    drawn = key_of(periods)
    columns = _run_of(periods, "estimated", "estimate", "")
    if "forecast_range" in drawn:
        columns |= _run_of(periods, "forecast", "forecast", "forecast_")
    table = periods.with_columns(**columns)
    reported = {"type": "area", "color": GREY, "interpolate": "step"}
    layers: list[Spec] = [{"mark": reported, "encoding": {"y": amount("reported")}}]
    if "estimate_range" in drawn:
        layers.append(band("lower", "upper"))
    if "expected" in drawn:
        layers += [
            line("upper99", RED, 2, 1.2),
            line("upper95", RED, 1, 1.2),
            line("expected", INK),
        ]
    if periods["estimated"].any():
        layers.append(line("estimate", BLUE, width=2.5))
    if "forecast_range" in drawn:
        layers += [
            band("forecast_lower", "forecast_upper", PURPLE, 0.16),
            line("forecast", PURPLE, 1, 2.5),
        ]
    if "episode" in drawn or "provisional" in drawn:
        layers.append(_episode_marks(table.height))
    names = ("reported", "estimate", "lower", "upper", "expected", "upper95", "upper99")
    titles = {name: words(f"chart.{name}") for name in names}
    if "forecast_range" in drawn:
        titles["forecast"] = words("chart.forecast")
        titles |= {f"forecast_{end}": f"{titles['forecast']}: {titles[end]}" for end in _ENDS}
    layers.append(hover(table, titles))
    axis: Spec = {"title": title or words("chart.count")}
    if (floor := _floor(table)) is not None:
        cut = {"domainMin": floor, "zero": False, "nice": False, "clamp": True}
        axis = {"title": f"{axis['title']} {words('chart.cut')}", "scale": cut}
    for layer in layers:
        if "y" in layer["encoding"]:
            layer["encoding"]["y"] |= axis
    kept = [
        name for name in ("date", *titles, "observed", "episode", "provisional") if name in table
    ]
    return chart(table.select(kept), height, encoding={"x": time_axis(table)}, layer=layers)


def _run_of(periods: pl.DataFrame, flag: str, name: str, prefix: str) -> dict[str, pl.Expr]:
    """The flagged periods' figures and ranges, as columns that are empty elsewhere."""
    # From the period before, so that a single one still draws a band.
    joined = pl.when(pl.col(flag) | pl.col(flag).shift(-1, fill_value=False))
    ends = {prefix + end: pl.coalesce(end, "observed") for end in _ENDS if end in periods}
    return {key: joined.then(each) for key, each in (ends | {name: pl.col("observed")}).items()}


def _floor(table: pl.DataFrame) -> float | None:
    """Where to start the axis, if from zero the counts and limits would merge into one line."""
    drawn = ("observed", "expected", "upper99", *_ENDS, *(f"forecast_{end}" for end in _ENDS))
    names = [name for name in drawn if name in table]
    values = table.select(names).cast(pl.Float64).unpivot()["value"].drop_nulls().to_numpy()
    if not len(values) or values.min() < _CROWDED * values.max() or values.min() == values.max():
        return None
    return float(values.min() - np.ptp(values) / 2)


def _episode_marks(periods: int) -> Spec:
    size = 70 if periods < 200 else 25
    return {
        "transform": [{"filter": "datum.episode"}],
        "mark": {
            "type": "point",
            "shape": "triangle-up",
            "stroke": RED,
            "size": size,
            "opacity": 1,
        },
        "encoding": {
            "y": amount("observed"),
            "fill": {"condition": {"test": "datum.provisional", "value": "white"}, "value": RED},
        },
    }


def band_chart(table: pl.DataFrame, title: str, truth: str | None = None) -> Spec:
    """`estimate` within `lower` and `upper` by date, and perhaps the `truth` column over them."""
    layers = [band("lower", "upper")] if table["lower"].is_not_null().any() else []
    layers.append(line("estimate", BLUE))
    if truth is not None:
        dots = {"type": "circle", "color": INK, "size": 12, "opacity": 1}
        layers.append({"mark": dots, "encoding": {"y": amount(truth)}})
    for layer in layers:
        layer["encoding"]["y"] |= {"title": title, "scale": {"zero": truth is None}}
    layers.append(hover(table, {name: name for name in table.columns if name != "date"}))
    return chart(table, encoding={"x": time_axis(table)}, layer=layers)


def lines_chart(table: pl.DataFrame, x: Spec, y: Spec, group: str) -> Spec:
    """One line for each of up to four groups."""
    names = table[group].unique(maintain_order=True).to_list()
    legend = {"orient": "top", "title": None, "symbolSize": 500, "symbolType": "stroke"}

    def by_group(values: list[Any]) -> Spec:
        scale = {"domain": names, "range": values[: len(names)]}
        return {"field": group, "type": "nominal", "scale": scale, "legend": legend}

    encoding = {"x": x, "y": y, "color": by_group([BLUE, AMBER, RED, GREEN])}
    encoding["strokeDash"] = by_group(_DASHES)
    return chart(table, mark={"type": "line", "tooltip": True}, encoding=encoding)


def triangle_chart(cells: pl.DataFrame, words: Words) -> Spec:
    """`cells` has `date`, `end`, `delay` and `count`. Darker is more; a dot is a correction."""
    x = time_axis(cells) | {"title": words("report.event_date")}
    title = words("report.delay_axis", unit=words.period)
    y = amount("delay", title, scale={"nice": False}, axis={"tickMinStep": 1})
    scale = {"type": "symlog", "scheme": "blues", "domainMin": 0, "clamp": True}
    shade = amount(
        "count",
        words("report.reports"),
        scale=scale,
        legend={"orient": "top", "values": [0, 10, 100, 1000, 10_000]},
    )
    tiles = {"x": x, "x2": {"field": "end"}, "y": y, "y2": {"field": "next"}, "color": shade}
    middle = [{"filter": "datum.count < 0"}, {"calculate": "datum.delay + 0.5", "as": "delay"}]
    dots = {"type": "circle", "color": RED, "size": 14, "xOffset": 3}
    layers: list[Spec] = [
        {"mark": {"type": "rect", "tooltip": True, "aria": False}, "encoding": tiles}
    ]
    if (cells["count"] < 0).any():
        layers.append({"transform": middle, "mark": dots, "encoding": {"x": x, "y": y}})
    return chart(cells.with_columns(next=pl.col("delay") + 1), 280, layer=layers)


def key_of(periods: pl.DataFrame) -> list[str]:
    """What `counts_chart` draws from these periods."""
    key = ["reported"]
    if periods["estimated"].any():
        has_range = "lower" in periods and periods["lower"].is_not_null().any()
        key.append("estimate_range" if has_range else "estimate")
    if "forecast" in periods and periods["forecast"].any():
        key.append("forecast_range")
    if "expected" in periods and periods["expected"].is_not_null().any():
        key += ["expected", "upper95", "upper99"]
        key += ["episode"] * bool((periods["episode"] & ~periods["provisional"]).any())
        key += ["provisional"] * bool(periods["provisional"].any())
    return key
