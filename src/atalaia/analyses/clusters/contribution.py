"""Places in a project: the other chapters' maps, and the scan of each inbox."""

from contextlib import suppress
from dataclasses import replace
from pathlib import Path

import polars as pl

from atalaia.analyses.clusters.chapter import Subject, clusters_chapter, entries_of
from atalaia.analyses.clusters.search import ScanSettings, search
from atalaia.analyses.clusters.telling import Telling
from atalaia.analyses.common.cartographer import Cartographer
from atalaia.analyses.common.chapter import Chapter
from atalaia.analyses.common.edition import (
    INBOX,
    Contribution,
    Edition,
    SettingsSection,
    setting,
)
from atalaia.analyses.common.files import LeftOut, publishable
from atalaia.analyses.common.geography import (
    Geography,
    tell_of_twins,
    tell_unmatched,
    unmatched_table,
)
from atalaia.analyses.nowcast import NowcastBriefing, disease_briefing, nowcast_briefing
from atalaia.core.errors import InputError
from atalaia.core.notes import warn
from atalaia.display.maps import Atlas
from atalaia.display.suppression import published
from atalaia.display.words import Words
from atalaia.read.places.file import read_places
from atalaia.read.places.matching import read_corrections

_FEWEST_PLACES = 8  # for a scan to say more than their own signals do


class PlacesSection(SettingsSection):
    """Maps, and clusters across neighbouring places."""

    heading = "places"
    file: str | None = setting(
        None, "GeoJSON, a zipped shapefile, or latitudes and longitudes.", "places.geojson"
    )
    corrections: str | None = setting(
        None, "Columns: a label that does not match, and its place.", "corrections.csv"
    )
    clusters: bool = setting(True, "Whether to scan for clusters.")
    max_radius: float | None = setting(None, "In km. Unset, a cluster has up to 25 places.", 50)
    max_places: int | None = None
    max_duration: int | None = None
    replicates: int = 999

    def check(self, suppress_below: int | None) -> None:
        self.settings()

    def files(self, folder: Path, left_out: LeftOut) -> list[str]:
        return [name for name in (self.file, self.corrections) if name]

    def settings(self) -> ScanSettings:
        return ScanSettings(
            "auto", self.max_radius, self.max_places, self.max_duration, self.replicates
        )


def _subjects(edition: Edition) -> list[Subject]:
    """Also gives the edition its cartographers, which outline the clusters."""
    section, subjects = edition.section(PlacesSection), []
    atlases: dict[str, Atlas | None] = {}

    def cartographer(file: str | None, corrections: str | None) -> Cartographer | None:
        """A file that cannot be used is named in the bulletin, which then has no map of it."""
        if file is None or file not in edition.files:
            return None
        if file not in atlases:
            places = edition.left_out.read(
                [edition.folder / file], lambda some: read_places(some[0])
            )
            atlases[file] = Atlas(places, "m" + "x" * len(atlases)) if places else None
        named = (
            [edition.folder / corrections] if corrections and corrections in edition.files else []
        )
        table = edition.left_out.read(named, lambda some: read_corrections(some[0])) or {}
        if (atlas := atlases[file]) is None:
            return None
        return Cartographer(Geography(atlas.places, table), atlas, edition.suppress_below)

    if maps := cartographer(section.file, section.corrections):
        edition.cartographers[INBOX] = maps
        if recent := edition.once(nowcast_briefing):
            main, words = edition.main_disease, edition.words
            name = main.section.name if main else words(f"events.{edition.events}").capitalize()
            subjects.append(_scanned(Subject(name, "", INBOX, "", words), recent, maps, edition))
    for disease in edition.diseases:
        own = disease.section
        if not disease.is_main and (
            maps := cartographer(own.places or section.file, own.corrections or section.corrections)
        ):
            with suppress(InputError):  # `detect` says what is wrong with its counts
                if recent := disease_briefing(edition, disease):
                    edition.cartographers[own.inbox_path] = maps
                    words = Words(recent.view.period, edition.language, "cases")
                    subject = Subject(own.name, own.name, own.inbox_path, f"_{own.slug}", words)
                    subjects.append(_scanned(subject, recent, maps, edition))
    # One file serves all that it can. It is a fault only if it serves none of them.
    located = {maps.atlas for maps in edition.cartographers.values() if maps.scanned}
    return [
        replace(each, problem=each.words("clusters_problem.no_match"))
        if each.is_astray and edition.cartographers[each.inbox].atlas not in located
        else replace(each, is_astray=False)
        for each in subjects
    ]


def _scanned(
    subject: Subject, recent: NowcastBriefing, maps: Cartographer, edition: Edition
) -> Subject:
    section, below = edition.section(PlacesSection), edition.suppress_below
    if (at := maps.choose([part.view.strata for part in recent.breakdowns])) is None:
        if recent.view.strata.by:
            warn(
                "core.about",
                subject=subject.name,
                message=maps.geography.mismatch(recent.view.strata),
            )
        return replace(subject, is_astray=bool(recent.view.strata.by))
    part = recent.breakdowns[at]
    located = maps.scanned = maps.geography.require(part.view.strata)
    unmatched = unmatched_table(located, part.view.strata, part.view.counts().sum(axis=1))
    tell_unmatched(unmatched)
    tell_of_twins(located)
    if below:
        counts = pl.Series(published(unmatched["count"].to_numpy(), below), nan_to_null=True)
        unmatched = unmatched.with_columns(count=counts.cast(pl.Int64)).sort("label")
    subject = replace(subject, unmatched=unmatched)
    if not section.clusters or len(located.matching.keys) < _FEWEST_PLACES:
        return subject
    try:
        telling = Telling(
            search(part.view, edition.calendar, part.nowcast, located, section.settings()), below
        )
    except InputError as error:
        warn("core.about", subject=subject.name, message=error.message)
        key = f"clusters_problem.{error.message.code.partition('.')[2]}"
        return replace(
            subject,
            problem=subject.words(key)
            if subject.words.has(key)
            else publishable(error, edition.folder),
        )
    entries = entries_of(
        subject, telling, telling.summaries(subject.key, edition.previous_clusters)
    )
    keys = (f"({n}) {e['where']}. {e['age']} {e['text']}" for n, e in enumerate(entries, start=1))
    maps.rings, maps.ring_key = telling.rings(), " ".join(keys)
    return replace(subject, telling=telling)


def _chapter(edition: Edition) -> Chapter | None:
    subjects = edition.once(_subjects)
    return (
        clusters_chapter(subjects, edition.previous_clusters, edition.words) if subjects else None
    )


CONTRIBUTION = Contribution(_chapter, PlacesSection, lambda edition: edition.once(_subjects))
