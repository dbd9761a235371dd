"""From a table's cells to its sound rows, typed and labelled."""

import re
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import polars as pl

from atalaia.core.arrays import Flags, Floats, Ints
from atalaia.core.blanks import LEAST, MOST, UNBOUNDED
from atalaia.core.errors import InputError
from atalaia.core.events import UNKNOWN
from atalaia.core.notes import Message
from atalaia.core.periods import Period
from atalaia.read import facts
from atalaia.read.events import days as dating
from atalaia.read.events.bad_rows import Exclusions
from atalaia.read.events.days import NO_DAY, DatedCells, DayNumbers
from atalaia.read.events.delays import days_from_delays
from atalaia.read.events.overlap.columns import PIECE, UNWANTED, WRITTEN
from atalaia.read.events.spacing import evenly_spaced
from atalaia.read.events.uneven_periods import split_weeks, within_spans
from atalaia.read.file_notes import FileNotes
from atalaia.read.grid.distinct_cells import FAULTS, Field, load
from atalaia.read.grid.table import ORIGIN, ROW, Table
from atalaia.read.layout.own_total import check_total
from atalaia.read.layout.plan import Plan
from atalaia.read.layout.strata import Condition, Stratum
from atalaia.read.options import ReadOptions
from atalaia.read.presets.sinan import tell_of_discarded
from atalaia.read.values.ages import OLDEST
from atalaia.read.values.labels import in_commonest_case
from atalaia.read.values.numbers import is_blank, read_numbers, withheld
from atalaia.read.values.spellings import alike
from atalaia.read.vocabulary import MISSING, is_total

PLACE = "\x01place"  # among the table's rows, or a cross-table's cells
BLANK = "(blank)"  # in a key that also has a written "unknown", since it may then be the total
_ORIGINS = Field((ORIGIN,))
_MOST_PIECES = 7  # a week has no more


class NoRows(InputError):
    """A filter leaves nothing of a file, which is no fault if there are other files."""


@dataclass(frozen=True)
class Rows:
    """`frame` has `date`, `count` (null if blank), the keys, and the strata that no key gives.

    It may have `report_date`, `population` and `id`. A table of counts has ROW and PLACE, and may
    have the extra columns of overlap/columns.py, and the least and the most of core/blanks.py.
    """

    frame: pl.DataFrame
    period: Period
    read: int
    unread: pl.DataFrame  # the rows, set aside, of which only the count could not be read


def key_name(field: Field) -> str:
    """Headers lose their control characters, and our own columns have one: it can be neither."""
    return f"\x01\x01{field.name}"


