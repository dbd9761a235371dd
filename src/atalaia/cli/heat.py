"""`atalaia heat` and its four commands."""

from pathlib import Path
from typing import Annotated, Any, cast

import typer

from atalaia.cli.nowcast_options import table_file
from atalaia.cli.options import AS_OF, READING, Inputs, option, with_options
from atalaia.cli.output import Output, Report, emit
from atalaia.core.errors import InputError

heat = typer.Typer(
    no_args_is_help=True,
    rich_markup_mode=None,
    help="Heat warnings: fit a model, then give the index from temperatures.",
)


def _reading(names: str) -> dict[str, object]:
    return {name: READING[name] for name in names.split()}


_WEATHER = {
    "temperature": option(str | None, "COL", "Their column; for hourly data, tmax or tmean."),
    "unit": option(str | None, "UNIT", "celsius (the default), fahrenheit, kelvin or tenths."),
    "place": option(list[str] | None, "NAME", "Names Open-Meteo's locations, in order. Repeats."),
    "date": option(str | None, "COL", "The column with the day."),
    "report_date": option(str | None, "COL", "The column with a forecast's issue date."),
    "by": option(list[str] | None, "COL", "The column with the place."),
    **_reading("where date_order encoding sheet max_bad_share"),
    **AS_OF,
}
_DEATHS = _reading("report_date count by cause age_groups population population_table decimal")
# Taken as by every command, so that a script can give them to all.
_IDLE = {
    "per": option(str | None, "PERIOD", "Only day."),
    "calendar": option(str | None, "CODE", "Has no effect on heat."),
    "closed": option(Path | None, "FILE", "Has no effect on heat."),
}
Temperatures = Annotated[
    list[Path], typer.Argument(metavar="INPUT...", help="Files of temperatures.")
]
Months = Annotated[
    str | None,
    typer.Option(metavar="A:B", help="The warm season, like 11:3. Default: from the temperatures."),
]


def _active(options: dict[str, Any]) -> dict[str, Any]:
    if options.get("per", "day") != "day":
        raise InputError("Heat acts within days, so --per can only be day. Leave it out.")
    return {name: value for name, value in options.items() if name not in _IDLE}


@heat.command()
@with_options(_WEATHER | _DEATHS | _IDLE)
def fit(
    inputs: Inputs,
    output: Annotated[
        Path | None, typer.Option("-o", "--output", metavar="MODEL.json", help="Save the model.")
    ] = None,
    weather: Annotated[
        list[Path] | None,
        typer.Option(metavar="FILE", help="The temperatures, if not in INPUT. Repeats."),
    ] = None,
    method: Annotated[str, typer.Option(metavar="NAME", help="auto or icaro.")] = "auto",
    train_until: Annotated[
        str | None, typer.Option(metavar="DATE", help="Fit to nothing later.")
    ] = None,
    threshold: Annotated[
        list[str] | None,
        typer.Option(
            metavar="NAME", help="For icaro: percentile, cubic, fence, I to IV, or °C. Repeats."
        ),
    ] = None,
    regions: Annotated[
        Path | None, typer.Option(metavar="FILE", help="A table of places and their regions.")
    ] = None,
    months: Months = None,
    validity: Annotated[
        Path | None, table_file("Also write how it does on unseen summers.")
    ] = None,
    attributable: Annotated[Path | None, table_file("Also write heat deaths by summer.")] = None,
    curve: Annotated[Path | None, table_file("Also write the exposure-response curve.")] = None,
    report: Report = None,
    **options: Any,
) -> None:
    """Fit a model to a few summers of daily deaths and temperatures."""
    from atalaia.jobs.heat_fit import heat_fit
    from atalaia.jobs.heat_models import model_text

    if output is not None and output.suffix.lower() != ".json":
        raise InputError(f"A model is saved as JSON, so not as {output}. Give -o MODEL.json.")
    fitted = heat_fit(
        inputs,
        weather=weather or None,
        method=method,
        train_until=train_until,
        threshold=threshold or (),
        regions=regions,
        months=months,
        **_active(options),
    )
    extras = [
        (validity, fitted.validity),
        (attributable, fitted.attributable),
        (curve, fitted.curve),
    ]
    tables = {path: make() for path, make in extras if path is not None}
    if output is None:
        typer.echo(model_text(fitted._model).encode(), nl=False)
    else:
        fitted.save(output)
    for path, table in tables.items():
        emit(table, path)
    if report is not None:
        from atalaia.report.heat_pages import write_fit_page

        write_fit_page(report, fitted)


@heat.command()
@with_options(_WEATHER | _IDLE)
def index(
    inputs: Temperatures,
    model: Annotated[
        str,
        typer.Option(
            metavar="MODEL.json|PRESET",
            help="A saved model, or icaro-1999, icaro-lisbon, icaro-lisbon-65 or icaro-portugal.",
        ),
    ],
    total: Annotated[
        bool, typer.Option("--total", help="Give the national index, not each region's.")
    ] = False,
    periods: Annotated[
        bool, typer.Option("--periods", help="Give one row for each heat period.")
    ] = False,
    count: Annotated[
        str | None, typer.Option(metavar="COL", help="A column of deaths, for the real index.")
    ] = None,
    output: Output = None,
    report: Report = None,
    **options: Any,
) -> None:
    """Say how much heat raises mortality on each day, observed or forecast."""
    from atalaia.jobs.heat_index import run_index
    from atalaia.jobs.heat_inputs import WeatherOptions

    run = run_index(inputs, model, total, periods, count, cast(WeatherOptions, _active(options)))
    emit(run.table, output)
    if report is not None:
        from atalaia.report.heat_pages import write_index_page

        write_index_page(report, run)


@heat.command()
@with_options(_WEATHER)
def thresholds(
    inputs: Temperatures, months: Months = None, output: Output = None, **options: Any
) -> None:
    """Find local thresholds in a history of temperatures."""
    from atalaia.jobs.heat_thresholds import heat_thresholds

    emit(heat_thresholds(inputs, months=months, **options), output)


@heat.command()
@with_options(_WEATHER)
def regions(
    inputs: Temperatures,
    number: Annotated[int, typer.Option(metavar="N", help="How many regions.")],
    months: Months = None,
    output: Output = None,
    **options: Any,
) -> None:
    """Group places whose summer temperatures are alike."""
    from atalaia.jobs.heat_regions import heat_regions

    emit(heat_regions(inputs, number=number, months=months, **options), output)
