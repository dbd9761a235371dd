"""The command line of completeness. It imports no numerics."""

from typing import Annotated

from atalaia.analyses.common.commands import Command
from atalaia.analyses.common.options import (
    SEED,
    AsOf,
    Decimal,
    FileOptions,
    Option,
    Population,
    column,
)


class CoverageOptions(FileOptions, total=False):
    decimal: Decimal
    as_of: AsOf


class TableOptions(CoverageOptions, total=False):
    """For tables of deaths by age, or by year."""

    count: Annotated[str | None, column("a year's deaths")]
    population: Population


ESTIMATE = Command(
    "completeness estimate",
    "Estimate completeness from deaths and population by age.",
    "completeness.estimate:completeness_estimate",
    "completeness.pages:estimate_page",
    "completeness.layer:estimate_mapped",
    inputs="Tables of age,population,deaths, with year if there are several censuses. Or of "
    "age,pop1,pop2,date1,date2,deaths_total. Or of registered,expected.",
    shared=TableOptions,
    options={
        "method": Option(
            "NAME", "brass, ggb, seg, ggb-seg, ratio, all, or auto for the best possible."
        ),
        "ages": Option("A:B", "The first and last groups fitted, such as 5:65. Default: by fit."),
        "ggb_ages": Option("A:B", "The same for ggb-seg's first step."),
        "slope": Option("KIND", "orthogonal (the default) or least-squares."),
        "life_expectancy": Option(
            "YEARS", "Of the open age group, for seg. Default: estimated.", float
        ),
    },
    outputs=("estimates",),
    tables={"diagnostics": "the plots' points"},
)
INTERPOLATE = Command(
    "completeness interpolate",
    "Fill in the coverage of the years between censuses.",
    "completeness.interpolate:completeness_interpolate",
    "completeness.pages:interpolation_page",
    inputs="Tables of year,registered,coverage, the last being blank between censuses.",
    shared=TableOptions,
    options={"method": Option("NAME", "published (the default) or linear.")},
)
PROJECT = Command(
    "completeness project",
    "Find the year in which coverage will reach a target.",
    "completeness.project:completeness_project",
    "completeness.pages:projection_page",
    inputs="Tables of year,coverage, in percent.",
    shared=CoverageOptions,
    options={
        "target": Option("PERCENT", "The coverage to reach (99).", float),
        "select": Option("RULE", "forecast (by forecast error) or published (the thesis's rules)."),
        "not_before": Option("YEAR", "Published rule: no earlier year.", int),
        "whole": Option("LABEL|FILE", "Published rule: no part before this series, or these."),
        **SEED,
    },
    outputs=("models",),
    tables={"forecast": "each year's coverage", "diagnostics": "the tests"},
)
_GROUP = Command("completeness", "Estimate and project the share of deaths that is registered.")
COMMANDS = _GROUP, ESTIMATE, INTERPOLATE, PROJECT