class RowReader:
    def __init__(self, table: Table, plan: Plan, options: ReadOptions, notes: FileNotes) -> None:
        self.table, self.plan, self.options, self.notes = table, plan, options, notes
        fields = [*plan.fields, *([_ORIGINS] if table.unfolded else [])]
        self.loaded = load(table, fields, plan.id_column, notes.name)
        self.cells, rows = self.loaded.cells, self.loaded.rows
        notes.facts["Cells" if table.unfolded else "Rows"] = facts.number(len(rows))
        self._counts = self.cells[plan.count or FAULTS]  # a line list never asks for them
        origins, is_line_list = self.cells.get(_ORIGINS), plan.count is None
        self.exclusions = Exclusions(rows, origins, is_line_list, options.max_bad_share, notes)

    def read(self) -> Rows:
        plan, exclusions, notes, timing = self.plan, self.exclusions, self.notes, self.plan.timing
        fields = [field for field in timing.fields if field.is_date]
        read = dating.read_together(fields, self.loaded, timing.conventions, notes)
        dated = dict(zip(fields, read, strict=True))
        event = dated[timing.date]
        period, totals = dating.spacing_and_totals(event, plan.count is None, notes)
        counts = None if plan.count is None else self._numbers(plan.count)
        self._leave_out_totals(event, totals, counts)
        fetal = self._fetal_deaths()
        if plan.id_column is None or counts is not None:
            exclusions.leave_out(fetal)
        days = event.days()
        unwanted = self._filter(days)
        if counts is not None and self.table.unfolded:
            # A grid has cells for 30 February and for week 53 of every year.
            exclusions.leave_out((days == NO_DAY) & (np.nan_to_num(counts) == 0))
        pieces = np.zeros(len(days), dtype=np.int16)
        if period.is_weekly:
            pieces += split_weeks(event, counts, exclusions)
        days, lacking = dating.event_days(event, period, exclusions), None
        if timing.end is not None and period is Period.DAY:
            starts = days
            days, lacking, period = within_spans(starts, dated[timing.end], exclusions)
            pieces = np.abs(starts - days).astype(np.int16)
        columns, reports = {"date": pl.Series(days).cast(pl.Date)}, None
        if timing.report is not None:
            report, is_named = dated[timing.report], self.options.report_date is not None
            reports = dating.report_days(report, days, is_named, bool(plan.preset), exclusions)
        elif timing.delay is not None:
            cells, name = self.cells[timing.delay], timing.delay.name
            given = None if counts is None else np.where(self._is_withheld, 1, counts)
            reports, delays = days_from_delays(cells, name, days, period, given, exclusions)
            pieces += _MOST_PIECES * np.maximum(-delays, 0).astype(np.int16)
            if plan.count and (unreported := exclusions.leave_out(self._is_blank(plan.count))):
                notes.tell("events.unreported", cells=unreported)
        if reports is not None:
            columns["report_date"] = pl.Series(reports).cast(pl.Date)
        if counts is not None:
            columns[ROW] = pl.Series(self.loaded.rows)
            columns[PLACE] = pl.int_range(len(days), eager=True)
            optional = {PIECE: pieces, UNWANTED: unwanted}
            columns |= {name: pl.Series(each) for name, each in optional.items() if each.any()}
            if period.is_weekly and timing.end is None:
                columns[WRITTEN] = event.cells.labels(event.cells.texts)
            columns |= self._bounds(lacking)
        elif plan.id_column is not None:
            # A correction can make a death a fetal one, so those stay, as zeros.
            columns["count"] = pl.Series(~fetal).cast(pl.Float64)
        was_kept = exclusions.kept.copy()
        frame = pl.DataFrame(columns | self._amounts(counts) | self._labels(days))
        unread = frame.filter(was_kept & ~exclusions.kept & ~unwanted)
        frame = frame if exclusions.kept.all() else frame.filter(exclusions.kept)
        if plan.is_table and period is Period.DAY:
            frame, period = evenly_spaced(frame, list(map(key_name, plan.keys)), timing, exclusions)
        # A published table has few rows, of which those of unknown date are the smallest.
        is_published = self.table.unfolded or (bool(self.table.titles) and period is not Period.DAY)
        exclusions.close(counts, by_size=is_published)
        if frame.is_empty():
            raise notes.error("events.no_rows")
        if plan.verdict is not None:
            tell_of_discarded(self.cells[plan.verdict], plan.verdict.name, exclusions.kept, notes)
        return Rows(frame, period, len(days), unread)

    def _leave_out_totals(self, event: DatedCells, totals: Flags, counts: Floats | None) -> None:
        """Repeated headers, broken rows, and totals over time, which are checked."""
        exclusions = self.exclusions
        headers = event.cells.where(text == event.field.name for text in event.cells.texts)
        if exclusions.leave_out(headers) and counts is not None:
            self.notes.warn("events.header_again", row=self.loaded.rows[headers.argmax()])
        if self.plan.total_note is not None:
            noted = self.cells[self.plan.total_note]
            totals = totals | (noted.where(map(is_total, noted.texts)) & (event.days() == NO_DAY))
        is_stated = totals & exclusions.kept
        exclusions.leave_out(totals)
        exclusions.set_aside_cells(self.cells[FAULTS], "", self.cells[FAULTS].texts)
        if counts is not None and (together := np.nansum(stated := counts[is_stated])):
            # They may be subtotals, a grand total, or both.
            either = (together, together / min(len(stated), 2), np.nanmax(stated))
            parts = counts[exclusions.kept]
            total = parts if np.nansum(parts) in either else stated
            check_total(parts, total, self.options, self.notes)

    @cached_property
    def _withheld(self) -> list[tuple[float, float] | None]:
        return [None if text.isdecimal() else withheld(text) for text in self._counts.texts]

    @property
    def _is_withheld(self) -> Flags:
        return self._counts.where(self._withheld)

    def _bounds(self, lacking: Ints | None) -> dict[str, pl.Series]:
        """The least and the most that a withheld cell hides, or that a short week lacks."""
        if not any(self._withheld) and (lacking is None or not lacking.any()):
            return {}
        bounds = self._counts.spread([each or (np.nan, np.nan) for each in self._withheld], float)
        if lacking is not None:
            bounds[lacking > 0] = 0, UNBOUNDED
        return {n: pl.Series(bounds[:, at], nan_to_null=True) for at, n in enumerate((LEAST, MOST))}

    def _is_blank(self, field: Field) -> Flags:
        return self.cells[field].where(map(is_blank, self.cells[field].texts))

    def _numbers(self, field: Field) -> Floats:
        """NaN where a cell is blank or not a number."""
        cells, separator = self.cells[field], self.table.separator
        values = read_numbers(cells.texts, field.name, self.options.decimal, separator, self.notes)
        return cells.spread(values, float)

    def _amounts(self, counts: Floats | None) -> dict[str, pl.Series]:
        plan, amounts = self.plan, {}
        if plan.count is not None and counts is not None:
            wrong = np.isnan(counts) & ~self._is_withheld
            self._set_aside(wrong, plan.count, Message("events.not_a_number"))
            amounts["count"] = pl.Series(counts, nan_to_null=True)
        if plan.population is not None:
            people = self._numbers(plan.population)
            self._set_aside(~(people >= 0), plan.population, Message("events.not_a_population"))
            amounts["population"] = pl.Series(people, nan_to_null=True)
        if self.loaded.identifiers is not None:
            amounts["id"] = self.loaded.identifiers
        return amounts

    def _set_aside(self, wrong: Flags, field: Field, reason: Message) -> None:
        flags = wrong & ~self._is_blank(field)
        self.exclusions.set_aside(flags, field.name, reason, self.cells[field])

    def _fetal_deaths(self) -> Flags:
        """None in a file that has nothing else."""
        field, kept = self.plan.fetal, self.exclusions.kept
        if field is None:
            return np.zeros_like(kept)
        cells = self.cells[field]
        fetal = kept & cells.where(text.lower() in ("1", "1.0", "fetal") for text in cells.texts)
        if not 0 < (number := int(fetal.sum())) < kept.sum():
            return np.zeros_like(kept)
        self.notes.facts["Fetal deaths left out"] = facts.number(number)
        value = cells.texts[cells.codes[fetal.argmax()]]
        self.notes.tell("events.fetal", deaths=number, column=field.name, value=value)
        return fetal

    def _filter(self, days: DayNumbers) -> Flags:
        """In a table, the rows that `!=` leaves out stay for now, since its totals hold them."""
        exclusions, notes, unwanted = self.exclusions, self.notes, np.zeros(len(days), dtype=bool)
        for condition in self.plan.conditions:
            labels = self._label(condition.stratum, days, BLANK in condition.values)
            seen = labels.unique(maintain_order=True).to_list()
            matches = self._matches(condition, labels, seen, days)
            wanted: Flags = labels.is_in(matches).to_numpy() == condition.keeps
            option, remedy = condition.option, Message("events.check_value")
            if seen and (self.plan.count or condition.stratum.kind):  # else they may be personal
                remedy = Message("events.column_has", labels=seen)
            if exclusions.kept.any() and not (wanted & exclusions.kept & ~unwanted).any():
                raise NoRows("events.emptied", subject=notes.name, option=option, remedy=remedy)
            listed = [part.strip() for each in condition.values for part in re.split("[,;|]", each)]
            if not matches and {*listed} & {*seen}:
                raise notes.error("events.one_value_each", option=option)
            if not matches:
                notes.tell("events.idle_filter", option=option, remedy=remedy)
            if self.plan.is_table and not condition.keeps:
                unwanted |= ~wanted
            else:
                exclusions.leave_out(~wanted)
        return unwanted

    def _matches(
        self, condition: Condition, labels: pl.Series, seen: list[str], days: DayNumbers
    ) -> list[str]:
        """Two spellings with a row each on one date are two places, as Marau and Maraú are."""
        matches = condition.matches(seen)
        for group in alike(seen):
            chosen = [label for label in group if label in matches]
            exact = [label for label in chosen if label in condition.values]
            if self.plan.is_table and 0 < len(exact) < len(chosen):
                is_exact, is_chosen = (labels.is_in(x).to_numpy() for x in (exact, chosen))
                own, others = days[is_exact], days[is_chosen & ~is_exact]
                if np.isin(own, others).any() and not condition.is_loose:
                    matches, chosen = [x for x in matches if x in exact or x not in group], exact
            if chosen and not condition.is_loose:
                option, column = condition.option, condition.stratum.field.name
                self.notes.warn(
                    "events.like_labels", group=group, option=option, chosen=chosen, column=column
                )
        return matches

    def _labels(self, days: DayNumbers) -> dict[str, pl.Series]:
        labels = {key_name(key): self._label(Stratum(key), days, True) for key in self.plan.keys}
        for name, stratum in self.plan.strata.items():
            if stratum.field not in self.plan.keys:
                labels[name] = self._label(stratum, days)
        return labels

    def _label(self, stratum: Stratum, days: DayNumbers, tells_blank: bool = False) -> pl.Series:
        """`tells_blank` keeps a blank apart from a written 'unknown'."""
        if stratum.field.is_date:
            return self._age_groups(stratum.field, days)
        cells = self.cells[stratum.field]
        labels = [stratum.label(text) for text in cells.texts]
        if len(set(labels)) > len({label.casefold() for label in labels}):
            self.notes.tell("events.case_joined", column=stratum.field.name)
            labels = in_commonest_case(labels, cells.weights)
        if tells_blank and UNKNOWN in map(str.casefold, cells.texts):
            pairs = zip(cells.texts, labels, strict=True)
            labels = [BLANK if text in MISSING else label for text, label in pairs]
        return cells.labels(labels)

    def _age_groups(self, born: Field, days: DayNumbers) -> pl.Series:
        date, unquoted = self.plan.timing.date, replace(self.plan.timing.conventions, quote=False)
        births = dating.read_together([date, born], self.loaded, unquoted, self.notes)[1].days()
        known = (births != NO_DAY) & (days != NO_DAY)
        ages = (_as_digits(days * known) - _as_digits(births * known)) // 10_000
        if not any(re.search("[0-9]{4}", text) for text in self.cells[born].texts):
            ages += 100 * (ages < 0)  # born in '25, which was read as 2025
        groups = list(map(self.plan.age_groups.holding, range(OLDEST + 2)))
        places = np.where(known & (ages >= 0) & (ages <= OLDEST), ages, OLDEST + 1)
        return pl.Series(groups, dtype=pl.Enum(sorted(set(groups)))).gather(places)


def _as_digits(days: DayNumbers) -> DayNumbers:
    """yyyymmdd, so that a difference shows completed years."""
    day = pl.Series(days).cast(pl.Date).dt
    return (day.year() * 10_000 + day.month().cast(pl.Int32) * 100 + day.day()).to_numpy()
