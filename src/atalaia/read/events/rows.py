"""From a table's cells to its sound rows, typed and labelled."""

import math
import re
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import polars as pl

from atalaia.core.arrays import Flags, Floats, Ints
from atalaia.core.blanks import LEAST, MOST, UNBOUNDED
from atalaia.core.errors import InputError
from atalaia.core.events import UNKNOWN
from atalaia.core.periods import Period
from atalaia.read.events import days as dating
from atalaia.read.events.bad_rows import Exclusions
from atalaia.read.events.days import NO_DAY, DatedCells, DayNumbers
from atalaia.read.events.delays import days_from_delays
from atalaia.read.events.overlap.columns import PIECE, UNWANTED, WRITTEN
from atalaia.read.events.spacing import evenly_spaced
from atalaia.read.events.uneven_periods import split_weeks, within_spans
from atalaia.read.file_notes import FileNotes, counted, listing
from atalaia.read.grid.distinct_cells import FAULTS, Cells, Field, Loaded, load
from atalaia.read.grid.table import ORIGIN, ROW, Table
from atalaia.read.layout.own_total import check_total
from atalaia.read.layout.plan import Plan
from atalaia.read.layout.strata import Condition, Stratum
from atalaia.read.options import ReadOptions
from atalaia.read.presets.sinan import tell_of_discarded
from atalaia.read.values.ages import OLDEST
from atalaia.read.values.labels import in_commonest_case, plain
from atalaia.read.values.numbers import is_blank, read_numbers, withheld
from atalaia.read.values.spellings import alike
from atalaia.read.vocabulary import MISSING, is_total

PLACE = "\x01place"  # among the table's rows, or a cross-table's cells
BLANK = "(blank)"  # in a key that also has a written "unknown", since it may then be the total
_ORIGINS = Field((ORIGIN,))
_MOST_PIECES = 7


class NoRows(InputError):
    """A filter leaves nothing of a file, which is no fault if there are other files."""


@dataclass(frozen=True)
class Rows:
    """`frame` has `date`, `count` (null if blank), the keys, and the strata that no key gives.

    It may have `report_date`, `population` and `id`. A table of counts has ROW and PLACE, and may
    have the marks of overlap/columns.py, and the least and the most of core/blanks.py.
    """

    frame: pl.DataFrame
    period: Period
    read: int
    unread: pl.DataFrame  # the rows, set aside, of which only the count could not be read


def key_name(field: Field) -> str:
    """Headers lose their control characters, and our own columns have one: it can be neither."""
    return f"\x01\x01{field.name}"


def read_rows(table: Table, plan: Plan, options: ReadOptions, notes: FileNotes) -> Rows:
    fields = [*plan.fields, *([_ORIGINS] if table.unfolded else [])]
    loaded = load(table, fields, plan.id_column, notes.name)
    notes.facts["Cells" if table.unfolded else "Rows"] = f"{len(loaded.rows):,}"
    exclusions = Exclusions(loaded.rows, loaded.cells.get(_ORIGINS), plan.count is None, notes)
    return _Reader(table, plan, options, notes, loaded, exclusions).read()


