"""What a detection found, in plain sentences."""

from typing import Any

import numpy as np

from atalaia.analyses.detect.alarms import Detection
from atalaia.analyses.detect.methods.charts import SIGNIFICANT
from atalaia.analyses.detect.methods.control_chart import RARE_BELOW
from atalaia.analyses.detect.methods.status import AlarmStatus
from atalaia.analyses.detect.settings import CHARTS
from atalaia.core.notes import Message

_MOST_EXPLAINED = 5  # series


def notes_on(detection: Detection) -> list[str]:
    notes = [*detection.notes]
    strata = detection.view.strata
    if detection.settings.method in CHARTS:
        for series, labels in enumerate(strata.labels[:_MOST_EXPLAINED]):
            name = f"{' · '.join(map(str, labels))}: " if labels else ""
            notes += [name + reason for reason in chart_reasons(detection, series)]
        if len(strata) > _MOST_EXPLAINED:
            notes.append("--diagnostics FILE gives the chart and the checks of every series.")
    return [*notes, *status_notes(detection), *tally(detection)]


def status_notes(detection: Detection) -> list[str]:
    counts = np.bincount(detection.found.rank.ravel(), minlength=len(AlarmStatus))
    return [
        f"{status} ({count:,} of {counts.sum():,} rows): "
        + str(Message(f"detect.status_{status.name.lower()}"))
        for status, count in zip(AlarmStatus, counts, strict=True)
        if count and status is not AlarmStatus.OK
    ]


def tally(detection: Detection) -> list[str]:
    alarm, judged = detection.found.alarm, detection.has_verdict
    if not judged.any():
        return ["No period could be judged."] if judged.size else []
    timeline, last = detection.timeline, np.flatnonzero(judged.any(axis=0))[-1]
    now = f"{alarm[:, last].sum():,} of {judged[:, last].sum():,} series"
    now = now if len(alarm) > 1 else "an alarm" if alarm[0, last] else "no alarm"
    return [
        f"Alarms: {alarm.sum():,} in {judged.sum():,} rows judged. "
        f"In the {timeline.period} of {timeline.starts[last]}, the last judged: {now}."
    ]


def chart_reasons(detection: Detection, series: int) -> list[str]:
    """Which control chart the last fit used, and why."""
    facts: dict[str, Any] = {n: v[series] for n, v in detection.found.diagnostics.items()}
    if facts.get("chart") is None:
        return []

    def finding(name: str) -> str:
        if np.isnan(p := facts[f"{name}_p"]):
            return f"too few cycles to test for a {name}"
        shown = "p < 0.001" if p < 0.001 else f"p = {p:.2g}"
        return f"{'a' if p < SIGNIFICANT else 'no clear'} {name} ({shown})"

    chart, model = facts["chart"], facts.get("model")
    evidence = f"{finding('trend')} and {finding('season')}"
    if facts["mean"] < RARE_BELOW and not detection.is_rate:
        evidence = f"few cases ({facts['mean']:.2g} a period), {evidence}"
    verb = "chosen" if detection.settings.method == "control-chart" else "as asked"
    centre = f" ({model})" if model else ""
    reasons = [
        f"The chart is {chart}{centre}, {verb} for a series with {evidence}. Its limits are at "
        f"{facts['sigmas']:.3g} standard deviations."
    ]
    faults = {"not normal": "normality_p", "autocorrelated": "autocorrelation_p"}
    doubts = [fault for fault, test in faults.items() if facts[test] < SIGNIFICANT]
    if chart == "individuals" and doubts:
        reasons.append(f"The values are {' and '.join(doubts)}, so expect more false alarms.")
    return reasons
