"""One analysis, as its command would run it, with its table and its report saved."""

import inspect
from dataclasses import asdict
from typing import Any

import polars as pl

from atalaia.analyses import commands
from atalaia.analyses.common.commands import resolved
from atalaia.analyses.common.reports import geography_of, report_of
from atalaia.core.files import write_text
from atalaia.core.periods import Period
from atalaia.display.sections import grid
from atalaia.display.tables import write_table
from atalaia.display.words import Words
from atalaia.web.work.news import News

REPORT, WORKBOOK, CSV, MODEL = "report.html", "result.xlsx", "result.csv", "model.json"
_SHOWN_ROWS = 20
_MOST_FOR_EXCEL = 200_000  # rows: each is slow to write


def analyse(news: News, name: str, source: str, options: dict[str, Any]) -> dict[str, Any]:
    news.step("analysing")
    (command,) = (each for each in commands() if each.name == name)
    has_report = bool(command.page) and not options.get("evaluate")
    if command.adapt:
        command.adapt(options)
    geography = geography_of(options, has_report) if command.mapped else None
    result = inspect.unwrap(resolved(command.function))([source], **options)
    news.step("drawing")
    found: dict[str, Any] = {"files": []}
    if command.document:
        write_text(news.folder / MODEL, resolved(command.document)(result))
        found["files"] = [MODEL]
    else:
        table: pl.DataFrame = getattr(result, "table", result)
        found["files"] = [WORKBOOK, CSV] if table.height <= _MOST_FOR_EXCEL else [CSV]
        for file in found["files"]:
            write_table(table, news.folder / file)
        shown = table.tail(_SHOWN_ROWS) if "date" in table.columns else table.head(_SHOWN_ROWS)
        found |= {
            "rows": table.height,
            "grid": asdict(grid(shown, Words(Period.DAY, news.language))),
        }
    if has_report:
        write_text(
            news.folder / REPORT, news.without_scratch(report_of(command, result, geography))
        )
    return found | {"has_report": has_report}
