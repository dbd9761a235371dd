"""The pages of `completeness estimate --report` and `completeness interpolate --report`."""

import datetime as dt
from pathlib import PurePath

import polars as pl

from atalaia.analyses.completeness.charts import diagnostic_chart, overview_chart, yearly_chart
from atalaia.analyses.completeness.estimate import METHODS, Estimate, EstimateRun
from atalaia.analyses.completeness.interpolate import Interpolation
from atalaia.analyses.completeness.results import FAILED
from atalaia.core.periods import Period
from atalaia.display.pages import MOST_CHARTED_SERIES, figure, name_of, render
from atalaia.display.sections import Grid, Section, beyond_the_charted, grid
from atalaia.display.words import Words

_MOST_COMPARED = 200
_RATIO = "The ratio is of registered to expected deaths. Its interval allows only for chance."
_ASSUMED = (
    "These methods assume that completeness is the same at all adult ages, that ages are reported "
    "well, and that there is no migration beyond what the table gives. They say nothing of "
    "children's deaths. The interval shows how much the choice of ages and chance matter, and "
    "cannot show how far a false assumption moves the result."
)
_INTERPOLATIONS = {
    "published": "Each year between two censuses is taken to lack the mean of the deaths that "
    "they lack. Coverage therefore jumps at census years: to project it or to correct by it, "
    "--method linear is smoother.",
    "linear": "Coverage moves in a straight line from each census to the next.",
}


class Undated(Words):
    """These tables have no as-of day, so the heading names their source."""

    def __init__(self, source: str) -> None:
        super().__init__(Period.YEAR)
        self.source = ", ".join(PurePath(name).name for name in source.split(", "))

    def __call__(self, key: str, **values: object) -> str:
        return f"From {self.source}" if key == "page.as_of" else super().__call__(key, **values)

    def day(self, day: dt.date) -> str:
        return ""

    def page(self, title: str, sections: list[Section]) -> str:
        return render("report.html", self, title=title, as_of=self.source, sections=sections)


def year_grid(table: pl.DataFrame, words: Words) -> Grid:
    """Years have no thousands mark."""
    years = [name for name in table.columns if "year" in name]
    return grid(table.with_columns(pl.col(years).cast(pl.String)), words)


def estimate_page(found: EstimateRun) -> str:
    words, table = Undated(found.source), found.table
    methods = table["method"].unique(maintain_order=True).to_list()
    is_ratio = methods == ["ratio"]
    about = [_RATIO] if is_ratio else [*(METHODS[name].about for name in methods), _ASSUMED]
    named = [(_title(one, len(methods) > 1), one) for one in found.each]
    sections = [Section("What is estimated", about)]
    names = pl.Series([name for name, _ in named])
    compared = table.select("completeness", "lower", "upper", "status", name=names)
    if (compared := compared.drop_nulls().head(_MOST_COMPARED)).height > 1:
        caption = "A hollow dot is an estimate whose assumptions look doubtful."
        picture = figure(overview_chart(compared), words, caption)
        sections.append(Section("Side by side", figures=[picture]))
    drawn = [(name, one) for name, one in named if one.points]
    sound = [(name, one) for name, one in named if "lower" in one.row]
    told = drawn[:MOST_CHARTED_SERIES] or sound * (len(sound) == 1)
    sections += [_estimate_section(name, one, words) for name, one in told]
    rest = [f"{name}: {one.row['note']}" for name, one in named if one.row["status"] == FAILED]
    sections += [Section("Without a result", rest[:_MOST_COMPARED])] * bool(rest)
    shown = table.drop("note", "inverse_slope", "growth_rate", *["year"] * (not is_ratio))
    everything = [year_grid(shown, words)]
    sections.append(Section("All estimates", beyond_the_charted(len(drawn)), tables=everything))
    return words.page("Completeness of death registration", sections)


def _title(one: Estimate, with_method: bool) -> str:
    row = one.row
    years = dict.fromkeys(row.get(name) for name in ("year1", "year2"))
    when = "\N{EN DASH}".join(str(year) for year in years if year) or str(row.get("year") or "")
    return name_of((*one.labels, *filter(None, (when, row["method"] * with_method))), "Result")


def _estimate_section(name: str, one: Estimate, words: Words) -> Section:
    row = one.row
    share, lower, upper = (words.percent(row[key]) for key in ("completeness", "lower", "upper"))
    ages = f", on the age groups that start at {row.get('age_from')} to {row.get('age_to')}"
    reading = f"Completeness is about {share} ({lower} to {upper}){ages if one.points else ''}."
    if 0 < row["completeness"] < 1:
        reading += f" To correct registered deaths, multiply by {1 / row['completeness']:.2f}."
    paragraphs = [reading, *[f"Caution: {row['note']}"] * bool(row["note"])]
    if not one.points:
        return Section(name, paragraphs)
    axes = METHODS[row["method"]].axes
    shape = "lie on the line" if axes else "be level"
    caption = f"One point for each age. Filled points were used. They should {shape}."
    spec = diagnostic_chart(pl.DataFrame(one.points), axes)
    return Section(name, paragraphs, [figure(spec, words, caption)])


def interpolation_page(found: Interpolation) -> str:
    words, table = Undated(found.source), found.table
    parts = table.partition_by(found.by, as_dict=True) if found.by else {(): table}
    about = [_INTERPOLATIONS[found.method], *beyond_the_charted(len(parts))]
    sections = [Section("How the years are filled in", about)]
    for labels, rows in list(parts.items())[:MOST_CHARTED_SERIES]:
        name, known = name_of(tuple(map(str, labels)), "Result"), rows.drop_nulls("coverage")
        if known.is_empty():
            sections.append(Section(name, [rows["note"][0]]))
            continue
        first, last = known.row(0, named=True), known.row(-1, named=True)
        reading = (
            f"Coverage went from {first['coverage']:.1f}% in {first['year']} to "
            f"{last['coverage']:.1f}% in {last['year']}."
        )
        if known["corrected"].null_count() == 0:
            missing = words.number((known["corrected"] - known["registered"]).to_numpy().sum(), 0)
            reading += f" Over those years, corrected deaths exceed those registered by {missing}."
        given = pl.when(pl.col("status") == "census").then("coverage")
        spec = yearly_chart(rows.select("year", "coverage", given=given))
        picture = figure(spec, words, "Dots are the censuses. The line joins every year.")
        shown = year_grid(rows.drop(*found.by, "method"), words)
        sections.append(Section(name, [reading], [picture], [shown]))
    return words.page("Coverage between censuses", sections)
