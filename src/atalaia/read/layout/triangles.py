"""Reporting triangles: which headings are delays, and of how many periods."""

import re
from collections import defaultdict
from typing import NamedTuple

import numpy as np
import polars as pl

from atalaia.core.periods import Period
from atalaia.read.file_notes import FileNotes
from atalaia.read.grid.table import Table
from atalaia.read.layout.columns import holds_counts, holds_numbers, holds_time, period_held
from atalaia.read.values.numbers import is_blank
from atalaia.read.vocabulary import is_total, unaccented, unit_of, words

_DELAY = re.compile(
    r"(?P<name>[a-z]*?(?:[_ .][a-z]+?)*?)[_ .]?"
    r"(?P<sign>-|m|minus|neg|>=|\u2265|ge|>|gt|over|\+|(?<=[_.])\.)?[_ ]?"
    r"(?P<number>[0-9]{1,3})(?:\.0)?"
    r"(?P<before>\+)?[_ ]?(?P<unit>d|days?|dias?|w|wk|weeks?|semanas?|m|months?|mes|meses)?"
    r"[_ ]?(?P<more>\+|plus|or[_ ]more|ou[_ ]mais|o[_ ]mas)?"
)
_SAYS_DELAY = re.compile(r"\b(d|delay|delays|lag|atraso|retraso|verzug|dev)\b")
_UNITS = {"d": Period.DAY, "w": Period.WEEK, "s": Period.WEEK, "m": Period.MONTH}


class Delay(NamedTuple):
    name: str
    periods: int
    unit: Period | None
    is_open: bool  # it has all the later reports too


def delay_in(text: str) -> Delay | None:
    """From 'value_3w', 'delay3', 'd_-1', '>10' or '10+'."""
    found = _DELAY.fullmatch(unaccented(text[:60]).strip().lower().replace("\u2212", "-"))
    if found is None:
        return None
    sign, number = found["sign"] or "", int(found["number"])
    # R turns both '-' and '>' into a dot.
    is_negative = sign in ("-", "m", "minus", "neg") or (sign == "." and number == 1)
    is_beyond = sign in (">", "gt", "over") or (sign == "." and number > 1)
    is_open = is_beyond or sign in (">=", "\u2265", "ge") or bool(found["more"] or found["before"])
    unit = _UNITS[found["unit"][0]] if found["unit"] else None
    return Delay(found["name"], -number if is_negative else number + is_beyond, unit, is_open)


def delay_columns(table: Table, notes: FileNotes) -> dict[str, str]:
    """The columns of a triangle, each with its delay as `delay_in` reads it; else nothing."""
    families: defaultdict[str, dict[str, Delay]] = defaultdict(dict)
    for column in table.columns:
        if (delay := delay_in(column)) and holds_counts(table, column):
            families[words(delay.name)][column] = delay
    found = {name: own for name, own in families.items() if _is_triangle(table, name, own, notes)}
    if not found:
        return {}
    if len(found) > 1:
        raise notes.error("layout.several_triangles", found=list(found))
    ((name, delays),) = found.items()
    if all(each.periods <= 0 for each in delays.values()):  # in 'delay-3' the dash is no sign
        delays = {c: each._replace(periods=-each.periods) for c, each in delays.items()}
    _check_other_columns(table, name, list(delays), notes)
    if len({each.periods for each in delays.values()}) < len(delays):
        raise notes.error("layout.same_delay", delays=list(delays))
    return {
        column: f"delay {each.periods}{each.unit.value[0] if each.unit else ''}{'+' * each.is_open}"
        for column, each in delays.items()
    }


def _check_other_columns(table: Table, name: str, delays: list[str], notes: FileNotes) -> None:
    for at, column in enumerate(table.columns):
        if column in delays or is_total(column) or holds_time(table, column):
            continue
        is_kin = bool(name) and re.match(rf"{name}(?![a-z])", words(column))
        if is_kin and holds_counts(table, column):
            raise notes.error("layout.unclear_delay", column=column, like=delays[-1])
        if at > table.columns.index(delays[0]) and holds_numbers(table, column):
            notes.warn("layout.not_a_delay", column=column)


def _is_triangle(table: Table, name: str, delays: dict[str, Delay], notes: FileNotes) -> bool:
    """Its headings say so, or else its shape does: the longer the delay, the more blanks."""
    numbers = [abs(each.periods) for each in delays.values()]
    periods = {period_held(table, column) for column in table.columns if column not in delays}
    has_time = any(periods) or any(map(unit_of, table.columns))
    if len(delays) < 2 or min(numbers) > 1 or not has_time:
        return False
    if min(numbers) == 1 and max(numbers) in (28, 29, 30, 31, 52, 53) and Period.DAY not in periods:
        return False  # the days of a month, or the weeks of a year
    if _SAYS_DELAY.search(name) or all(each.unit for each in delays.values() if not each.is_open):
        return True
    if len(delays) < 3 or periods <= {None, Period.YEAR}:
        return False
    cells = table.whole(notes.name).select(pl.col(list(delays)).fill_null("").str.strip_chars())
    blanks = [sum(map(is_blank, column)) for column in cells]
    return bool((np.diff(blanks) >= 0).all() and (np.diff(blanks) > 0).mean() > 0.6)
