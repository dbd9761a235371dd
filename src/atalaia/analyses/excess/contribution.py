"""The baseline's part in a project."""

import datetime as dt
from dataclasses import replace

from atalaia.analyses.common.chapter import Chapter
from atalaia.analyses.common.edition import Contribution, Edition, SettingsSection, setting
from atalaia.analyses.excess.briefing import Briefing, brief
from atalaia.analyses.excess.chapter import excess_chapter, excess_tables
from atalaia.analyses.excess.compare import BaselineSettings
from atalaia.analyses.excess.methods import method_named
from atalaia.analyses.nowcast import nowcast_briefing
from atalaia.core.checks import parse_spans
from atalaia.core.errors import InputError
from atalaia.core.notes import tell


class BaselineSection(SettingsSection):
    """The expected count."""

    heading = "baseline"
    method: str = setting("auto", "auto, serfling, momo or direct.")
    train_until: dt.date | None = setting(None, "Fit it to nothing later.", dt.date(2019, 12, 31))
    exclude: list[str] = setting(
        [], 'Ranges to leave out, like "2021-01-01:2021-02-28". auto needs none.'
    )

    def check(self, suppress_below: int | None) -> None:
        if method_named(self.settings().method).reveals_counts and suppress_below:
            raise InputError("excess.direct_suppressed")

    def settings(self) -> BaselineSettings:
        return BaselineSettings(self.method, self.train_until, parse_spans("exclude", self.exclude))


def excess_briefing(edition: Edition) -> Briefing | None:
    if (recent := edition.once(nowcast_briefing)) is None:
        return None
    baseline = edition.section(BaselineSection).settings()
    baseline = replace(baseline, exclude=baseline.exclude + edition.unusual)
    briefing = brief(recent, baseline, edition.histories)
    # How the total's baseline was made, and what became of the history. The page has the statuses.
    made = briefing.total.assessment.comparison.baseline.notes
    for note in dict.fromkeys(n for part in briefing.breakdowns for n in part.assessment.notes):
        if (note in made or note.code.startswith("counts.history_")) and not edition.main_disease:
            tell(note)
    return briefing


def _chapter(edition: Edition) -> Chapter | None:
    briefing = edition.once(excess_briefing)
    if briefing and edition.main_disease:
        # A baseline of steady mortality says nothing true of an epidemic. Programs may read these.
        return Chapter({}, excess_tables(briefing))
    return excess_chapter(briefing, edition.words, edition.cartographer()) if briefing else None


CONTRIBUTION = Contribution(_chapter, BaselineSection)
