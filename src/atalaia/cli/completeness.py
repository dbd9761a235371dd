from pathlib import Path
from typing import Annotated, Any, cast

import typer

from atalaia.cli.nowcast_options import Seed, table_file
from atalaia.cli.options import AS_OF, READING, about, with_options
from atalaia.cli.output import Output, Report, emit

completeness = typer.Typer(
    no_args_is_help=True,
    rich_markup_mode=None,
    help="Estimate and project the share of deaths that is registered.",
)


Tables = Annotated[list[Path], typer.Argument(metavar="INPUT...", help="Table files.")]
_SHARED = (
    {name: READING[name] for name in ("by", "where", "date_order", "decimal", "encoding", "sheet")}
    | {"date": Annotated[str | None, about("COL", "The column with the year.")]}
    | AS_OF
)
_DEATHS = {"count": Annotated[str | None, about("COL", "The column with a year's deaths.")]}


@completeness.command()
@with_options(_SHARED | _DEATHS | {"population": READING["population"]})
def estimate(
    inputs: Tables,
    method: Annotated[
        str, about("NAME", "brass, ggb, seg, ggb-seg, ratio, all, or auto for the best possible.")
    ] = "auto",
    ages: Annotated[
        str | None, about("A:B", "The first and last groups fitted, such as 5:65. Default: by fit.")
    ] = None,
    ggb_ages: Annotated[str | None, about("A:B", "The same for ggb-seg's first step.")] = None,
    slope: Annotated[str, about("KIND", "orthogonal or least-squares.")] = "orthogonal",
    life_expectancy: Annotated[
        float | None, about("YEARS", "Of the open age group, for seg. Default: estimated.")
    ] = None,
    diagnostics: Annotated[Path | None, table_file("Also write the plots' points.")] = None,
    output: Output = None,
    report: Report = None,
    **options: Any,
) -> None:
    """Estimate completeness from deaths and population by age.

    Columns: age,population,deaths, with year if there are several censuses. Or
    age,pop1,pop2,date1,date2,deaths_total. Or registered,expected.
    """
    from atalaia.jobs import completeness_estimate as job
    from atalaia.jobs.completeness_inputs import TableOptions

    settings = job.EstimateSettings.of(method, ages, ggb_ages, slope, life_expectancy)
    found = job.estimate(inputs, settings, cast(TableOptions, options))
    emit(found.table(), output)
    if diagnostics is not None:
        emit(found.points(), diagnostics)
    if report is not None:
        from atalaia.report.completeness_pages import write_estimate_page

        write_estimate_page(report, found)


@completeness.command()
@with_options(_SHARED | _DEATHS)
def interpolate(
    inputs: Tables,
    method: Annotated[str, about("NAME", "published or linear.")] = "published",
    output: Output = None,
    report: Report = None,
    **options: Any,
) -> None:
    """Fill in the coverage of the years between censuses.

    Columns: year,registered,coverage, the last being blank between censuses.
    """
    from atalaia.jobs import completeness_interpolate as job
    from atalaia.jobs.completeness_inputs import TableOptions

    found = job.interpolate(inputs, method, cast(TableOptions, options))
    emit(found.table, output)
    if report is not None:
        from atalaia.report.completeness_pages import write_interpolation_page

        write_interpolation_page(report, found)


@completeness.command()
@with_options(_SHARED)
def project(
    inputs: Tables,
    target: Annotated[float, about("PERCENT", "The coverage to reach.")] = 99,
    select: Annotated[
        str, about("RULE", "forecast (by forecast error) or published (the thesis's rules).")
    ] = "forecast",
    not_before: Annotated[int | None, about("YEAR", "Published rule: no earlier year.")] = None,
    whole: Annotated[
        str | None, about("LABEL|FILE", "Published rule: no part before this series, or these.")
    ] = None,
    seed: Seed = 0,
    forecast: Annotated[Path | None, table_file("Also write each year's coverage.")] = None,
    diagnostics: Annotated[Path | None, table_file("Also write the tests.")] = None,
    output: Output = None,
    report: Report = None,
    **options: Any,
) -> None:
    """Find the year in which coverage will reach a target.

    Columns: year,coverage, in percent.
    """
    from atalaia.jobs import completeness_project as job
    from atalaia.jobs.completeness_inputs import TableOptions
    from atalaia.jobs.completeness_rules import Floors

    settings = job.ProjectSettings(target, select, Floors(not_before, whole), seed)
    found = job.project_coverage(inputs, settings, cast(TableOptions, options))
    emit(found.table, output)
    for name, path in (("forecast", forecast), ("diagnostics", diagnostics)):
        if path is not None:
            emit(job.TABLES[name](found), path)
    if report is not None:
        from atalaia.report.completeness_outlook import write_projection_page

        write_projection_page(report, found)
