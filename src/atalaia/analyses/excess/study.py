"""What one call of `excess` compares, and the table that it asks for."""

import datetime as dt
from dataclasses import dataclass, replace

import polars as pl

from atalaia.analyses.common.inputs import Source, load, split_options
from atalaia.analyses.common.options import Options
from atalaia.analyses.counts import load_history
from atalaia.analyses.excess.ages import Ages, load_ages
from atalaia.analyses.excess.assessment import Assessment
from atalaia.analyses.excess.compare import BaselineSettings, Subject, total_of
from atalaia.analyses.excess.denominators import ages_counted, is_age, mismatches, span_of
from atalaia.analyses.excess.rates import Standard, with_rates
from atalaia.analyses.nowcast import NowcastSettings, nowcast_of
from atalaia.core.bad_files import held_notes
from atalaia.core.checks import Span
from atalaia.core.errors import InputError
from atalaia.core.notes import Message, warn
from atalaia.core.series import View
from atalaia.core.strata import By
from atalaia.read.options import ReadOptions

_HALF_YEAR = dt.timedelta(days=180)  # from the first day to the last of the shortest six months
_ORDER = "\0series"


@dataclass(frozen=True)
class Request:
    """Of the four tables, that of each period is the default."""

    spans: tuple[Span, ...] = ()
    since: dt.date | None = None
    episodes: bool = False
    interval: str | None = None

    def table(self, assessment: Assessment) -> pl.DataFrame:
        if self.spans:
            return assessment.periods(self.spans, self.interval)
        if self.since is not None:
            return assessment.cumulative(self.since)
        return assessment.episodes() if self.episodes else assessment.table()


@dataclass(frozen=True)
class ExcessRun:
    as_of: dt.date
    assessment: Assessment
    total: Assessment | None
    table: pl.DataFrame
    notes: tuple[Message, ...]


@dataclass(frozen=True)
class Study:
    parts: Subject
    total: Subject | None
    standards: dict[By, Standard]
    notes: tuple[Message, ...]

    @classmethod
    def load(
        cls,
        source: Source,
        options: Options,
        history: Source | None,
        nowcasting: NowcastSettings,
        with_total: bool,
        standard: str | None,
    ) -> "Study":
        (view, calendar), reading = load(source, options), split_options(options)[0]
        for mismatch in mismatches(source, reading):
            warn(mismatch)
        standards: dict[By, Standard] = {}

        def ages_of(view: View) -> Ages | None:
            found = load_ages(source, options | {"by": view.strata.by}, view)
            if standard is not None:
                standards[view.strata.by] = _standard(standard, found, reading)
            return found if isinstance(found, Ages) else None

        ages = ages_of(view)
        needs_nowcast = view.events.has_reports or nowcasting.max_delay is not None
        nowcast = nowcast_of(view, calendar, nowcasting) if needs_nowcast else None
        older = None if history is None else load_history(history, view, options)
        parts, total = Subject.of(view, calendar, nowcast, older, ages), None
        # A rate standardised within one age group is only that group's own.
        is_by_age = any(map(is_age, view.strata.by))
        if view.strata.by and (with_total or (standard and is_by_age)):
            whole = _summed(view, source, options)
            own = ages if is_by_age and len(view.strata.by) == 1 else ages_of(whole)
            total = total_of(parts, whole, nowcast, older, own)
            if standard is not None:
                standards.setdefault((), standards[view.strata.by])
        return cls(parts, total, standards, tuple(each.note for each in standards.values()))

    def run(self, settings: BaselineSettings, request: Request) -> ExcessRun:
        fits = _fits(settings, request, self.parts.view.as_of)
        tables, totals, notes = [], [], list(self.notes)
        for own_settings, own_request in fits:
            total = self.total.assess(own_settings) if self.total else None
            parts = self.parts.assess(own_settings, total=total)
            tables.append(self._table(parts, own_request))
            notes += parts.notes
            if total is not None:
                totals.append(self._table(total, own_request))
                told = (note for note in total.notes if note not in parts.notes)
                notes += [Message("excess.of_total", note=note) for note in told]
        table = pl.concat(tables, how="vertical_relaxed")
        if len(fits) > 1:
            order = pl.Series(_ORDER, parts.strata.positions(table))
            table = table.with_columns(order).sort(_ORDER, maintain_order=True).drop(_ORDER)
        table = pl.concat([table, *totals], how="diagonal_relaxed")
        if any(own != settings for own, _ in fits):
            notes.append(Message("excess.own_days_left_out"))
        notes += _baseline_notes(settings, request, table)
        return ExcessRun(self.parts.view.as_of, parts, total, table, tuple(dict.fromkeys(notes)))

    def _table(self, assessment: Assessment, request: Request) -> pl.DataFrame:
        table, standard = request.table(assessment), self.standards.get(assessment.strata.by)
        return with_rates(table, assessment, standard, request.since is not None)


def _standard(name: str, ages: Ages | Message, reading: ReadOptions) -> Standard:
    if isinstance(ages, Message):
        raise InputError("excess.standard_needs_ages", cause=ages)
    if not any(ages.bands):
        labels = ages.cells.strata.frame[ages.column].unique(maintain_order=True).to_list()
        raise InputError("excess.not_age_groups", labels=labels)
    # A line list has no row for an age at which nobody died.
    listed = span_of(list(filter(None, ages.bands)))
    counted = ages_counted(reading) if ages.cells.events.line_list else None
    return Standard(name, ages, span_of([listed, counted or listed]))


def _summed(view: View, source: Source, options: Options) -> View:
    events = view.events.summed_to(())
    if events.population is not None:
        # Only the reader knows which columns divide a population: causes of death do not.
        with held_notes():
            people = load(source, options | {"by": ()})[0].events.population
        events = replace(events, population=people)
    return View(events, view.as_of, view.period)


def _fits(
    settings: BaselineSettings, request: Request, as_of: dt.date
) -> list[tuple[BaselineSettings, Request]]:
    """An ordinary baseline keeps epidemics, so it would take in the excess that is asked for."""
    until = settings.train_until or as_of
    asked = [(span, replace(request, spans=(span,))) for span in request.spans]
    if request.since is not None:
        asked = [((request.since, as_of), request)]
    if settings.kind == "quiet" or all(first > until for (first, _), _ in asked):
        return [(settings, request)]
    return [(replace(settings, exclude=(*settings.exclude, span)), own) for span, own in asked]


def _baseline_notes(
    settings: BaselineSettings, request: Request, table: pl.DataFrame
) -> list[Message]:
    spans = request.spans
    if request.since is not None:
        spans = ((request.since, table.select(pl.col("date").max()).item()),)
    elif spans or request.episodes:
        spans = tuple(table.select("start", "end").unique().rows())
    if not any(last - first >= _HALF_YEAR for first, last in spans):
        return []
    if settings.method != "auto":
        return [Message("excess.against_published", method=settings.method)]
    return [Message(f"excess.against_{settings.kind}")]
