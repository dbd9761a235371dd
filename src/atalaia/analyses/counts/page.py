"""The page of `counts --report`."""

from atalaia.analyses.counts.function import Counts
from atalaia.display.charts import counts_chart
from atalaia.display.pages import MOST_CHARTED_SERIES, figure, name_of
from atalaia.display.sections import Section, beyond_the_charted, report_page
from atalaia.display.words import Words

_LONGEST = 2000  # periods drawn


def counts_page(counts: Counts) -> str:
    view, table = counts.view, counts.table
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
    return report_page("Counts", view.as_of, words, sections)
