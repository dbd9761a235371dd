"""A project's `[coverage]` table: allowing for the deaths that are never registered."""

from pathlib import Path

from atalaia.analyses.common.chapter import Chapter
from atalaia.analyses.common.edition import Contribution, Edition, SettingsSection, setting
from atalaia.analyses.common.files import LeftOut
from atalaia.analyses.completeness.chapter import corrected_chapter
from atalaia.analyses.completeness.offset import Correction, allow_for_coverage
from atalaia.analyses.completeness.tables.yearly import match_coverage
from atalaia.analyses.excess import excess_briefing
from atalaia.core.notes import warn
from atalaia.read.options import ReadOptions


class CoverageSection(SettingsSection):
    """If some deaths are never registered: the baseline follows coverage; counts are corrected."""

    heading = "coverage"
    table: str | None = setting(
        None, "Columns: year, coverage (percent), and any of [input] by.", "coverage.csv"
    )
    where: str | list[str] | None = setting(None, "Keep only these rows of it.", ["region=North"])
    sheet: str | None = None

    def files(self, folder: Path, left_out: LeftOut) -> list[str]:
        return [] if self.table is None else [self.table]


def _correction(edition: Edition) -> Correction | None:
    """From then on, the edition's populations are the baseline's offset, and no longer people."""
    section, view = edition.section(CoverageSection), edition.view
    if section.table is None or view is None:
        return None
    options = ReadOptions.of(where=section.where, sheet=section.sheet)
    coverage = match_coverage(edition.folder / section.table, options, view.strata, view.as_of)
    edition.view, edition.histories, correction = allow_for_coverage(
        view, edition.histories, coverage
    )
    return correction


def _chapter(edition: Edition) -> Chapter | None:
    if (correction := edition.once(_correction)) is None:
        return None
    if edition.suppress_below is not None:
        warn("completeness.suppressed")
        return None
    briefing = edition.once(excess_briefing)
    maps = edition.cartographer()
    return corrected_chapter(briefing, correction, edition.words, maps) if briefing else None


CONTRIBUTION = Contribution(_chapter, CoverageSection, lambda edition: edition.once(_correction))
