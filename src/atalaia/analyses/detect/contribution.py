"""Outbreak detection's part in a project: every `[[disease]]` is watched."""

from dataclasses import replace

from atalaia.analyses.common.chapter import Chapter
from atalaia.analyses.common.edition import Contribution, Disease, DiseaseSection, Edition
from atalaia.analyses.common.files import publishable
from atalaia.analyses.common.rows import DEFAULT_ROWS
from atalaia.analyses.detect.alarms import Detection, run_detection
from atalaia.analyses.detect.chapter import DiseaseOutcome, detect_chapter
from atalaia.analyses.detect.inputs import inputs_of
from atalaia.analyses.detect.settings import DetectSettings
from atalaia.analyses.detect.signals import recent_periods
from atalaia.analyses.nowcast import Cases, disease_briefing
from atalaia.core.errors import InputError
from atalaia.core.notes import warn

_JUDGED = 26  # periods, for the charts


def disease_settings(section: DiseaseSection) -> DetectSettings:
    return DetectSettings(
        section.method, None, section.train_until, section.alpha, section.max_delay
    )


def _chapter(edition: Edition) -> Chapter | None:
    """A disease that cannot be judged is said to be so, and does not stop the others."""
    outcomes = []
    for disease in edition.diseases:
        section, problem = disease.section, ""
        found: dict[str, Detection | None] = {"": None}
        try:
            found = {**_detect(disease, edition)} or found
        except InputError as error:
            warn("detect.not_judged", name=section.name, error=error)
            problem = publishable(error, edition.folder)
        outcomes += [
            DiseaseOutcome(
                section.name,
                disease.table_name("detect", suffix),
                section.inbox_path,
                each,
                problem,
                disease.is_main,
                edition.cartographer(disease),
            )
            for suffix, each in found.items()
        ]
    return detect_chapter(outcomes, edition.language, edition.suppress_below) if outcomes else None


def _detect(disease: Disease, edition: Edition) -> dict[str, Detection]:
    """By the suffix of its table. The project's own inbox is watched as a total too."""
    settings = disease_settings(disease.section)
    if disease.read and edition.suppress_below is not None and settings.is_rate:
        raise InputError("detect.rates_suppressed")
    if (briefing := disease_briefing(edition, disease)) is None:
        return {}
    finest = briefing.breakdowns[-1]
    parts = {"": briefing.total, briefing.suffixes[-1]: finest} if disease.is_main else {"": finest}
    found = {}
    for suffix, part in parts.items():
        view = part.view
        length = min(_JUDGED, DEFAULT_ROWS // len(view.strata), len(view.timeline) // 3)
        first = view.timeline.last - max(length, recent_periods(view.period)) + 1
        inputs = inputs_of(Cases.of(view, part.nowcast), edition.calendar)
        found[suffix] = run_detection(inputs, replace(settings, start=view.period.start(first)))
    return found


CONTRIBUTION = Contribution(_chapter)
