"""Recent rises that neighbouring places share."""

from __future__ import annotations

from dataclasses import replace
from typing import Unpack

from atalaia.analyses.clusters.commands import CLUSTERS
from atalaia.analyses.clusters.search import NOTABLE_RISE, ScanSettings, Search, search
from atalaia.analyses.clusters.tasks import listed_population
from atalaia.analyses.common.geography import Geography, Located, tell_unmatched
from atalaia.analyses.common.inputs import OneSource, Source, load
from atalaia.analyses.common.options import Options
from atalaia.analyses.common.public import public
from atalaia.analyses.nowcast import nowcast_if_dated
from atalaia.core.calendars import Calendar
from atalaia.core.checks import DayLike, parse_optional_day
from atalaia.core.errors import InputError
from atalaia.core.notes import Message, tell
from atalaia.core.parallel import scheduled_on
from atalaia.core.series import View
from atalaia.read.values.spellings import respelt


@public(CLUSTERS)
def clusters(
    source: Source,
    *,
    places: OneSource,
    corrections: OneSource | None = None,
    method: str = "auto",
    max_radius: float | None = None,
    max_places: int | None = None,
    max_duration: int | None = None,
    replicates: int = 999,
    start: DayLike | None = None,
    max_delay: int | None = None,
    seed: int = 0,
    table: str = "clusters",
    scheduler: str | None = None,
    **options: Unpack[Options],
) -> Search:
    """Scan every circle of places over the last few periods, and allow for having tried them all.

    Args:
        source: A file, a register's folder, a Polars or pandas table, or a list of them.
        places: GeoJSON, a zipped shapefile, or a table with `latitude` and `longitude`. Its codes
            or names are matched to the one column of `by`.
        corrections: A table of each `label` that does not match, and the `place` that it means.
        method: "auto", or one of Kulldorff's, as in SaTScan: "permutation" or "poisson".
        max_radius: The widest circle, in km. With neither limit, a circle has up to 25 places.
        max_places: The most places in a circle.
        max_duration: The most periods. By default 7 days, 4 weeks, 3 months or 2 years.
        replicates: The simulations behind the p-values.
        start: For "permutation" and "poisson": the first period used.
        max_delay: For "auto", with report dates: count what is reported within so many periods.
        seed: For the replicates and the nowcast's draws.
        table: "clusters", or the labels left "unmatched".
        scheduler: The address of a Dask cluster to work on. It changes no result.
        **options

    Returns:
        A row for each cluster, the strongest first: `rank`, its `places` joined by ";", `centre`,
        `radius_km`, its first and last periods `start` and `end`, `observed`, `expected`, their
        `ratio`, `statistic`, `p_value`, and the `recurrence` of one as strong by chance, in
        periods. Then its `size` in places, and the cases `reported` so far.

    >>> import atalaia
    >>> cases, towns = atalaia.example("town_cases"), atalaia.example("towns")
    >>> found = atalaia.clusters(cases, by="town", places=towns)
    >>> strong = found.filter(found["p_value"] < 0.01)
    >>> strong.height, strong["size"].max() > 4
    (2, True)
    """
    first = parse_optional_day("--from", start)
    settings = ScanSettings(method, max_radius, max_places, max_duration, replicates, first, seed)
    geography = Geography.read(places, corrections)
    if options.get("population") in geography.places.attributes and method == "poisson":
        view, calendar = _with_listed_population(source, options)
    else:
        view, calendar = load(source, options)
    if len(view.strata.by) > 1:
        raise InputError("clusters.one_column", by=view.strata.by)
    located = geography.require(view.strata)
    view = _with_one_label_a_place(view, located)
    nowcast = nowcast_if_dated(view, calendar, max_delay, seed) if method == "auto" else None
    people = None
    if method == "poisson":
        people = listed_population(
            geography.places, options.get("population"), options.get("decimal")
        )
    with scheduled_on(scheduler):
        found = search(view, calendar, nowcast, located, settings, people)
    tell_unmatched(found.unmatched())
    for note in notes_on(found):
        tell(note)
    return found


def _with_listed_population(source: Source, options: Options) -> tuple[View, Calendar]:
    """The file of places has the column of --population, so the data need not."""
    try:
        return load(source, options)
    except InputError as error:
        if not error.message.holds("layout.no_column"):
            raise
        return load(source, options | {"population": None})


def _with_one_label_a_place(view: View, located: Located) -> View:
    """A place whose code changed from seven digits to six has one history."""
    matching = located.matching
    spellings = {label: matching.keys[unit] for label, unit in matching.unit_of_label.items()}
    spellings = {label: key for label, key in spellings.items() if label != key}
    if not spellings:
        return view
    tell("clusters.labels_joined", labels=list(spellings))
    return replace(view, events=respelt(view.events, located.column, spellings))


def notes_on(found: Search) -> list[Message]:
    notes = list(found.prepared.notes)
    if found.settings.method != "auto" and found.view.events.has_reports:
        notes.append(Message("clusters.as_reported"))
    if (rise := found.model.common_rise) >= NOTABLE_RISE:
        notes.append(Message("clusters.common_rise", rise=rise))
    return notes + [Message("clusters.none")] * (not found.clusters)
