"""What was understood of an uploaded file, in totals: never a row."""

from dataclasses import asdict
from pathlib import Path
from typing import Any

import polars as pl

from atalaia.core.bad_files import held_notes
from atalaia.core.errors import InputError
from atalaia.core.events import Events
from atalaia.core.notes import spoken
from atalaia.core.periods import Period
from atalaia.core.series import View, long_table
from atalaia.core.strata import natural_order
from atalaia.display.charts import BLUE, amount, chart, hover, time_axis
from atalaia.display.pages import figure
from atalaia.display.words import Words
from atalaia.project.init import speaks_of_cases
from atalaia.read.events.source import read_source
from atalaia.read.facts import label_of
from atalaia.read.file_notes import FileNotes
from atalaia.read.options import ReadOptions
from atalaia.read.presets.sinan import project_defaults
from atalaia.read.vocabulary import is_personal
from atalaia.web.work.news import News
from atalaia.web.work.questions import choices_for

_MOST_LABELS, _MOST_ROW_NUMBERS = 200, 8
_CHOSEN = ("Date", "Report date", "Count")
_MOST_DRAWN = 800  # periods


def preview(news: News, path: str, options: dict[str, Any]) -> dict[str, Any]:
    news.step("reading")
    notes, found = FileNotes(path), dict[str, Any]()
    try:
        reading = ReadOptions.of(**options)
        with held_notes():
            found["defaults"] = project_defaults(Path(path), reading)
        reading = ReadOptions.of(**options | found["defaults"])
        # As a register would keep it, which tells what it can be broken down by.
        events = read_source(Path(path), reading, keep_strata=True, notes=notes).events
        found |= _summary(events, news.language)
    except InputError as error:
        found["choices"] = list(map(asdict, choices_for(error.message, notes.columns)))
        found["refusal"] = news.sentence(error.message, bool(found["choices"]))
    reasons = notes.rejects.group_by("reason", maintain_order=True).agg(
        pl.len(), pl.col("row").head(_MOST_ROW_NUMBERS)
    )
    facts = {name: (label_of(name), spoken(value)) for name, value in notes.facts.items()}
    # The columns of an unfolded table are ours, and would mean nothing to its owner.
    chosen = [facts.pop(name) for name in _CHOSEN if name in facts and "total" in found]
    return found | {
        "columns": [name for name in notes.columns if not is_personal(name)],
        "chosen": [] if "Cells" in facts else chosen,
        "facts": list(facts.values()),
        "set_aside": [(spoken(notes.reasons[why]), *rest) for why, *rest in reasons.rows()],
        "are_cases": speaks_of_cases(
            [*map(str, notes.facts.values()), *notes.titles[:3], Path(path).name]
        ),
    }


def _summary(events: Events, language: str) -> dict[str, Any]:
    labels = {name: events.frame[name].unique().to_list() for name in events.by}
    return {
        "total": events.frame["count"].sum(),
        "first": events.first("date"),
        "last": events.last("date"),
        "period": events.spacing,
        "has_reports": events.has_reports,
        "is_line_list": events.line_list,
        "breakdowns": {
            name: {"count": len(own), "labels": sorted(own, key=natural_order)[:_MOST_LABELS]}
            for name, own in labels.items()
            if len(own) > 1
        },
        "chart": _chart(events.summed_to(()), language),
    }


def _chart(events: Events, language: str) -> dict[str, str]:
    with held_notes():
        view = View.of(events)
    view = View(view.events, events.last("date"), view.period)
    if view.period is Period.DAY and len(view.timeline) > _MOST_DRAWN:
        view = View(view.events, view.as_of, Period.WEEK)
    words = Words(view.period, language)
    counts = long_table(view.strata, view.timeline, count=view.counts())
    if view.cut_short().any() and counts.height > 2:  # a part of a week would look like a fall
        counts = counts.filter(~view.cut_short())
    title = words("chart.count")
    ends = pl.Series("end", view.period.starts(view.period.numbers(counts["date"].to_numpy()) + 1))
    bars = {
        "mark": {"type": "rect", "color": BLUE, "opacity": 0.8, "aria": False},
        "encoding": {"x2": {"field": "end"}, "y": amount("count", title), "y2": {"datum": 0}},
    }
    layers = [bars, hover(counts, {"count": title})]
    spec = chart(counts.with_columns(ends), encoding={"x": time_axis(counts)}, layer=layers)
    drawn = figure(spec, words, title, still=False)
    return {"spec": drawn.spec, "description": drawn.description, "still": ""}
