"""The nowcast's part in a project."""

from dataclasses import replace

from atalaia.analyses.common.chapter import Chapter
from atalaia.analyses.common.edition import Contribution, Disease, Edition, SettingsSection, setting
from atalaia.analyses.nowcast.briefing import NowcastBriefing
from atalaia.analyses.nowcast.chapter import nowcast_chapter
from atalaia.analyses.nowcast.methods.task import NowcastSettings


class NowcastSection(SettingsSection):
    """The estimate of what is not reported yet."""

    heading = "nowcast"
    method: str = setting("auto", "auto, ratio or chain-ladder.")
    max_delay: int | None = setting(
        None, "In periods. Unset, it is the delay that holds 99% of reports.", 28
    )
    preset: str | None = None
    seed: int = 0

    def check(self, suppress_below: int | None) -> None:
        self.settings()

    def settings(self) -> NowcastSettings:
        return NowcastSettings(**self.model_dump())


def nowcast_briefing(edition: Edition) -> NowcastBriefing | None:
    if edition.view is None:
        return None
    settings = replace(edition.section(NowcastSection).settings(), effect=edition.effect)
    return NowcastBriefing(
        edition.view, edition.calendar, settings, edition.histories.get(()), edition.suppress_below
    )


def disease_briefing(edition: Edition, disease: Disease) -> NowcastBriefing | None:
    """None with no data. It may raise InputError."""
    if disease.is_main:
        return edition.once(nowcast_briefing)
    made, section = edition.once(_disease_briefings), disease.section
    if disease.read is not None and section.name not in made:
        settings = NowcastSettings(max_delay=section.max_delay)
        made[section.name] = NowcastBriefing(
            disease.read(), edition.calendar, settings, None, edition.suppress_below
        )
    return made.get(section.name)


def _disease_briefings(edition: Edition) -> dict[str, NowcastBriefing]:
    return {}


def _chapter(edition: Edition) -> Chapter | None:
    briefing = edition.once(nowcast_briefing)
    return nowcast_chapter(briefing, edition.words) if briefing else None


CONTRIBUTION = Contribution(_chapter, NowcastSection, is_made_last=True)
