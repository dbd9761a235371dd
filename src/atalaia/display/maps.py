"""Maps in SVG. A page stores each shape once, in an `Atlas`, and its maps refer to them."""

import datetime as dt
import hashlib
from collections import Counter
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
import polars as pl
import vl_convert
from markupsafe import Markup

from atalaia.core.arrays import Days, Floats, Ints
from atalaia.core.places import Matching, Places
from atalaia.core.strata import Strata
from atalaia.display.charts import GREY, INK, Spec, amount, chart, hover, line, time_axis
from atalaia.display.outlines import MARGIN, SIDE, Outlines
from atalaia.display.pages import figure, fragment, name_of
from atalaia.display.words import Words

UNKNOWN, WITHHELD, ABSENT = "unknown", "withheld", "absent"
# Patterns, so that they cannot be taken for a step of the colours.
_PATTERNS = {
    ABSENT: "url(#map-absent)",
    WITHHELD: "url(#map-withheld)",
    UNKNOWN: "url(#map-unknown)",
}
NEUTRAL = "#edf1f5"  # of a place with nothing to tell
# Each is darker than the last, so that they keep their order in grey and for the colour-blind.
STEPS = (NEUTRAL, "#ffeb99", "#fdc271", "#e8603c", "#7a1250")
RECENT = 26  # periods, of a place's own small chart
_MANY_PLACES = 2000  # from which that chart is shorter, and has only the counts


@dataclass(frozen=True)
class Recent:
    """For the chart of a place that has none in the page. Arrays are [series, period]."""

    dates: Days
    counts: Floats
    line: Floats | None = None
    line_name: str = ""
    unit: str = ""  # if they are not counts


@dataclass(frozen=True)
class Layer:
    """What a map shows of each series. Its figures are as they may be published."""

    title: str
    strata: Strata
    legend: Mapping[str, tuple[str, str]]  # by class, from the calmest: a colour and a name
    classes: Sequence[str]  # one of those, UNKNOWN or WITHHELD
    figures: Sequence[str]
    anchors: Mapping[int, str] = field(default_factory=dict)  # of the series charted in the page
    recent: Recent | None = None
    note: str = ""  # of what time the figures are


@dataclass(frozen=True)
class Ringed:
    """A cluster, to outline."""

    number: int
    units: Ints  # its centre first


@dataclass(frozen=True)
class PlaceMap:
    html: Markup
    description: str
    is_notable: bool  # it has a cluster, or a place in its highest class
    _alone: Callable[[], str]  # as a whole SVG file
    key: str = ""

    def png(self) -> bytes:
        return vl_convert.svg_to_png(self._alone(), scale=1.5)


