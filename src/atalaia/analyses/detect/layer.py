"""Outbreak signals by place, for a map."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import polars as pl

from atalaia.analyses.common.cartographer import Mappable
from atalaia.analyses.detect.alarms import Detection
from atalaia.analyses.detect.shown import Shown
from atalaia.analyses.detect.signals import recent_periods
from atalaia.core.errors import InputError
from atalaia.display.maps import NEUTRAL, Layer, Recent
from atalaia.display.words import Words

_COLOURS = {"quiet": NEUTRAL, "low": "#91bfdb", "signal": "#fdb863", "strong": "#b2182b"}


def signals_layer(shown: Shown, name: str, anchors: Mapping[int, str]) -> Layer:
    words, detection, table = shown.words, shown.detection, shown.table
    rows = shown.standings.sort("series").to_dicts()
    figures = [
        "" if row["observed"] is None else words("map.against", **_amounts(shown, row))
        for row in rows
    ]
    whole = table.select(pl.when(pl.col("status") != "incomplete").then("observed"), "expected")
    counts, expected = (each.to_numpy().astype(float).reshape(len(rows), -1) for each in whole)
    return Layer(
        words("detect.map", name=name),
        detection.view.strata,
        {state: (colour, words(f"detect_state.{state}")) for state, colour in _COLOURS.items()},
        [row["state"] for row in rows],
        figures,
        anchors,
        Recent(detection.timeline.starts, counts, expected, words("chart.expected"))
        if counts.shape[1] > 1
        else None,
        words("detect.map_note", span=words.periods(recent_periods(words.period))),
    )


def _amounts(shown: Shown, row: dict[str, Any]) -> dict[str, str]:
    amounts = shown.amounts(row)
    return {name: amounts[name] for name in ("observed", "expected")}


def detect_mapped(detection: Detection) -> Mappable:
    if not len(detection.timeline):
        raise InputError("detect.nothing_to_map")
    words = Words(detection.view.period, events="cases")
    layer = signals_layer(Shown("", detection, words), words("events.cases").capitalize(), {})
    return Mappable(
        layer,
        words,
        None if detection.settings.rate else np.nansum(detection.inputs.reported, axis=1),
    )
