"""Heat warnings by place, for a map."""

from collections.abc import Sequence

import numpy as np

from atalaia.analyses.common.cartographer import Mappable
from atalaia.analyses.heat.index import IndexRun
from atalaia.analyses.heat.methods.model.levels import LEVELS, PROBABLE, UNKNOWN
from atalaia.analyses.heat.outlook import RegionOutlook
from atalaia.core.arrays import Days
from atalaia.core.periods import Period, to_date
from atalaia.core.strata import By, Strata
from atalaia.display.maps import STEPS, Layer, Recent
from atalaia.display.words import Words

_COLOURS = dict(zip(LEVELS, STEPS, strict=False))


def heat_layer(
    title: str, by: By, regions: Sequence[RegionOutlook], dates: Days, days: slice, words: Words
) -> Layer:
    """The highest level of some days. With one of them unknown, only a warning stands."""
    classes, figures = [], []
    for region in regions:
        least, degrees = int(region.least_levels[days].max()), region.effect.degrees[days]
        is_unknown = least < PROBABLE and (region.levels[days] == UNKNOWN).any()
        classes.append(LEVELS[UNKNOWN if is_unknown else least])
        rise, hottest = (
            words.percent(float(region.effect.least[days].max())),
            np.fmax.reduce(degrees),
        )
        figures.append(
            ""
            if is_unknown
            else words("heat.map_figures", rise=rise, degrees=words.number(hottest, 0))
        )
    legend = {level: (colour, words(f"heat_level.{level}")) for level, colour in _COLOURS.items()}
    rises = 100 * np.array([each.effect.index[: days.stop] for each in regions])
    recent = Recent(dates[: days.stop], rises, unit=words("heat.map_unit"))
    strata = Strata(by, tuple(each.labels for each in regions))
    return Layer(title, strata, legend, classes, figures, recent=recent)


def index_mapped(run: IndexRun) -> Mappable:
    words, last = Words(Period.DAY), int(np.arange(len(run.outlook.days))[run.outlook.shown][-1])
    title = words("heat.map_day", day=words.day(to_date(run.outlook.days[last])))
    by = run.outlook.series(not run.series[0].labels)[0]
    return Mappable(
        heat_layer(title, by, run.series, run.outlook.days, slice(last, last + 1), words), words
    )
