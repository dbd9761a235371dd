"""What may explain an episode of excess, in a project that has temperatures or diseases."""

from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from atalaia.analyses.attribute.chapter import attribute_chapter
from atalaia.analyses.attribute.episode import Part, explained
from atalaia.analyses.attribute.exposure import Exposures, activity_on, temperatures_on
from atalaia.analyses.attribute.methods.support.task import EXTREMES, HEAT, AttributionStatus
from atalaia.analyses.common.chapter import Chapter
from atalaia.analyses.common.edition import Contribution, Edition, SettingsSection, setting
from atalaia.analyses.common.files import LeftOut, data_files
from atalaia.analyses.common.rows import is_fine_enough
from atalaia.analyses.excess import Assessment, excess_briefing
from atalaia.analyses.heat import (
    TEMPERATURES,
    HeatBriefing,
    HeatSection,
    heat_briefing,
    observed_beside,
)
from atalaia.analyses.nowcast import SHOWN, Cases, disease_briefing
from atalaia.core.arrays import ONE_DAY
from atalaia.core.bad_files import held_notes
from atalaia.core.errors import InputError
from atalaia.core.notes import warn


class AttributeSection(SettingsSection):
    """What may explain an excess of deaths: the files in temperatures/, and each [[disease]]."""

    heading = "attribute"
    explain: bool = setting(True, "Estimate each one's part in the latest episode.")

    def files(self, folder: Path, left_out: LeftOut) -> list[str]:
        with held_notes():  # heat tells of unfinished files
            found = data_files(folder / TEMPERATURES) if self.explain else []
        return [path.relative_to(folder).as_posix() for path in found]


def _chapter(edition: Edition) -> Chapter | None:
    briefing = edition.once(excess_briefing)
    if not (briefing and edition.events == "deaths" and edition.section(AttributeSection).explain):
        return None
    total = briefing.total
    if total.episodes.is_empty() or not is_fine_enough(total.view.period):
        return None
    episode = total.episodes.row(-1, named=True)
    period = total.view.period
    if period.number(episode["end"]) <= period.number(briefing.recent.last_shown) - SHOWN:
        return None
    with held_notes():  # their own chapters tell how they were read
        weather = _weather(edition, total.assessment)
        diseases, unknown = _diseases(edition, total.assessment)
    if isinstance(weather, InputError):
        warn("attribute.temperatures_unusable", error=weather)
        weather, unknown = (
            Exposures(),
            [*(Part(c, AttributionStatus.MISSING) for c in EXTREMES), *unknown],
        )
    span = episode["start"], episode["end"]
    parts = explained(total.assessment, span, replace(weather, activities=diseases)) + unknown
    if modelled := _by_heat_model(edition, total.assessment, episode):
        parts = [modelled, *(each for each in parts if each.is_disease or each.cause != HEAT)]
    return attribute_chapter(episode, parts, edition.words) if parts else None


def _weather(edition: Edition, total: Assessment) -> Exposures | InputError:
    section, refused = edition.section(HeatSection), edition.left_out.refused
    names = [n for n in edition.files if n.startswith(f"{TEMPERATURES}/") and n != section.model]
    if not (paths := [edition.folder / n for n in names if edition.folder / n not in refused]):
        return Exposures()
    options = section.model_dump(exclude={"model"})
    try:
        found = observed_beside(total.view, paths, options, is_daily_run=True)
        return temperatures_on(total.past.timeline, *found)
    except InputError as error:
        return error


def _diseases(edition: Edition, total: Assessment) -> tuple[dict[str, np.ndarray], list[Part]]:
    """The activity of each, with its late reports; and those that have none to give."""
    activities, unknown = {}, []
    for disease in edition.diseases:
        name = disease.section.name
        name += " " * (name in EXTREMES)  # a disease may be called "cold"
        with suppress(InputError):
            if recent := disease_briefing(edition, disease):
                cases = Cases.of(recent.total.view, recent.total.nowcast)
                starts = recent.view.timeline.starts
                activities[name] = activity_on(total.past.timeline, starts, cases.whole, name)
        if name not in activities:
            unknown.append(Part(name, AttributionStatus.MISSING, is_disease=True))
    return activities, unknown


def _by_heat_model(edition: Edition, total: Assessment, episode: dict[str, Any]) -> Part | None:
    """So that the bulletin has one figure for heat. A preset was fitted to other deaths."""
    heat = edition.once(heat_briefing)
    if not isinstance(heat, HeatBriefing) or heat.outlook.model.is_preset:
        return None
    timeline = total.timeline
    days = np.arange(np.datetime64(episode["start"]), np.datetime64(episode["end"]) + ONE_DAY)
    positions = timeline.period.numbers(days) - timeline.first
    found = heat.deaths_on(days, total.expected[0, positions] / np.bincount(positions)[positions])
    return None if found is None else Part(HEAT, AttributionStatus.OK, *found, by_heat_model=True)


CONTRIBUTION = Contribution(_chapter, AttributeSection)
