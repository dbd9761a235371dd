"""The series that `detect` watches: counts with their gaps and delays, or rates."""

from dataclasses import dataclass, replace

import numpy as np
import polars as pl

from atalaia.analyses.common.inputs import (
    Source,
    each_source,
    folders_among,
    load_events,
    split_options,
)
from atalaia.analyses.common.options import Options
from atalaia.analyses.counts import finished_counts
from atalaia.analyses.detect.settings import DetectSettings
from atalaia.analyses.nowcast import NowcastSettings, NowcastStatus, nowcast_counts, nowcast_of
from atalaia.core.arrays import Flags, Floats
from atalaia.core.calendars import Calendar
from atalaia.core.errors import InputError
from atalaia.core.events import Events
from atalaia.core.notes import Message
from atalaia.core.runs import latest, soonest
from atalaia.core.series import View
from atalaia.core.status import CountStatus
from atalaia.core.triangle import first_whole_period
from atalaia.read.options import ReadOptions

_STEADY_SHARE = 0.7  # by judgement: a series with cases in so many periods has them nearly always


@dataclass(frozen=True)
class Inputs:
    """Arrays are [series, period] unless marked, and NaN is unknown."""

    view: View
    calendar: Calendar
    values: Floats  # the best estimate of each final count, or a rate
    reported: Floats
    estimated: Flags
    incomplete: Flags
    draws: Floats | None = None  # [series, period, draw], of the last periods
    notes: tuple[Message, ...] = ()
    covariates: Floats | None = None  # [series, period, covariate]

    @property
    def population(self) -> Floats | None:
        """The latest known by each period, and before any is known, the first."""
        view, table = self.view, self.view.events.population
        if table is None:
            return None
        table = table.filter(pl.col("population") > 0)
        people = view.mean_of(table, "population")
        known = np.isfinite(people)
        source = np.maximum(latest(known), known.argmax(axis=1, keepdims=True))
        return np.take_along_axis(people, source, 1)


def load_inputs(source: Source, options: Options, settings: DetectSettings) -> Inputs:
    reading, calendar, per, as_of = split_options(options)
    if settings.rate is not None:
        if reading.count or reading.population or reading.population_table:
            raise InputError("detect.rate_with_counts")
        view = View.of(_read_column(source, reading, "--rate", settings.rate), as_of, per)
        rates = _column(source, reading, view, "--rate", settings.rate)
        never = np.zeros(rates.shape, dtype=bool)
        inputs = Inputs(view, calendar, rates, rates, never, never)
    else:
        try:
            events = load_events(source, reading)
        except InputError as error:
            # An error that would change with the option is about the choice of the column.
            if not settings.is_rate or _naming("--rate", error.message) == error.message:
                raise
            raise InputError("detect.maybe_rates", error=error.message) from None
        inputs = inputs_of(View.of(events, as_of, per), calendar, settings)
    columns = [_column(source, reading, inputs.view, "--covariate", c) for c in settings.covariate]
    return replace(inputs, covariates=np.stack(columns, axis=2)) if columns else inputs


def inputs_of(view: View, calendar: Calendar, settings: DetectSettings) -> Inputs:
    has_nowcast = view.events.has_reports or settings.max_delay is not None
    nowcasting = NowcastSettings(max_delay=settings.max_delay, seed=settings.seed)
    nowcast = nowcast_of(view, calendar, nowcasting) if has_nowcast else None
    counts = finished_counts(view) if nowcast is None else nowcast_counts(view, nowcast)
    missing = counts.rank == CountStatus.MISSING.rank
    missing &= ~_may_be_quiet(view, counts.reported) | view.lack.some
    estimated = counts.rank == CountStatus.NOWCAST.rank
    incomplete = np.isin(counts.rank, [CountStatus.INCOMPLETE.rank, CountStatus.PARTIAL.rank])
    if nowcast is not None:
        # An estimate that rests on its neighbours alone would only repeat their verdict.
        projected = nowcast.rank == NowcastStatus.PROJECTED.rank
        incomplete[:, -projected.shape[1] :] |= projected
    estimated &= ~incomplete
    values = np.where(incomplete, counts.reported, counts.observed)
    values[estimated] = np.maximum(np.round(values), counts.reported)[estimated]
    notes = counts.notes
    if negative := int((values < 0).sum()):
        notes += (Message("detect.negative_counts", counts=negative),)
    values[missing | (values < 0)] = np.nan
    draws = None if nowcast is None else counts.draws
    return Inputs(view, calendar, values, counts.reported, estimated, incomplete, draws, notes)


def _may_be_quiet(view: View, counts: Floats) -> Flags:
    """The empty periods that are no gap, however many cases came just before or after them.

    Unlike deaths, a disease can be absent for years and then break out. So a gap is believed
    only in a series that has cases nearly always.
    """
    timeline, events, has_cases = view.timeline, view.events, counts > 0
    if not events.has_reports and view.lists_zeros:
        return np.zeros(counts.shape, dtype=bool)
    before, after = latest(has_cases), soonest(has_cases)
    span = before[:, -1:] - after[:, :1] + 1
    is_steady = has_cases.sum(axis=1, keepdims=True) >= _STEADY_SHARE * span
    is_lasting = span >= min(1.5 * view.period.per_year, len(timeline) / 2)
    covered = timeline.starts <= np.datetime64(events.last(events.known_on))
    if events.has_reports:
        covered &= timeline.numbers >= first_whole_period(view)
    return np.asarray(~(is_steady & is_lasting) & covered)


def _read_column(source: Source, reading: ReadOptions, option: str, name: str) -> Events:
    if folders_among(each_source(source)):
        raise InputError("detect.register_has_counts", option=option)
    plain = replace(reading, population=None, population_table=None, report_date="none")
    plain = replace(plain, count=name, cumulative=False, repeats=plain.repeats or "add")
    try:
        return load_events(source, plain)
    except InputError as error:
        raise InputError(_naming(option, error.message)) from None


def _naming(option: str, message: Message) -> Message:
    """The reader's message, with `option` as the one that names the column, and not --count."""
    fields = message.fields.copy()
    if isinstance(fields.get("message"), Message):  # under the name of its file
        fields["message"] = _naming(option, fields["message"])
    if fields.get("option") == "--count":
        fields["option"] = option
    return Message(message.code, **fields)


def _column(source: Source, reading: ReadOptions, view: View, option: str, name: str) -> Floats:
    """A column of numbers that, unlike counts, cannot be added up."""
    events = _read_column(source, reading, option, name)
    rows = _read_column(source, reading, option, "none").frame
    if (repeated := rows.filter(pl.col("count") > 1)).height:
        day, count = repeated["date"][0], repeated["count"][0]
        raise InputError("detect.several_rows", option=option, name=name, day=day, rows=count)
    if (own := events.spacing) is not view.period:
        raise InputError("detect.other_period", option=option, name=name, own=own, per=view.period)
    return np.where(view.lack.some, np.nan, view.mean_of(events.frame, "count"))
