"""Epidemic seasons in a project: every `[[disease]]`, and the inbox's own cases."""

from contextlib import suppress

from atalaia.analyses.common.chapter import Chapter
from atalaia.analyses.common.edition import (
    INBOX,
    Contribution,
    Disease,
    DiseaseSection,
    Edition,
    LevelMethod,
    SettingsSection,
    setting,
)
from atalaia.analyses.common.rows import is_fine_enough
from atalaia.analyses.nowcast import disease_briefing
from atalaia.analyses.season.briefing import DiseaseBriefing, season_settings
from atalaia.analyses.season.chapter import season_chapter
from atalaia.core.errors import InputError
from atalaia.core.notes import tell
from atalaia.display.words import Words


class CasesSection(SettingsSection):
    """With events = "cases", the bulletin is that of a disease: its level and its direction."""

    heading = "cases"
    name: str | None = setting(None, "The disease.", "Dengue")
    levels: LevelMethod = setting(
        "auto", "auto or mem. With none, cases are set against a baseline, as deaths are."
    )
    season_start: int | None = setting(
        None, "The week in which a season starts. Unset, the year's quietest.", 40
    )
    generation: list[float] | None = setting(
        None, "For Rt: the generation time's mean and standard deviation, in days.", [17, 6]
    )

    def check(self, suppress_below: int | None) -> None:
        season_settings(self.as_disease(""))

    def as_disease(self, unnamed: str) -> DiseaseSection:
        return DiseaseSection.model_validate(
            self.model_dump() | {"name": self.name or unnamed, "inbox": INBOX}
        )


def _adjust(edition: Edition) -> None:
    section, view = edition.section(CasesSection), edition.view
    if edition.events != "cases" or section.levels == "none" or view is None:
        return
    if not is_fine_enough(view.period):
        tell("season.no_levels", period=view.period)
    else:
        own = section.as_disease(edition.words("events.cases").capitalize())
        edition.diseases = [Disease(own, lambda: view, is_main=True), *edition.diseases]


def _chapters(edition: Edition) -> list[Chapter]:
    chapters: list[Chapter] = []
    for disease in edition.diseases:
        # `detect` reads the same counts, and its chapter says what is wrong with them.
        with suppress(*() if disease.is_main else (InputError,)):
            recent = (
                disease_briefing(edition, disease) if disease.section.levels != "none" else None
            )
            if recent and is_fine_enough(recent.view.period):
                briefing = DiseaseBriefing.of(
                    disease, recent, edition.histories if disease.is_main else {}
                )
                for note in briefing.total.levels.weekly.notes:
                    if note.code.startswith("counts.history_"):
                        tell(note)
                words = Words(recent.view.period, edition.language, "cases")
                chapters.append(
                    season_chapter(briefing, words, not chapters, edition.cartographer(disease))
                )
    return chapters


CONTRIBUTION = Contribution(_chapters, CasesSection, _adjust)