@dataclass(frozen=True)
class _Reader:
    table: Table
    plan: Plan
    options: ReadOptions
    notes: FileNotes
    loaded: Loaded
    exclusions: Exclusions

    def read(self) -> Rows:
        plan, exclusions, notes, timing = self.plan, self.exclusions, self.notes, self.plan.timing
        fields = [field for field in timing.fields if field.is_date]
        read = dating.read_together(fields, self.loaded, timing.conventions, notes)
        dated = dict(zip(fields, read, strict=True))
        event = dated[timing.date]
        period, totals = dating.spacing_and_totals(event, plan.count is None, notes)
        counts = None if plan.count is None else self._numbers(plan.count)
        is_table = counts is not None and plan.id_column is None
        self._leave_out_totals(event, totals, counts)
        fetal = self._fetal_deaths()
        if plan.id_column is None or counts is not None:
            exclusions.leave_out(fetal)
        days = event.days()
        unwanted = self._filter(days, is_table)
        if counts is not None and self.table.unfolded:
            # A grid has cells for 30 February and for week 53 of every year.
            exclusions.leave_out((days == NO_DAY) & (np.nan_to_num(counts) == 0))
        pieces = np.zeros(len(days), dtype=np.int16)
        if period.is_weekly:
            pieces += split_weeks(event, counts, exclusions, notes)
        days, lacking = dating.event_days(event, period, exclusions, notes), None
        if timing.end is not None and period is Period.DAY:
            starts = days
            days, lacking, period = within_spans(starts, dated[timing.end], exclusions, notes)
            pieces = np.abs(starts - days).astype(np.int16)
        columns = {"date": pl.Series(days).cast(pl.Date)}
        reports = None
        if timing.report is not None:
            reports = dating.report_days(
                dated[timing.report], days, plan, self.options, exclusions, notes
            )
        elif timing.delay is not None:
            cells, name = self.loaded.cells[timing.delay], timing.delay.name
            given = None if counts is None else np.where(self._is_withheld(), 1, counts)
            reports, delays = days_from_delays(cells, name, days, period, given, exclusions, notes)
            pieces += _MOST_PIECES * np.maximum(-delays, 0).astype(np.int16)
            if given is not None and (unreported := exclusions.leave_out(self._is_blank())):
                notes.tell(f"{counted(unreported, 'blank cell')} of the past had no report.")
        if reports is not None:
            columns["report_date"] = pl.Series(reports).cast(pl.Date)
        if plan.id_column is not None and counts is None:
            # A correction can make a death a fetal one, so those stay, as zeros.
            columns["count"] = pl.Series(~fetal).cast(pl.Float64)
        if counts is not None:
            columns |= self._marks(event, period, pieces, unwanted)
            columns |= self._bounds(counts, lacking)
        was_kept = exclusions.kept.copy()
        frame = pl.DataFrame(columns | self._amounts(counts) | self._labels(days))
        unread = frame.filter(was_kept & ~exclusions.kept & ~unwanted)
        frame = frame if exclusions.kept.all() else frame.filter(exclusions.kept)
        if is_table and period is Period.DAY:
            keys, name = list(map(key_name, plan.keys)), event.field.name
            frame, period = evenly_spaced(frame, keys, name, timing.is_closing, exclusions, notes)
        # A published table has few rows, of which those of unknown date are the smallest.
        is_published = self.table.unfolded or (bool(self.table.titles) and period is not Period.DAY)
        exclusions.close(self.options.max_bad_share, counts, by_size=is_published)
        if frame.is_empty():
            raise notes.error("the table has no rows of data. Check how it was exported.")
        if plan.verdict is not None:
            tell_of_discarded(
                self.loaded.cells[plan.verdict], plan.verdict.name, exclusions.kept, notes
            )
        return Rows(frame, period, len(days), unread)

    def _leave_out_totals(self, event: DatedCells, totals: Flags, counts: Floats | None) -> None:
        """Repeated headers, broken rows, and totals over time, which are checked."""
        exclusions = self.exclusions
        headers = event.cells.where(text == event.field.name for text in event.cells.texts)
        if exclusions.leave_out(headers) and counts is not None:
            self.notes.warn(
                f"the header comes again in row {self.loaded.rows[headers.argmax()]}. The tables "
                "were added up, which is right only if they are of different events."
            )
        if self.plan.total_note is not None:
            marks = self.loaded.cells[self.plan.total_note]
            totals = totals | (marks.where(map(is_total, marks.texts)) & (event.days() == NO_DAY))
        stated = totals & exclusions.kept
        exclusions.leave_out(totals)
        faults = self.loaded.cells[FAULTS]
        exclusions.set_aside_cells(faults, "", [text or None for text in faults.texts], quote=False)
        if counts is not None and stated.any():
            self._check_totals(counts[stated], counts[exclusions.kept])

    def _marks(
        self, event: DatedCells, period: Period, pieces: Ints, unwanted: Flags
    ) -> dict[str, pl.Series]:
        marks = {ROW: pl.Series(self.loaded.rows), PLACE: pl.int_range(len(pieces), eager=True)}
        if pieces.any():
            marks[PIECE] = pl.Series(pieces)
        if unwanted.any():
            marks[UNWANTED] = pl.Series(unwanted)
        if period.is_weekly and self.plan.timing.end is None:
            marks[WRITTEN] = event.cells.labels(event.cells.texts)
        return marks

    @cached_property
    def _withheld(self) -> list[tuple[float, float] | None]:
        texts = self.loaded.cells[self.plan.count].texts if self.plan.count else []
        return [None if text.isdecimal() else withheld(text) for text in texts]

    def _is_withheld(self) -> Flags:
        return self.loaded.cells[self.plan.count or FAULTS].where(self._withheld)

    def _is_blank(self) -> Flags:
        cells = self.loaded.cells[self.plan.count or FAULTS]
        return cells.where(map(is_blank, cells.texts))

    def _bounds(self, counts: Floats, lacking: Ints | None) -> dict[str, pl.Series]:
        """The least and the most that a withheld cell hides, or that a short week lacks."""
        bounds = (
            np.full((len(counts), 2), np.nan) if lacking is not None and lacking.any() else None
        )
        if any(self._withheld):
            cells = self.loaded.cells[self.plan.count or FAULTS]
            bounds = cells.spread([each or (np.nan, np.nan) for each in self._withheld], float)
        if bounds is None:
            return {}
        if lacking is not None:
            bounds[lacking > 0] = 0, UNBOUNDED
        return {n: pl.Series(bounds[:, at], nan_to_null=True) for at, n in enumerate((LEAST, MOST))}

    def _numbers(self, field: Field) -> Floats:
        """NaN where a cell is blank or not a number."""
        cells, separator = self.loaded.cells[field], self.table.separator
        values = read_numbers(cells.texts, field.name, self.options.decimal, separator, self.notes)
        return cells.spread([math.nan if value is None else value for value in values], float)

    def _amounts(self, counts: Floats | None) -> dict[str, pl.Series]:
        plan, amounts = self.plan, {}
        if plan.count is not None and counts is not None:
            cells = self.loaded.cells[plan.count]
            unread = np.isnan(counts) & ~self._is_blank() & ~self._is_withheld()
            self.exclusions.set_aside(unread, plan.count.name, "not a number", cells)
            amounts["count"] = pl.Series(counts, nan_to_null=True)
        if plan.population is not None:
            people, cells = self._numbers(plan.population), self.loaded.cells[plan.population]
            wrong = ~(people >= 0) & ~cells.where(map(is_blank, cells.texts))
            self.exclusions.set_aside(wrong, plan.population.name, "not a population", cells)
            amounts["population"] = pl.Series(people, nan_to_null=True)
        if self.loaded.identifiers is not None:
            amounts["id"] = self.loaded.identifiers
        return amounts

    def _check_totals(self, stated: Floats, parts: Floats) -> None:
        """Rows of totals over time may be one grand total, subtotals, or both."""
        if not np.nansum(stated):
            return
        ours, together = float(np.nansum(parts)), float(np.nansum(stated))
        either = (together, together / min(len(stated), 2), float(np.nanmax(stated)))
        theirs = min(either, key=lambda total: abs(total - ours))
        theirs = theirs if theirs == ours else together
        check_total(ours, theirs, len(parts), self.options, self.notes, bool(np.isnan(parts).any()))

    def _fetal_deaths(self) -> Flags:
        """None in a file that has nothing else."""
        field, kept = self.plan.fetal, self.exclusions.kept
        if field is None:
            return np.zeros_like(kept)
        cells = self.loaded.cells[field]
        fetal = kept & cells.where(text.lower() in ("1", "1.0", "fetal") for text in cells.texts)
        if not 0 < (number := int(fetal.sum())) < kept.sum():
            return np.zeros_like(kept)
        self.notes.facts["Fetal deaths left out"] = f"{number:,}"
        self.notes.tell(
            f"left out {counted(number, 'fetal death')}. "
            f"--where {field.name}={cells.texts[cells.codes[fetal.argmax()]]} counts those instead."
        )
        return fetal

    def _filter(self, days: DayNumbers, is_table: bool) -> Flags:
        """In a table, the rows that `!=` leaves out stay for now, since its totals hold them."""
        exclusions, unwanted = self.exclusions, np.zeros(len(days), dtype=bool)
        for condition in self.plan.conditions:
            labels = self._label(condition.stratum, days, BLANK in condition.values)
            seen = labels.unique(maintain_order=True).to_list()
            matches = self._matches(condition, labels, seen, days if is_table else None)
            wanted: Flags = labels.is_in(matches).to_numpy() == condition.keeps
            some = "" if self.plan.count is None and not condition.stratum.kind else listing(seen)
            remedy = f"The column has {some}." if some else "Check the value."
            if exclusions.kept.any() and not (wanted & exclusions.kept & ~unwanted).any():
                raise NoRows(f"{self.notes.name}: no row is left by {condition.said}. {remedy}")
            listed = [part.strip() for each in condition.values for part in re.split("[,;|]", each)]
            if not matches and {*listed} & {*seen}:
                raise self.notes.error(
                    f"{condition.said} matches no row. Give --where once for each value."
                )
            if not matches:
                self.notes.tell(f"{condition.said} leaves out no row. {remedy}")
            if is_table and not condition.keeps:
                unwanted |= ~wanted
            else:
                exclusions.leave_out(~wanted)
        return unwanted

    def _matches(
        self, condition: Condition, labels: pl.Series, seen: list[str], days: DayNumbers | None
    ) -> list[str]:
        """Two spellings with a row each on one date are two places, as Marau and Maraú are."""
        matches = condition.matches(seen)
        for group in alike(seen):
            chosen = [label for label in group if label in matches]
            exact = [label for label in chosen if label in condition.values]
            if days is not None and 0 < len(exact) < len(chosen):
                own, others = (
                    days[labels.is_in(x).to_numpy()] for x in (exact, [*{*chosen} - {*exact}])
                )
                if np.isin(own, others).any() and not condition.is_loose:
                    matches, chosen = [x for x in matches if x in exact or x not in group], exact
            if chosen and not condition.is_loose:
                self.notes.warn(
                    f"of the like labels {listing(group)}, {condition.said} took "
                    f"{listing(chosen)}. --join {condition.stratum.field.name} takes them all."
                )
        return matches

    def _labels(self, days: DayNumbers) -> dict[str, pl.Series]:
        labels = {
            key_name(key): self._label(Stratum(key, label=plain), days, marks_blank=True)
            for key in self.plan.keys
        }
        for name, stratum in self.plan.strata.items():
            if stratum.field not in self.plan.keys:
                labels[name] = self._label(stratum, days)
        return labels

    def _spelt_alike(self, stratum: Stratum, cells: Cells) -> list[str]:
        labels = [stratum.label(text) for text in cells.texts]
        if len(set(labels)) == len({label.casefold() for label in labels}):
            return labels
        self.notes.tell(f"labels in column {stratum.field.name!r} that differ in case were joined.")
        return in_commonest_case(labels, cells.weights)

    def _label(self, stratum: Stratum, days: DayNumbers, marks_blank: bool = False) -> pl.Series:
        if not stratum.field.is_date:
            cells = self.loaded.cells[stratum.field]
            labels = self._spelt_alike(stratum, cells)
            if marks_blank and UNKNOWN in map(str.casefold, cells.texts):
                pairs = zip(cells.texts, labels, strict=True)
                labels = [BLANK if text in MISSING else label for text, label in pairs]
            return cells.labels(labels)
        births = dating.read_births(stratum.field, self.plan, self.loaded, self.notes)
        known = (births != NO_DAY) & (days != NO_DAY)
        ages = (_as_digits(days * known) - _as_digits(births * known)) // 10_000
        if not any(re.search("[0-9]{4}", text) for text in self.loaded.cells[stratum.field].texts):
            ages += 100 * (ages < 0)  # born in '25, which was read as 2025
        groups = [self.plan.age_groups.holding(age) for age in range(OLDEST + 2)]
        places = np.where(known & (ages >= 0) & (ages <= OLDEST), ages, OLDEST + 1)
        return pl.Series(groups, dtype=pl.Enum(sorted(set(groups)))).gather(places)


def _as_digits(days: DayNumbers) -> DayNumbers:
    """yyyymmdd, so that a difference shows completed years."""
    day = pl.Series(days).cast(pl.Date).dt
    return (day.year() * 10_000 + day.month().cast(pl.Int32) * 100 + day.day()).to_numpy()
