"""One file made ready to store: dated, with its identifiers hashed and its bad rows set aside."""

import datetime as dt
import hashlib
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, cast

import polars as pl

from atalaia.core.errors import InputError
from atalaia.core.notes import Message, warn
from atalaia.read.events.source import Reading
from atalaia.read.options import ReadOptions
from atalaia.read.vocabulary import name_key
from atalaia.register.cells import ordered, rounded, stack, total
from atalaia.register.dating import ORIGINS, dated
from atalaia.register.hashes import RowHashes, hash_ids, hash_rows
from atalaia.register.manifest import Batch, DatedBy, FileFacts, Kind, Receipt
from atalaia.register.sources import SourceReader

ID = "_id"
EXCLUDES = "where !="  # an option that the first release lacks, which took != for =
_NOT_DECISIVE = ("by", "max_bad_share", "population_table", "join")
FEW_RECORDS = 10  # more clashes than this cast doubt on the identifier itself


@dataclass(frozen=True)
class IngestOptions:
    """How the files of one ingest are to be taken."""

    reading: ReadOptions
    received: dt.date | None = None
    id_column: str | None = None
    snapshot: bool = False
    again: bool = False
    all_new: bool = False
    passes_empty: bool = False  # a file of headings alone is left out, and stops no other
    sums_strata: bool = True  # if not, a country may be kept beside some of its places

    def __post_init__(self) -> None:
        if (self.id_column is not None) + self.snapshot + self.all_new > 1:
            raise InputError("register.several_kinds")

    @property
    def are_finished(self) -> bool:
        return (self.reading.report_date or "").casefold() == "none"


@dataclass
class Delivery:
    facts: FileFacts  # a Batch, if it has been stored before
    frame: pl.DataFrame
    row_hashes: RowHashes = field(default_factory=RowHashes)
    rejects: pl.DataFrame | None = None
    population: pl.DataFrame | None = None
    blanks: pl.DataFrame | None = None  # what its counts lack
    emptied: InputError | None = None  # the complaint of a filter that left nothing of it
    all_new: bool = False  # the user says that it repeats nothing
    batch: Batch | None = None  # once stored


def prepare(
    content: Any, receipt: Receipt, terms: IngestOptions, key: bytes, spellings: dict[str, str]
) -> Delivery:
    """`spellings` has the register's name for each folded column name, and gains the new ones."""
    source = SourceReader.of(
        content, terms.id_column, terms.received is not None, terms.sums_strata
    )
    reading, emptied = source.read(terms.reading, terms.snapshot)
    events = reading.events
    names = {name: spellings.setdefault(name_key(name), name) for name in events.by}
    frame, rejects = events.frame, reading.rejects
    if terms.id_column is not None:
        frame = _with_hashed_ids(source, frame, terms, key)
    frame = frame.rename(names)
    receipt, dated_by = _dated(reading, receipt, terms)
    day = receipt.day or (events.last("report_date") if events.has_reports else None)
    if dated_by in ORIGINS or (terms.snapshot and events.line_list):
        frame = frame.with_columns(report_date=pl.lit(day))
        frame = total(frame) if events.has_reports and ID not in frame else frame
    frame, rejects = _set_aside(frame, rejects, reading, terms, dated_by)
    frame = _one_per_day(frame, reading) if ID in frame else ordered(rounded(frame))

    kind: Kind = "records" if terms.id_column else "snapshots" if terms.snapshot else "increments"
    row_hashes = (
        hash_rows(content, reading, terms.reading, key) if kind == "increments" else RowHashes()
    )
    population = None if events.population is None else events.population.rename(names)
    blanks = None if events.blanks is None else events.blanks.rename(names)
    if blanks is not None and dated_by in ORIGINS:
        blanks = blanks.with_columns(report_date=pl.lit(day))
    set_aside = int(rejects["events"].sum())
    first_report, last_report = _range(frame, "report_date") if dated_by else (None, None)
    if kind == "records" and last_report and receipt.day:
        last_report = max(last_report, receipt.day)  # the day on which its corrections count
    facts = FileFacts(
        name=receipt.name,
        receipts=(receipt,),
        fingerprint=_fingerprint(frame, population, dated_by),
        kind=kind if dated_by else "finished",
        dated_by=dated_by,
        read_from=_columns_read(reading),
        columns=tuple(sorted(names.values())),
        line_list=events.line_list,
        running="Cumulative" in reading.understood,
        spacing=events.stated_spacing,
        rows=reading.rows,
        kept=reading.rows - set_aside,
        set_aside=set_aside,
        first_date=_range(frame, "date")[0],
        last_date=_range(frame, "date")[1],
        first_report=first_report,
        last_report=last_report,
        windows=_windows(frame) if terms.snapshot else (),
        marks=row_hashes.sample,
        distinctive=row_hashes.distinctive,
    )
    return Delivery(
        facts,
        frame,
        row_hashes,
        rejects if set_aside else None,
        population,
        blanks=blanks,
        emptied=emptied,
        all_new=terms.all_new,
    )


def _columns_read(reading: Reading) -> dict[str, str]:
    facts = reading.understood
    return {
        "date": facts["Date"],
        "report_date": facts["Report date"] if reading.events.has_reports else "none",
        "count": "none" if reading.events.line_list else facts["Count"],
    }


def _range(frame: pl.DataFrame, column: str) -> tuple[dt.date, dt.date]:
    return cast(dt.date, frame[column].min()), cast(dt.date, frame[column].max())


def _windows(frame: pl.DataFrame) -> tuple[tuple[dt.date, dt.date], ...]:
    return tuple(frame.group_by("report_date").agg(pl.col("date").min()).sort("report_date").rows())


