"""The series that `detect` watches: counts with their gaps and delays, or rates."""

from dataclasses import dataclass, field, replace

import numpy as np

from atalaia.analyses.common.inputs import Source, load_events, split_options
from atalaia.analyses.common.options import Options
from atalaia.analyses.counts import column_values, events_or_hint, load_rates
from atalaia.analyses.detect.settings import DetectSettings
from atalaia.analyses.nowcast import Cases, nowcast_if_dated
from atalaia.core.arrays import Floats
from atalaia.core.calendars import Calendar
from atalaia.core.series import View


@dataclass(frozen=True)
class Inputs(Cases):
    calendar: Calendar = field(default_factory=Calendar)
    covariates: Floats | None = None  # [series, period, covariate]


def load_inputs(source: Source, options: Options, settings: DetectSettings) -> Inputs:
    reading, calendar, per, as_of = split_options(options)
    if settings.rate is not None:
        cases = Cases.of_rates(*load_rates(source, options, settings.rate))
    else:
        events = (events_or_hint if settings.is_rate else load_events)(source, reading)
        view = View.of(events, as_of, per)
        cases = Cases.of(view, nowcast_if_dated(view, calendar, settings.max_delay, settings.seed))
    inputs = inputs_of(cases, calendar)
    columns = [
        column_values(source, reading, cases.view, "--covariate", c) for c in settings.covariate
    ]
    return replace(inputs, covariates=np.stack(columns, axis=2)) if columns else inputs


def inputs_of(cases: Cases, calendar: Calendar) -> Inputs:
    """An estimate that rests on its neighbours alone would only repeat their verdict."""
    unused = cases.projected & np.isfinite(cases.values)
    return replace(
        Inputs(**vars(cases), calendar=calendar),
        values=np.where(unused, cases.reported, cases.values),
        estimated=cases.estimated & ~cases.projected,
        incomplete=cases.incomplete | cases.projected,
    )
