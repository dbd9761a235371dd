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
from atalaia.display.pages import MOST_CHARTED_SERIES, figure, name_of
from atalaia.display.sections import Section, beyond_the_charted, grid, report_page
from atalaia.display.words import Words

_CHARTED_DAYS, _TABLED_DAYS = 153, 10
_VALIDITY = (
    "Each summer was left out of the fit in turn. A high day has more deaths than that summer's "
    "third quartile plus 1.5 or 3 interquartile ranges (the fence); a warned day has that level "
    "or more."
)


def fit_page(fit: HeatFit) -> str:
    model, words = fit._model, Words(Period.DAY)
    first, last = model.trained or (dt.date.min, dt.date.min)
    introduction = [
        f"The method is “{model.method}”, fitted to the daily {model.measure} temperature in "
        f"months {model.months[0]} to {model.months[1]}, from {words.day(first)} to "
        f"{words.day(last)}.",
        *beyond_the_charted(len(model.regions)),
    ]
    if model.has_negative_terms:
        introduction.append(str(Message("heat.negative_terms")))
    tables = fit.curve(), fit.attributable()
    latest = max([last, *tables[1]["end"]])
    if latest > last:
        introduction.append("The deaths put down to heat include the summers after the fit.")
    try:
        validity, about_validity = fit.validity(), _VALIDITY
    except InputError as error:
        validity, about_validity = None, str(error)
    sections = [Section("What was fitted", introduction)]
    for region in model.regions[:MOST_CHARTED_SERIES]:
        own = [pl.col(name) == label for name, label in zip(model.by, region.labels, strict=True)]
        curve, summers = (table.filter(True, *own).drop(model.by) for table in tables)
        caption = f"The rise in deaths on day {SPELL_DAYS} of a spell, with its 95% range."
        sections.append(
            Section(
                name_of(region.labels, "The effect of heat"),
                [_reading(region.expected, curve, summers, words)],
                [figure(curve_chart(curve), words, caption)],
                [grid(summers.drop("share"), words)],
            )
        )
    scores = [] if validity is None else [grid(validity, words)]
    sections.append(Section("Validity", [about_validity], tables=scores))
    return report_page("Heat model", latest, words, sections)


def _reading(expected: float, curve: pl.DataFrame, summers: pl.DataFrame, words: Words) -> str:
    hot = curve.row(-3, named=True)
    rise = [words.percent(hot[f"index{end}"]) for end in ("", "_lower", "_upper")]
    due, deaths = (float(summers[name].sum()) for name in ("attributable", "deaths"))
    return (
        f"Without heat, {words.number(expected)} deaths a day are expected. {SPELL_DAYS} days at "
        f"{hot['temperature']:g} °C raise that by {rise[0]} (95% range {rise[1]} to {rise[2]}). "
        f"The model puts {words.number(due, 0)} of the {words.number(deaths, 0)} deaths of these "
        "summers down to heat."
    )


def index_page(run: IndexRun) -> str:
    outlook, words = run.outlook, Words(Period.DAY)
    introduction = [words("heat.about"), *beyond_the_charted(len(run.series))]
    if absent := outlook.absent_places():
        introduction.append(words("heat_caution.absent", places=words.series(absent)))
    if outlook.model.is_preset:
        introduction.append(words("heat_caution.preset"))
    sections = [Section("How to read it", introduction)]
    for series in run.series[:MOST_CHARTED_SERIES]:
        bare = replace(series, labels=())
        days = outlook.daily_table((), [bare]).tail(_CHARTED_DAYS)
        periods = outlook.period_table((), [bare])
        last = days.row(-1, named=True)
        level = words(f"heat_level.{last['level']}").lower()
        reading = f"On {words.day(last['date'])}, the last day, the level is “{level}”."
        recent = days.select(
            "date", "temperature", "index", "alert_index", "level", "issued", "status"
        )
        picture = figure(alert_chart(days, words), words, words("heat.alert_caption"))
        name = name_of(series.labels, "Alert index")
        latest = grid(recent.tail(_TABLED_DAYS).reverse(), words)
        sections.append(Section(name, [reading], [picture], [latest]))
        if periods.height:
            heading = ": ".join(filter(None, ["Heat periods", name_of(series.labels, "")]))
            sections.append(Section(heading, tables=[grid(periods.reverse(), words)]))
    return report_page("Heat", outlook.as_of, words, sections)