def _dated(
    reading: Reading, receipt: Receipt, terms: IngestOptions
) -> tuple[Receipt, DatedBy | None]:
    if reading.events.has_reports:
        if terms.received and not (terms.id_column or terms.snapshot):
            warn("register.own_report_dates", name=reading.name)
        return receipt, "column"
    if terms.received:
        return receipt, "received"
    receipt, dated_by = (receipt, None) if terms.are_finished else dated(reading, receipt)
    if dated_by is None and (terms.id_column or terms.snapshot):
        option = "--id" if terms.id_column else "--snapshot"
        raise InputError("register.needs_report_date", name=reading.name, option=option)
    return receipt, dated_by


def _with_hashed_ids(
    source: SourceReader, frame: pl.DataFrame, terms: IngestOptions, key: bytes
) -> pl.DataFrame:
    frame = frame.with_columns(hash_ids(frame["id"], key).alias(ID)).drop("id")
    if not (terms.reading.where or terms.reading.cause):
        return frame
    # A correction can take a record out of the filter, so those left out are kept, as zeros.
    whole = source.unfiltered(terms.reading).events
    days = [name for name in ("date", "report_date") if name in frame]
    others = whole.frame.select(*days, hash_ids(whole.frame["id"], key).alias(ID), count=0.0)
    version = [ID, *days[1:]]
    return stack([frame, others.drop_nulls().join(frame, version, "anti", maintain_order="left")])


def _set_aside(
    frame: pl.DataFrame,
    rejects: pl.DataFrame,
    reading: Reading,
    terms: IngestOptions,
    dated_by: DatedBy | None,
) -> tuple[pl.DataFrame, pl.DataFrame]:
    """Adds to the reader's rejects those that only the register can tell."""
    faults: dict[str, tuple[Message, pl.Expr]] = {}
    if origin := ORIGINS.get(dated_by or ""):
        early = pl.col("date") > pl.col("report_date")
        faults["date"] = Message("register.event_after_report", origin=origin), early
    if terms.id_column is not None:
        blank = Message("register.blank_identifier")
        faults[terms.id_column] = blank, pl.col(ID).is_null()
    size = pl.col("count").abs() if reading.events.line_list else pl.col("count") != 0
    found = [rejects.with_columns(date=pl.lit(None, pl.Date), events=pl.lit(1, pl.Int64))]
    for column, (reason, is_bad) in faults.items():
        bad, frame = frame.filter(is_bad), frame.filter(~is_bad)
        bad = (
            bad.group_by("date").agg(events=size.sum().cast(pl.Int64)).filter(pl.col("events") > 0)
        )
        found.append(
            bad.sort("date").with_columns(column=pl.lit(column), reason=pl.lit(str(reason)))
        )
        if count := int(bad["events"].sum()):
            finding = Message(
                "register.bad_rows",
                name=reading.name,
                count=count,
                rows=reading.rows,
                reason=reason,
            )
            allowed = max(terms.reading.max_bad_share * reading.rows, 1)
            if sum(int(part["events"].sum()) for part in found) > allowed:
                remedy = Message(
                    "register.the_identifiers" if column == terms.id_column else "register.the_day"
                )
                raise InputError("register.too_many_bad_rows", finding=finding, remedy=remedy)
            warn("register.bad_rows_set_aside", finding=finding)
    if frame.is_empty():
        raise InputError("register.nothing_kept", name=reading.name)
    return frame, stack(found)


def _one_per_day(frame: pl.DataFrame, reading: Reading) -> pl.DataFrame:
    """The last version of each record on each report day, in order of record and day."""
    frame = frame.sort(ID, "report_date", maintain_order=True)
    is_overtaken = pl.all_horizontal(pl.col(c) == pl.col(c).shift(-1) for c in (ID, "report_date"))
    last = frame.filter(~is_overtaken.fill_null(False))
    if last.height < frame.height and (clashes := frame.n_unique() - last.height):
        finding = Message(
            "register.same_identifier", name=reading.name, clashes=clashes, rows=reading.rows
        )
        remedy = Message("register.other_people")
        if clashes > max(FEW_RECORDS, frame.height / 2):
            raise InputError("register.too_many_identifiers", finding=finding, remedy=remedy)
        warn("register.later_row_counts", finding=finding, remedy=remedy)
    return last.select(ID, *ordered(last.drop(ID).clear()).columns)


def _fingerprint(
    frame: pl.DataFrame, population: pl.DataFrame | None, dated_by: DatedBy | None
) -> str:
    tables = [frame if dated_by == "column" else frame.drop("report_date", strict=False)]
    if population is not None:
        tables.append(ordered(population.rename({"population": "count"})))
    summary = hashlib.sha256()
    for table in tables:
        for piece in table.iter_slices(500_000):
            summary.update(
                piece.with_columns(pl.col(pl.Binary).bin.encode("hex")).write_csv().encode()
            )
    return summary.hexdigest()


def stored_options(terms: IngestOptions) -> Mapping[str, Any]:
    """The options that decide what is stored, as JSON keeps them."""
    usual = ReadOptions()
    excludes = not all(each.keeps for each in terms.reading.filters)
    chosen: dict[str, Any] = {"id": terms.id_column, "snapshot": terms.snapshot or None}
    chosen[EXCLUDES] = excludes or None
    chosen |= {
        name: sorted(value) if isinstance(value, tuple) else value
        for name, value in vars(terms.reading).items()
        if value != getattr(usual, name) and name not in _NOT_DECISIVE
    }
    return {name: value for name, value in chosen.items() if value is not None}
