"""The notes on what a detection found."""

import numpy as np

from atalaia.analyses.detect.alarms import Detection
from atalaia.analyses.detect.methods import AlarmStatus
from atalaia.core.notes import Message

_MOST_EXPLAINED = 5  # series


def notes_on(detection: Detection) -> list[Message]:
    notes, strata = [*detection.notes], detection.view.strata
    for series, labels in enumerate(strata.labels[:_MOST_EXPLAINED]):
        name = " · ".join(map(str, labels))
        for reason in reasons(detection, series):
            notes.append(Message("core.about", subject=name, message=reason) if labels else reason)
    if detection.settings.definition.explain and len(strata) > _MOST_EXPLAINED:
        notes.append(Message("detect.see_diagnostics"))
    return [*notes, *status_notes(detection), *tally(detection)]


def reasons(detection: Detection, series: int) -> list[Message]:
    """What the method has to say of its last fit to one series."""
    facts = {name: values[series] for name, values in detection.found.diagnostics.items()}
    explain = detection.settings.definition.explain
    return explain(facts, detection.settings) if explain else []


def status_notes(detection: Detection) -> list[Message]:
    counts, notes = np.bincount(detection.found.rank.ravel(), minlength=len(AlarmStatus)), []
    for status in list(AlarmStatus)[1:]:
        if rows := counts[status.rank]:
            fields = {"status": status, "meaning": Message(f"detect.status_{status.name.lower()}")}
            notes.append(Message("detect.status", rows=rows, total=counts.sum(), **fields))
    return notes


def tally(detection: Detection) -> list[Message]:
    alarm, judged = detection.found.alarm, detection.has_verdict
    if not judged.any():
        return [Message("detect.none_judged")] if judged.size else []
    timeline, last = detection.timeline, np.flatnonzero(judged.any(axis=0))[-1]
    now = Message("detect.of_series", alarms=alarm[:, last].sum(), series=judged[:, last].sum())
    if len(alarm) == 1:
        now = Message("detect.an_alarm" if alarm[0, last] else "detect.no_alarm")
    latest = {"period": timeline.period, "day": timeline.starts[last], "now": now}
    return [Message("detect.tally", alarms=alarm.sum(), rows=judged.sum(), **latest)]
