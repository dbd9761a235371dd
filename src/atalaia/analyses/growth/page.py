"""The page of `growth --report`."""

import polars as pl

from atalaia.analyses.growth.estimate import GrowthRun
from atalaia.analyses.growth.function import notes_on
from atalaia.analyses.growth.sentences import direction
from atalaia.core.notes import Message
from atalaia.core.periods import Period
from atalaia.display.charts import INK, Spec, band_chart, counts_chart, key_of
from atalaia.display.pages import MOST_CHARTED_SERIES, figure
from atalaia.display.sections import Section, beyond_the_charted, report_page
from atalaia.display.words import Words

_DAYS_DRAWN, _WEEKS_DRAWN = 150, 78


def growth_page(run: GrowthRun) -> str:
    view, length = run.cases.view, len(run.timeline)
    words = Words(view.period, events="cases")
    introduction: list[str | Message] = [
        words("growth.about", method=run.settings.method),
        *notes_on(run),
        *beyond_the_charted(len(view.strata), words),
    ]
    sections = [Section(words("growth.about_heading"), introduction)]
    for series, labels in enumerate(view.strata.labels[:MOST_CHARTED_SERIES]):
        rows = run.table.slice(series * length, length).drop(view.strata.by)
        rows = rows.with_columns(
            reported=run.cases.reported[series, -length:],
            estimated=run.cases.estimated[series, -length:],
        )
        drawn = _DAYS_DRAWN if view.period is Period.DAY else _WEEKS_DRAWN
        sections.append(_section(words.name(labels), rows.tail(drawn), words))
    return report_page(words("growth.title"), view.as_of, words, sections)


def _section(name: str, rows: pl.DataFrame, words: Words) -> Section:
    counts = rows.select("date", "reported", "observed", "estimated")
    figures = [figure(counts_chart(counts, words, 180), words, words("growth.cases", name=name))]
    for measure, steady in (("growth", 0), ("rt", 1)):
        if rows[measure].count():
            caption = words(f"growth.{measure}_caption")
            figures.append(figure(_against(rows, measure, steady, words), words, caption))
    whole = rows.filter(~pl.col("status").is_in(["incomplete", "missing", "projected"]))
    row = (whole if whole.height else rows).row(-1, named=True)
    reading = f"{words.short_day(row['date'])}. {direction(row, row['status'], words)}"
    return Section(name, [reading], figures, key=key_of(counts))


def _against(rows: pl.DataFrame, measure: str, steady: int, words: Words) -> Spec:
    ends = {end: f"{measure}_{end}" for end in ("lower", "upper")}
    spec = band_chart(
        rows.select("date", estimate=measure, **ends), words(f"growth.{measure}_axis")
    )
    rule = {"mark": {"type": "rule", "color": INK}, "data": {"values": [{}]}}
    spec["layer"].append(
        rule | {"encoding": {"x": {"value": 0}, "x2": {"value": "width"}, "y": {"datum": steady}}}
    )
    return spec
