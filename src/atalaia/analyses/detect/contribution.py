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
from atalaia.analyses.nowcast import Cases, nowcast_if_dated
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
        section, detection, problem = disease.section, None, ""
        try:
            detection = _detect(disease, edition)
        except InputError as error:
            warn("detect.not_judged", name=section.name, error=error)
            problem = publishable(error, edition.folder)
        outcomes.append(
            DiseaseOutcome(section.name, section.slug, section.inbox_path, detection, problem)
        )
    return detect_chapter(outcomes, edition.language, edition.suppress_below) if outcomes else None


def _detect(disease: Disease, edition: Edition) -> Detection | None:
    if disease.read is None:
        return None
    settings = disease_settings(disease.section)
    if edition.suppress_below is not None and settings.is_rate:
        raise InputError("detect.rates_suppressed")
    view = disease.read()
    length = min(_JUDGED, DEFAULT_ROWS // len(view.strata), len(view.timeline) // 3)
    first = view.timeline.last - max(length, recent_periods(view.period)) + 1
    settings = replace(settings, start=view.period.start(first))
    cases = Cases.of(view, nowcast_if_dated(view, edition.calendar, settings.max_delay, 0))
    return run_detection(inputs_of(cases, edition.calendar), settings)


CONTRIBUTION = Contribution(_chapter)
