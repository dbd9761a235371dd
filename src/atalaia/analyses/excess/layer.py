"""Excess by place, for a map."""

from collections.abc import Mapping, Sequence

import numpy as np

from atalaia.analyses.common.cartographer import Mappable
from atalaia.analyses.common.chapter import State
from atalaia.analyses.excess.briefing import Standing
from atalaia.analyses.excess.study import ExcessRun
from atalaia.core.periods import to_date
from atalaia.core.runs import latest
from atalaia.core.strata import Strata
from atalaia.display.maps import NEUTRAL, RECENT, UNKNOWN, Layer, Recent, dating
from atalaia.display.words import Words

_ONLY_BEGUN = 0.1
_COLOURS = {
    State.NORMAL: NEUTRAL,
    State.ENDED: "#cfe0ef",
    State.POSSIBLE: "#fee090",
    State.PROVISIONAL: "#f4975a",
    State.EPISODE: "#b2182b",
}


def excess_layer(
    strata: Strata, standings: Sequence[Standing], anchors: Mapping[int, str], words: Words
) -> Layer:
    """Of a bulletin's breakdown."""
    dates = standings[0].periods["date"].to_numpy()[-RECENT:]
    counts, expected = (
        np.array([each.periods[name].to_numpy()[-RECENT:] for each in standings], dtype=float)
        for name in ("observed", "expected")
    )
    figures = [
        words(
            "excess_map.episode",
            excess=words.number(each.episode["excess"], 0),
            day=words.short_day(each.episode["start"]),
        )
        if each.episode
        else _against(seen, due, words)
        for each, seen, due in zip(standings, counts[:, -1], expected[:, -1], strict=True)
    ]
    recent = Recent(dates, counts, expected, words("chart.expected"))
    newest = standings[0].periods.row(-1, named=True)
    note = dating(newest["date"], newest["estimated"], words)
    states = [each.state.value for each in standings]
    return Layer(
        words("excess_map.title"),
        strata,
        _legend(list(_COLOURS), words),
        states,
        figures,
        anchors,
        recent,
        note,
    )


def excess_mapped(run: ExcessRun) -> Mappable:
    """Each series in its latest period that was compared, if that is among the last three."""
    found, words = run.assessment, Words(run.assessment.timeline.period)
    # A period of which next to nothing is reported would show its projection as a count.
    is_told = np.nansum(found.reported, axis=0) >= _ONLY_BEGUN * np.nansum(found.observed, axis=0)
    last, end = latest(found.compared & is_told)[:, -1], int(latest(is_told)[-1]) + 1
    cell = np.arange(len(last)), last
    rules = [last < max(len(found.timeline) - 3, 0), found.provisional[cell], found.episode[cell]]
    states = np.select(
        rules, [UNKNOWN, State.PROVISIONAL.value, State.EPISODE.value], State.NORMAL.value
    )
    figures = [
        _against(*pair, words)
        for pair in zip(found.observed[cell], found.expected[cell], strict=True)
    ]
    dates = found.timeline.starts[:end]
    recent = Recent(
        dates, found.observed[:, :end], found.expected[:, :end], words("chart.expected")
    )
    note = dating(to_date(dates[-1]), bool(found.estimated.any()), words)
    legend = _legend([State.NORMAL, State.PROVISIONAL, State.EPISODE], words)
    layer = Layer(
        words("excess_map.title"),
        found.strata,
        legend,
        states.tolist(),
        figures,
        recent=recent,
        note=note,
    )
    return Mappable(layer, words, np.nansum(found.reported, axis=1))


def _legend(states: list[State], words: Words) -> dict[str, tuple[str, str]]:
    return {each.value: (_COLOURS[each], words(f"state.{each}")) for each in states}


def _against(observed: float, expected: float, words: Words) -> str:
    if np.isnan(observed):
        return ""
    return words("map.against", observed=words.number(observed, 0), expected=words.number(expected))
