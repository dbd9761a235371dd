"""From events and places to the table of clusters, by any method."""

import datetime as dt
from dataclasses import dataclass
from functools import cached_property

import polars as pl

from atalaia.analyses.clusters.methods.support.circles import Circles
from atalaia.analyses.clusters.methods.support.model import Model
from atalaia.analyses.clusters.methods.support.scan import Cluster, scan
from atalaia.analyses.clusters.tasks import Prepared, auto_task, published_task
from atalaia.analyses.common.geography import Located, unmatched_table
from atalaia.analyses.common.rows import first_asked
from atalaia.analyses.nowcast import Cases, Nowcast
from atalaia.core.arrays import Floats
from atalaia.core.calendars import Calendar
from atalaia.core.checks import require_between, require_one_of
from atalaia.core.errors import InputError
from atalaia.core.modules import methods_in
from atalaia.core.periods import Period
from atalaia.core.series import View, whole_if_possible

METHODS_FOLDER = "atalaia.analyses.clusters.methods"
NOTABLE_RISE = 1.2  # of all places together, for it to be told
_DURATIONS = {Period.DAY: 7, Period.MONTH: 3, Period.YEAR: 2}  # and for weeks, 4
_MOST_PLACES = 25  # in a circle, with no radius; and never more than half of them
_SCHEMA = pl.Schema(
    {"rank": pl.Int64(), "places": pl.String(), "centre": pl.String(), "radius_km": pl.Float64()}
    | {"start": pl.Date(), "end": pl.Date()}
    | dict.fromkeys(
        ("observed", "expected", "ratio", "statistic", "p_value", "recurrence"), pl.Float64()
    )
    | {"size": pl.Int64(), "reported": pl.Float64()}
)


@dataclass(frozen=True)
class ScanSettings:
    method: str = "auto"
    max_radius: float | None = None
    max_places: int | None = None
    max_duration: int | None = None
    replicates: int = 999
    start: dt.date | None = None
    seed: int = 0

    def __post_init__(self) -> None:
        require_one_of("--method", self.method, methods_in(METHODS_FOLDER))
        require_between("--max-radius", self.max_radius, 0, 20_000, is_optional=True)
        require_between("--max-places", self.max_places, 1, 100_000, is_optional=True)
        require_between("--max-duration", self.max_duration, 1, 366, is_optional=True)
        require_between("--replicates", self.replicates, 9, 999_999)
        require_between("--seed", self.seed, 0, 2**63 - 1)
        if self.method == "auto" and self.start is not None:
            raise InputError("clusters.from_for_published")


@dataclass(frozen=True)
class Search:
    view: View
    located: Located
    settings: ScanSettings
    prepared: Prepared
    model: Model
    clusters: list[Cluster]

    def dates_of(self, duration: int) -> tuple[dt.date, dt.date]:
        """The first days of the first period, and of the last."""
        period, last = self.view.period, self.view.timeline.first + self.prepared.last
        return period.start(last - duration + 1), period.start(last)

    @cached_property
    def table(self) -> pl.DataFrame:
        keys = self.located.matching.keys
        rows = [
            (
                rank,
                ";".join(keys[unit] for unit in each.places),
                keys[each.places[0]],
                round(each.radius, 3),
                *self.dates_of(each.duration),
                each.observed,
                each.expected,
                each.observed / each.expected,
                each.statistic,
                each.p_value,
                1 / each.p_value,
                len(each.places),
                float(self.prepared.reported[each.places, : each.duration].sum()),
            )
            for rank, each in enumerate(self.clusters, start=1)
        ]
        return whole_if_possible(pl.DataFrame(rows, _SCHEMA, orient="row"), "observed", "reported")

    def unmatched(self) -> pl.DataFrame:
        return unmatched_table(self.located, self.view.strata, self.view.counts().sum(axis=1))


def search(
    view: View,
    calendar: Calendar,
    nowcast: Nowcast | None,
    located: Located,
    settings: ScanSettings,
    people: Floats | None = None,
) -> Search:
    """`people` is the population of each place, where their file has it."""
    matching, duration = located.matching, settings.max_duration or _DURATIONS.get(view.period, 4)
    if settings.method == "auto":
        prepared = auto_task(Cases.of(view, nowcast), calendar, matching, duration)
    else:
        first = first_asked(view, settings.start)
        prepared = published_task(
            view, matching, first, duration, settings.method == "poisson", people
        )
    most = settings.max_places
    if most is None and settings.max_radius is None:
        most = max(min(_MOST_PLACES, len(matching.keys) // 2), 1)
    circles = Circles.around(matching.points, settings.max_radius, most)
    model = methods_in(METHODS_FOLDER)[settings.method](prepared.task)
    found = scan(model, circles, settings.replicates, settings.seed)
    return Search(view, located, settings, prepared, model, found)