class Atlas:
    def __init__(self, places: Places, prefix: str, *, has_sections: bool = False) -> None:
        """`has_sections` is for a page that has one for each series, headed by its label."""
        self.places, self.prefix, self.has_sections = places, prefix, has_sections
        self._names: list[str] | None = None
        self._series: dict[str, str] = {}

    @cached_property
    def outlines(self) -> Outlines:
        return Outlines.of(self.places)

    def draw(
        self,
        layer: Layer,
        column: str,
        matching: Matching,
        rings: Sequence[Ringed],
        words: Words,
        hides_absent: bool = False,
    ) -> PlaceMap:
        """A unit with several series, such as its ages, shows the most pressing.

        With `hides_absent`, a place with no row is withheld, since its count may be a zero.
        """
        legend = {name: (fill, words(f"map.{name}")) for name, fill in _PATTERNS.items()}
        if hides_absent:
            legend[WITHHELD] = _PATTERNS[WITHHELD], words("map.withheld_or_absent")
        order = [WITHHELD, *list(layer.legend)[:1], UNKNOWN, *list(layer.legend)[1:]]
        legend = dict(layer.legend) | legend
        at = layer.strata.by.index(column)
        shown = _most_pressing(layer, at, matching, order)
        members: list[list[int]] = [[] for _ in shown]
        for place, unit in enumerate(matching.unit_of_place.tolist()):
            members[unit].append(place)
        is_grouped = len(members) < len(self.places)
        if not is_grouped and self._names is None:
            self._names = matching.names

        groups: dict[str, list[dict[str, Any]]] = {name: [] for name in legend}
        without_series = WITHHELD if hides_absent else ABSENT
        for series, entry in zip(shown, self._entries(layer, at, matching, shown), strict=True):
            entry["places"] = members[entry["unit"]]
            groups[layer.classes[series] if series >= 0 else without_series].append(entry)
        width, height = self.outlines.size
        context = {
            "prefix": self.prefix,
            "width": width,
            "height": height,
            "stroke": round(float(np.clip(40 / len(self.places) ** 0.5, 0.6, 3)), 1),
            "title": layer.title,
            "groups": [
                (*legend[name], own) for name, own in groups.items() if own or name in layer.legend
            ],
            "is_grouped": is_grouped,
            "borders": "".join(
                self.outlines.border(np.array(own))
                for own in members
                if is_grouped and self.places.rings
            ),
            "rings": [self._ring(each, members) for each in rings],
            "astray": words.some([each.label for each in matching.problems]),
            "note": layer.note,
            "recent": layer.recent and self._recent(layer.recent, shown, words),
        }

        def alone() -> str:
            return str(
                fragment(
                    "map.html", words, part="alone", shapes=self._shapes, names=None, **context
                )
            )

        is_notable = bool(rings or groups[order[-1]])
        return PlaceMap(
            fragment("map.html", words, part="figure", **context), layer.title, is_notable, alone
        )

    def stored(self, words: Words) -> Markup:
        """For the end of the page, after its maps have been drawn. Nothing if there are none."""
        if "outlines" not in vars(self):
            return Markup()
        held = {
            "prefix": self.prefix,
            "shapes": self._shapes,
            "names": self._names,
            "series": self._series,
        }
        return fragment("map.html", words, part="atlas", **held)

    @cached_property
    def _dot(self) -> int:
        """The radius of a place that is only a point."""
        from scipy.spatial import KDTree

        centres = self.outlines.centres
        gap = np.median(np.asarray(KDTree(centres).query(centres, [2])[0]))
        return int(np.clip(0.45 * gap, 6, MARGIN - 15))

    @cached_property
    def _shapes(self) -> list[str]:
        if self.places.rings:
            return self.outlines.paths()
        return [_circle(centre, self._dot) for centre in self.outlines.centres]

    def _entries(
        self, layer: Layer, at: int, matching: Matching, shown: Ints
    ) -> Iterator[dict[str, Any]]:
        """What pointing at each unit tells, and where choosing it leads."""
        spellings = Counter(matching.unit_of_label.values())
        for unit, series in enumerate(shown.tolist()):
            entry: dict[str, Any] = {"unit": unit, "name": matching.names[unit]}
            entry |= {"figures": "", "heading": None, "anchor": layer.anchors.get(series)}
            if series >= 0 and layer.classes[series] != WITHHELD:
                labels = layer.strata.labels[series]
                others = [
                    str(each) for n, each in enumerate(labels) if n != at or spellings[unit] > 1
                ]
                entry["figures"] = " · ".join(filter(None, [*others, layer.figures[series]]))
                entry["heading"] = name_of(labels) if self.has_sections else None
            yield entry

    def _ring(self, ring: Ringed, members: list[list[int]]) -> dict[str, Any]:
        places = np.concatenate([members[unit] for unit in ring.units])
        centres = self.outlines.centres[places]
        middle = centres[: len(members[ring.units[0]])].mean(axis=0).round().astype(int)
        if self.places.rings:
            path, own = (
                self.outlines.border(places),
                np.isin(self.outlines.place, places)[self.outlines.ring],
            )
            corners = self.outlines.vertices[own]
            mark = corners[corners[:, 1].argmin()]
        else:
            radius = round(np.hypot(*(centres - middle).T).max()) + self._dot + 12
            path, mark = _circle(middle, radius), middle - (0, radius)
        x, y = (mark - (0, 40)).clip(MARGIN, SIDE + MARGIN)
        return {"path": path, "number": ring.number, "x": int(x), "y": int(y)}

    def _recent(self, recent: Recent, shown: Ints, words: Words) -> dict[str, str]:
        is_large = len(shown) > _MANY_PLACES
        kept = np.s_[-RECENT // (1 + is_large) :]
        blank = pl.DataFrame({"date": recent.dates[kept]}).with_columns(count=0.0, line=0.0)
        bars = {
            "mark": {"type": "bar", "color": GREY, "size": 9},
            "encoding": {"y": amount("count")},
        }
        reference, unit = None if is_large else recent.line, recent.unit or words("chart.count")
        layers: list[Spec] = [bars] if reference is None else [bars, line("line", INK, 1)]
        for layer in layers:
            layer["encoding"]["y"]["title"] = unit
        titles = {"count": unit} | ({} if reference is None else {"line": recent.line_name})
        x = time_axis(blank)
        x["scale"] |= {"padding": 8}
        spec = chart(blank, 150, encoding={"x": x}, layer=[*layers, hover(blank, titles)])
        return {
            "spec": figure(spec, words, "", still=False).spec,
            "counts": self._store(recent.counts[:, kept], shown, 0),
            "line": "" if reference is None else self._store(reference[:, kept], shown, 1),
            "key": " ".join(
                [
                    words("map.gaps"),
                    *[words("map.line", name=recent.line_name.lower())] * (reference is not None),
                ]
            ),
        }

    def _store(self, values: Floats, shown: Ints, decimals: int) -> str:
        """Gives the identifier of [unit, period] values. Maps of the same counts share them."""
        rounded = values.round(decimals + 3 * bool(np.nanmax(values, initial=0) < 1)).tolist()
        rows = (
            ",".join(f"{each:.9g}" for each in rounded[series]) * (series >= 0)
            for series in shown.tolist()
        )
        text = "|".join(rows).replace("nan", "")
        name = f"{self.prefix}-{hashlib.sha256(text.encode()).hexdigest()[:8]}"
        self._series[name] = text
        return name


def _most_pressing(layer: Layer, at: int, matching: Matching, order: list[str]) -> Ints:
    """The series that each unit shows, or -1. `at` is the column of places."""
    shown = np.full(len(matching.keys), -1)
    for series in np.argsort([order.index(each) for each in layer.classes], kind="stable"):
        unit = matching.unit_of_label.get(str(layer.strata.labels[series][at]))
        if unit is not None:
            shown[unit] = series
    return shown


def _circle(centre: Ints, radius: int) -> str:
    arc = f"a{radius} {radius} 0 1 0 "
    return f"M{centre[0] - radius} {centre[1]}{arc}{2 * radius} 0{arc}{-2 * radius} 0z"


def dating(day: dt.date, has_estimates: bool, words: Words) -> str:
    """A layer's note."""
    return " ".join(
        [words("map.of", day=words.short_day(day)), *[words("map.estimates")] * has_estimates]
    )
