"""Columns of numbers that, unlike counts, cannot be added up: rates and covariates."""

from dataclasses import replace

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
from atalaia.core.arrays import Floats
from atalaia.core.errors import InputError
from atalaia.core.events import Events
from atalaia.core.notes import Message
from atalaia.core.series import View
from atalaia.read.options import ReadOptions


def load_rates(source: Source, options: Options, name: str) -> tuple[View, Floats]:
    """The view, and the column of `--rate` by [series, period]."""
    reading, _, per, as_of = split_options(options)
    if reading.count or reading.population or reading.population_table:
        raise InputError("counts.rate_with_counts")
    view = View.of(read_column(source, reading, "--rate", name), as_of, per)
    return view, column_values(source, reading, view, "--rate", name)


def events_or_hint(source: Source, reading: ReadOptions) -> Events:
    """For a command that also takes rates: an error about the count's column mentions --rate."""
    try:
        return load_events(source, reading)
    except InputError as error:
        if _naming("--rate", error.message) == error.message:
            raise
        raise InputError("counts.maybe_rates", error=error.message) from None


def read_column(
    source: Source, reading: ReadOptions, option: str, name: str, report_date: str | None = "none"
) -> Events:
    """Any column of numbers, read as if it held the counts."""
    if folders_among(each_source(source)):
        raise InputError("counts.register_has_counts", option=option)
    plain = replace(reading, population=None, population_table=None, report_date=report_date)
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


def column_values(
    source: Source, reading: ReadOptions, view: View, option: str, name: str
) -> Floats:
    """[series, period], and NaN where there is none."""
    events = read_column(source, reading, option, name)
    rows = read_column(source, reading, option, "none").frame
    if (repeated := rows.filter(pl.col("count") > 1)).height:
        day, count = repeated["date"][0], repeated["count"][0]
        raise InputError("counts.several_rows", option=option, name=name, day=day, rows=count)
    if (own := events.spacing) is not view.period:
        raise InputError("counts.other_period", option=option, name=name, own=own, per=view.period)
    return np.where(view.lack.some, np.nan, view.mean_of(events.frame, "count"))
