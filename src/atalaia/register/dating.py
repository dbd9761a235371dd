"""Where a file's report date comes from."""

import datetime as dt
from dataclasses import replace

import polars as pl

from atalaia.core.errors import InputError
from atalaia.core.notes import Message, warn
from atalaia.read.bytes.file_names import days_in_name
from atalaia.read.events.source import Reading
from atalaia.register.manifest import DatedBy, Receipt

ORIGINS = {name: Message(f"register.origin_{name}") for name in ("received", "name", "sent")}
_STRAY_DATES = 2  # as many may be slips of the hand
_USUAL_WAIT = dt.timedelta(days=14)  # two readings of one name are about a month apart, or more


def dated(reading: Reading, receipt: Receipt) -> tuple[Receipt, DatedBy | None]:
    """For a file with no report dates and no `--received`: its receipt, with any day found."""
    origin: DatedBy = "name"
    day = receipt.day or _day_that_fits(reading, receipt.name)
    if day is None and "Sent" in reading.understood:
        day, origin = dt.date.fromisoformat(reading.understood["Sent"]), "sent"
    if day is None:
        return receipt, None
    if not reading.events.line_list and _goes_past(reading, day):
        warn(
            "register.day_too_early",
            name=reading.name,
            last=_event_days(reading).max(),
            day=day,
            origin=ORIGINS[origin],
        )
        return receipt, None
    return replace(receipt, day=day), origin


def _day_that_fits(reading: Reading, name: str) -> dt.date | None:
    """Of the days that a name such as 01-03-2024 may mean, the one just after the events."""
    days, events = sorted(days_in_name(name)), _event_days(reading)
    possible = [day for day in days if not _goes_past(reading, day)]
    if not possible:
        return None
    near = [d for d in possible if events.is_between(d - _USUAL_WAIT, d).any()]
    if len(near) != 1:
        raise InputError("register.unclear_day", name=reading.name, days=days)
    return near[0]


def _event_days(reading: Reading) -> pl.Series:
    return reading.events.frame.filter(pl.col("count") != 0)["date"].unique()


def _goes_past(reading: Reading, day: dt.date) -> bool:
    return int((_event_days(reading) > day).sum()) > _STRAY_DATES
