"""The page of `counts --report`."""

from atalaia.analyses.counts.function import Counts
from atalaia.display.charts import counts_chart
from atalaia.display.pages import MOST_CHARTED_SERIES, figure
from atalaia.display.sections import Section, beyond_the_charted, report_page
from atalaia.display.words import Words

_LONGEST = 2000  # periods drawn


def counts_page(counts: Counts) -> str:
    view, table = counts.view, counts.table
    words = Words(view.period)
    span, first = words.periods(len(view.timeline)), view.timeline.starts[0]
    scope = [words("counts.cover", span=span, first=first)]
    if view.events.has_reports:
        scope.append(words("counts.late"))
    if len(view.timeline) > _LONGEST:
        scope.append(words("counts.last", span=words.periods(_LONGEST)))
    sections = [
        Section(words("counts.heading"), scope + beyond_the_charted(len(view.strata), words))
    ]
    drawn = view.strata.labels[:MOST_CHARTED_SERIES]
    for labels, rows in zip(drawn, table.iter_slices(len(view.timeline)), strict=False):
        periods = rows.select("date", reported="count", observed="count", estimated=False)
        reading = words("counts.in_all", count=words.number(float(rows["count"].sum())))
        caption = words("counts.describe", name=words.name(labels))
        picture = figure(counts_chart(periods.tail(_LONGEST), words), words, caption)
        sections.append(Section(words.name(labels), [reading], [picture]))
    return report_page(words("counts.title"), view.as_of, words, sections)
