"""A project's `[coverage]` table: allowing for the deaths that are never registered."""

from dataclasses import dataclass
from pathlib import Path

from pydantic import BaseModel, ConfigDict

from atalaia.core.series import View
from atalaia.jobs.briefing import Briefing
from atalaia.jobs.correction import By, Correction, allow_for_coverage
from atalaia.read.demography.matching import match_coverage
from atalaia.read.options import ReadOptions
from atalaia.report.chapter import Chapter
from atalaia.report.completeness_chapter import corrected_chapter
from atalaia.report.words import Words

# The section's comment, and for each key a comment and an example.
GUIDE: tuple[str, dict[str, tuple[str, object]]] = (
    "If some deaths are never registered: the baseline follows coverage, and counts are corrected.",
    {
        "table": ("Columns: year, coverage (percent), and any of [input] by.", "coverage.csv"),
        "where": ("Keep only these rows of it.", ["region=North"]),
    },
)


class CoverageSection(BaseModel):
    """Without a `table`, nothing is corrected."""

    model_config = ConfigDict(extra="forbid", frozen=True)

    table: str | None = None
    where: str | list[str] | None = None
    sheet: str | None = None


def coverage_files(section: CoverageSection) -> list[str]:
    """The paths, within the project, of what `adjust` reads."""
    return [] if section.table is None else [section.table]


@dataclass(frozen=True)
class Adjusted:
    """What to brief from. Its populations are the baseline's offset, and no longer people."""

    view: View
    histories: dict[By, View]
    correction: Correction | None


def adjust(
    section: CoverageSection, folder: Path, view: View, histories: dict[By, View]
) -> Adjusted:
    if section.table is None:
        return Adjusted(view, histories, None)
    options = ReadOptions.of(where=section.where, sheet=section.sheet)
    coverage = match_coverage(folder / section.table, options, view.strata, view.as_of)
    return Adjusted(*allow_for_coverage(view, histories, coverage))


def coverage_chapter(
    adjusted: Adjusted, briefing: Briefing, language: str, events: str = "deaths"
) -> Chapter | None:
    """`briefing` is the one made from `adjusted`."""
    if adjusted.correction is None:
        return None
    words = Words(adjusted.view.period, language, events)
    return corrected_chapter(briefing, adjusted.correction, words)
