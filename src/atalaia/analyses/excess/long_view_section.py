"""The charts and sentences of the long view."""

import datetime as dt
from typing import Any

import polars as pl

from atalaia.analyses.excess.long_view import LongView
from atalaia.display.charts import (
    AMBER,
    BLUE,
    GREEN,
    INK,
    PURPLE,
    RED,
    Spec,
    amount,
    band,
    chart,
    hover,
    line,
    time_axis,
)
from atalaia.display.pages import figure
from atalaia.display.words import Words

_EARLIER = [(AMBER, [7, 3]), (GREEN, [2, 3]), (PURPLE, [9, 3, 2, 3]), ("#6b7480", [4, 4])]


def long_view_section(view: LongView, last: dt.date, words: Words) -> dict[str, Any]:
    """For the template. `last` is the last day that the bulletin shows."""
    words = words.per(view.period)
    shown: dict[str, Any] = {
        "counts": figure(_counts_chart(view.counts, words), words, words("long_view.counts")),
        "running": None,
    }
    if view.running.is_empty() or not view.running["excess"].count():
        return shown
    latest = view.running.row(-1, named=True)
    # Otherwise this season has a gap, and the latest total is not today's.
    is_current = (last - latest["date"]).days <= 2 * view.period.days and latest[
        "excess"
    ] is not None
    chart_of_seasons = _running_chart(view.running, is_current, words)
    shown["running"] = figure(chart_of_seasons, words, words("long_view.running"))
    shown["reading"] = _reading(view.running, words) if is_current else words("long_view.gap")
    return shown


def _season_name(start: dt.date) -> str:
    return f"{start.year}/{(start.year + 1) % 100:02}"


def _reading(running: pl.DataFrame, words: Words) -> str:
    now = running.row(-1, named=True)
    numbers = {end: words.number(now[f"excess_{end}"], 0) for end in ("lower", "upper")}
    text = words(
        "long_view.season",
        start=words.day(now["season"]),
        excess=words.number(now["excess"], 0),
        **numbers,
    )
    apart = ((pl.col("date") - pl.col("season")) - (now["date"] - now["season"])).abs()
    is_nearest = pl.int_range(pl.len()).over("season") == apart.arg_min().over("season")
    alike = running.filter(pl.col("season") < now["season"], is_nearest, apart.dt.total_days() < 7)
    earlier = [
        words("long_view.in_season", excess=words.number(excess, 0), season=_season_name(season))
        for season, excess in alike.drop_nulls("excess").reverse().select("season", "excess").rows()
    ]
    return (
        f"{text} {words('long_view.earlier', seasons=words.series(earlier))}" if earlier else text
    )


def _counts_chart(counts: pl.DataFrame, words: Words) -> Spec:
    table = counts.select("date", "observed", "expected", "upper95")
    layers = [line("upper95", RED, 1, 1), line("expected", INK), line("observed", BLUE, width=1.2)]
    axis = {"title": f"{words('chart.count')} {words('chart.cut')}", "scale": {"zero": False}}
    for layer in layers:
        layer["encoding"]["y"] |= axis
    titles = {name: words(f"chart.{name}") for name in table.columns[1:]}
    return chart(table, encoding={"x": time_axis(table)}, layer=[*layers, hover(table, titles)])


def _running_chart(running: pl.DataFrame, is_current: bool, words: Words) -> Spec:
    """Every season on the dates of the latest."""
    starts = running["season"].unique(maintain_order=True).reverse().to_list()
    names = list(map(_season_name, starts))
    is_now = (pl.col("season") == starts[0]) & is_current
    table = running.select(
        "excess",
        lower=pl.when(is_now).then("excess_lower"),
        upper=pl.when(is_now).then("excess_upper"),
        date=pl.lit(starts[0]) + (pl.col("date") - pl.col("season")),
        season=pl.col("season").replace_strict(starts, names),
    ).with_columns(pl.col("date").cast(pl.Date))
    colours, dashes = zip(*[(BLUE, [1, 0]), *_EARLIER][: len(names)], strict=True)
    legend = {
        "orient": "top",
        "title": None,
        "symbolSize": 400,
        "symbolType": "stroke",
        "columns": 3,
    }

    def by_season(values: tuple[object, ...]) -> Spec:
        scale = {"domain": names, "range": list(values)}
        return {"field": "season", "type": "nominal", "scale": scale, "legend": legend}

    title = words("long_view.axis")
    width = {"condition": {"test": f"datum.season == '{names[0]}'", "value": 3}, "value": 1.5}
    styles = {"color": by_season(colours), "strokeDash": by_season(dashes), "strokeWidth": width}
    lines = {
        "mark": {"type": "line", "tooltip": True},
        "encoding": {"y": amount("excess", title), **styles},
    }
    spread: Spec = band("lower", "upper", opacity=0.15) | {
        "transform": [{"filter": "datum.lower != null"}]
    }
    spread["encoding"]["y"]["title"] = title
    x = time_axis(table)
    x["axis"] |= {"format": "%b", "tickCount": "month"}
    return chart(table, encoding={"x": x}, layer=[spread, lines] if is_current else [lines])
