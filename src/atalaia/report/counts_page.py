"""The page of `counts --report`."""

from pathlib import Path

import polars as pl

from atalaia.core.series import View
from atalaia.report.charts import counts_chart
from atalaia.report.pages import MOST_CHARTED_SERIES, figure, name_of
from atalaia.report.sections import Section, beyond_the_charted, write_report
from atalaia.report.words import Words

_LONGEST = 2000  # periods drawn


def write_counts_page(path: Path, view: View, table: pl.DataFrame) -> None:
    words = Words(view.period)
    scope = [
        f"The counts cover {words.periods(len(view.timeline))}, from {view.timeline.starts[0]}."
    ]
    if view.events.has_reports:
        scope.append("The latest lack their late reports, which `atalaia nowcast` estimates.")
    if len(view.timeline) > _LONGEST:
        scope.append(f"The charts have the last {words.periods(_LONGEST)}.")
    sections = [Section("What is counted", scope + beyond_the_charted(len(view.strata)))]
    drawn = view.strata.labels[:MOST_CHARTED_SERIES]
    for labels, rows in zip(drawn, table.iter_slices(len(view.timeline)), strict=False):
        periods = rows.select("date", reported="count", observed="count", estimated=False)
        reading = f"{words.number(float(rows['count'].sum()))} events in all."
        picture = figure(
            counts_chart(periods.tail(_LONGEST), words), words, f"Counts: {name_of(labels)}"
        )
        sections.append(Section(name_of(labels), [reading], [picture]))
    write_report(path, "Counts", view.as_of, words, sections)
