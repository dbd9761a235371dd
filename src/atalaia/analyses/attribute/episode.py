"""How much of an episode's excess the weather and the diseases would explain."""

from dataclasses import dataclass, replace

import numpy as np

from atalaia.analyses.attribute.estimate import attributed, has_years, method_named
from atalaia.analyses.attribute.exposure import Exposures
from atalaia.analyses.attribute.methods.support.task import (
    COLD,
    HEAT,
    NO_NUMBERS,
    AttributionStatus,
    Task,
)
from atalaia.analyses.excess import Assessment
from atalaia.core.arrays import Flags, Floats
from atalaia.core.checks import Span
from atalaia.core.periods import DAYS_PER_YEAR
from atalaia.core.terms import harmonic

_LEAST_KNOWN = 0.5  # of the episode: the last days' weather or cases may not be in yet
_MOST_YEARS = 12  # older ones tell little of today's people, and cost time each morning


@dataclass(frozen=True)
class Part:
    cause: str
    status: AttributionStatus
    deaths: float | None = None
    lower: float | None = None
    upper: float | None = None
    is_disease: bool = False
    by_heat_model: bool = False


def explained(assessment: Assessment, span: Span, exposures: Exposures) -> list[Part]:
    """By what each cause went with at other times: any rising disease would fit the episode itself.

    `exposures` run over the assessment's whole past, of one series.
    """
    past = assessment.past
    episode = past.timeline.touching(*span)
    is_recent = (
        past.timeline.numbers > past.timeline.last - _MOST_YEARS * past.timeline.period.per_year
    )
    blank = Task(
        past.timeline,
        np.where(past.usable[0], past.counts[0], np.nan),
        np.ones(len(episode)),
        None,
        is_weekly_mean=exposures.is_weekly_mean,
        unfitted=episode | ~is_recent,
    )
    singles = [replace(blank, activities={n: each[0]}) for n, each in exposures.activities.items()]
    if exposures.degrees is not None:
        singles.insert(0, replace(blank, degrees=exposures.degrees[0]))
    task = blank
    parts: dict[str, Part] = {}
    # A cause with too short a record is left out, so that it does not cost the others their years.
    for single in singles:
        degrees = task.degrees if single.degrees is None else single.degrees
        wider = replace(task, degrees=degrees, activities={**task.activities, **single.activities})
        status = AttributionStatus.TOO_LITTLE_HISTORY
        if wider.is_exposed[episode].mean() < _LEAST_KNOWN:
            status = AttributionStatus.MISSING
        elif has_years(wider):
            task = wider
        parts |= {c: Part(c, status, is_disease=single.degrees is None) for c in single.causes}
    if task.causes:
        is_whole, episode = task.is_exposed[episode].all(), episode & task.is_exposed
        quiet = assessment.past_baseline.trained[0] & task.is_fitted
        found = attributed(method_named("auto"), (task, _above_usual(task, episode, quiet)[None]))
        for cause, rank, ends in zip(task.causes, found.rank, found.deaths[..., 0].T, strict=True):
            deaths, lower, upper = ends.tolist() if rank < NO_NUMBERS else [None] * 3
            status = list(AttributionStatus)[
                max(rank, 0 if is_whole else AttributionStatus.PARTIAL.rank)
            ]
            parts[cause] = Part(cause, status, deaths, lower, upper, cause not in (HEAT, COLD))
    return list(parts.values())


def _above_usual(task: Task, episode: Flags, quiet: Flags) -> Floats:
    """[period] weights: the episode, less what the baseline already holds at that time of year."""
    years = task.timeline.starts.astype(np.float64) / DAYS_PER_YEAR
    season = np.column_stack([np.ones(len(years)), *(harmonic(n * years) for n in (1, 2, 3))])
    return np.asarray(episode - (episode @ season) @ np.linalg.pinv(season * quiet[:, None]))
