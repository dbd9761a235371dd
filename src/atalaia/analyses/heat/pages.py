"""The pages of `heat fit --report` and `heat index --report`."""

import datetime as dt
from dataclasses import replace

import polars as pl

from atalaia.analyses.heat.charts import alert_chart, curve_chart
from atalaia.analyses.heat.fit import HeatFit
from atalaia.analyses.heat.fit_tables import SPELL_DAYS
from atalaia.analyses.heat.index import IndexRun
from atalaia.core.errors import InputError
from atalaia.core.notes import Message
from atalaia.core.periods import Period
from atalaia.display.pages import MOST_CHARTED_SERIES, figure
from atalaia.display.sections import Section, beyond_the_charted, grid, report_page
from atalaia.display.words import Words

_CHARTED_DAYS, _TABLED_DAYS = 153, 10


def fit_page(fit: HeatFit) -> str:
    model, words = fit._model, Words(Period.DAY)
    first, last = model.trained or (dt.date.min, dt.date.min)
    span = {"first": words.day(first), "last": words.day(last)}
    introduction = [
        words("heat_report.method", model=model, **span),
        *beyond_the_charted(len(model.regions), words),
    ]
    if model.has_negative_terms:
        introduction.append(Message("heat.negative_terms").sentence())
    tables = fit.curve(), fit.attributable()
    latest = max([last, *tables[1]["end"]])
    if latest > last:
        introduction.append(words("heat_report.later"))
    try:
        validity, about_validity = fit.validity(), words("heat_report.about_validity")
    except InputError as error:
        validity, about_validity = None, error.message.sentence()
    sections = [Section(words("heat_report.fitted"), introduction)]
    for region in model.regions[:MOST_CHARTED_SERIES]:
        own = [pl.col(name) == label for name, label in zip(model.by, region.labels, strict=True)]
        curve, summers = (table.filter(True, *own).drop(model.by) for table in tables)
        caption = words("heat_report.curve", day=SPELL_DAYS)
        sections.append(
            Section(
                words.name(region.labels, words("heat_report.effect")),
                [_reading(region.expected, curve, summers, words)],
                [figure(curve_chart(curve, words), words, caption)],
                [grid(summers.drop("share"), words)],
            )
        )
    scores = [] if validity is None else [grid(validity, words)]
    sections.append(Section(words("heat_report.validity"), [about_validity], tables=scores))
    return report_page(words("heat_report.title"), latest, words, sections)


def _reading(expected: float, curve: pl.DataFrame, summers: pl.DataFrame, words: Words) -> str:
    hot = curve.row(-3, named=True)
    rise = [words.percent(hot[f"index{end}"]) for end in ("", "_lower", "_upper")]
    due, deaths = (float(summers[name].sum()) for name in ("attributable", "deaths"))
    return words(
        "heat_report.reading",
        expected=words.number(expected),
        days=SPELL_DAYS,
        degrees=hot["temperature"],
        rise=rise,
        due=words.number(due, 0),
        deaths=words.number(deaths, 0),
    )


def index_page(run: IndexRun) -> str:
    outlook, words = run.outlook, Words(Period.DAY)
    introduction = [words("heat.about"), *beyond_the_charted(len(run.series), words)]
    if absent := outlook.absent_places():
        introduction.append(words("heat_caution.absent", places=words.series(absent)))
    if outlook.model.is_preset:
        introduction.append(words("heat_caution.preset"))
    sections = [Section(words("heat_report.how"), introduction)]
    for series in run.series[:MOST_CHARTED_SERIES]:
        bare = replace(series, labels=())
        days = outlook.daily_table((), [bare]).tail(_CHARTED_DAYS)
        periods = outlook.period_table((), [bare])
        last = days.row(-1, named=True)
        level = words(f"heat_level.{last['level']}").lower()
        reading = words("heat_report.last", day=words.day(last["date"]), level=level)
        recent = days.select(
            "date", "temperature", "index", "alert_index", "level", "issued", "status"
        )
        picture = figure(alert_chart(days, words), words, words("heat.alert_caption"))
        name = words.name(series.labels, words("heat_report.index"))
        latest = grid(recent.tail(_TABLED_DAYS).reverse(), words)
        sections.append(Section(name, [reading], [picture], [latest]))
        if periods.height:
            parts = words("heat_report.periods"), words.name(series.labels, "")
            heading = ": ".join(filter(None, parts))
            sections.append(Section(heading, tables=[grid(periods.reverse(), words)]))
    return report_page(words("heat.heading"), outlook.as_of, words, sections)
