"""The daily run: from the inbox to the bulletin."""

import datetime as dt
import logging
from pathlib import Path

import polars as pl

from atalaia.core.errors import InputError, choose
from atalaia.core.series import View
from atalaia.core.spans import DayLike, parse_optional_day
from atalaia.core.version import __version__
from atalaia.jobs.briefing import brief
from atalaia.jobs.ingest import ingest
from atalaia.jobs.inputs import FilePath
from atalaia.project.folder import BULLETINS, HISTORY, INBOX, REGISTER, data_files, reading_options
from atalaia.project.history import read_histories
from atalaia.project.publish import publish
from atalaia.project.record import Record, file_digest, read_record
from atalaia.project.settings import Settings, load_settings, settings_from
from atalaia.read.denominators import with_population_table
from atalaia.register.view import list_batches, read_register
from atalaia.report.bulletin import Bulletin, make_bulletin
from atalaia.report.words import LOCALES, Words

_log = logging.getLogger("atalaia")


def run(
    project: FilePath = ".",
    *,
    as_of: DayLike | None = None,
    language: str | None = None,
    remake: FilePath | None = None,
) -> Path:
    """Ingest a project's inbox and write its bulletin. Returns the path of the page.

    `as_of` is a day, or "today"; by default, the last report date. `remake` names an earlier
    bulletin's record.json, and makes that bulletin again, in a folder beside it.
    """
    folder = Path(project)
    if language is not None:
        choose("--language", language, LOCALES)
    if remake is None:
        record = _prepare(
            folder, dt.date.today() if as_of == "today" else parse_optional_day("--as-of", as_of)
        )
    elif as_of is None:
        record = _recall(folder, Path(remake))
    else:
        raise InputError("--remake takes its day from the record. Leave out --as-of.")
    if language is not None:
        record.settings.setdefault("bulletin", {})["language"] = language
    bulletin = _make(folder, record, settings_from(record.settings, str(remake)))
    target = folder / BULLETINS / (f"{record.as_of}-remade" if remake else str(record.as_of))
    publish(target, bulletin.files, record)
    for line in (bulletin.verdict.headline + ".", *bulletin.verdict.cautions):
        _log.info(line)
    return target / "index.html"


def _prepare(folder: Path, as_of: dt.date | None) -> Record:
    settings = load_settings(folder).with_closed_days_listed(folder)
    _ingest_inbox(folder, settings)
    live = [batch for batch in list_batches(folder / REGISTER) if batch.status == "live"]
    if not live:
        raise InputError(f"Every file was withdrawn. Put new files in {folder / INBOX}.")
    as_of = as_of or max(batch.end for batch in live)
    if as_of < (first := min(batch.start for batch in live)):
        raise InputError(
            f"Nothing was known as of {as_of}: the input starts on {first}. Give a later day."
        )
    paths = [path.relative_to(folder).as_posix() for path in data_files(folder / HISTORY)]
    for options in (settings.input, settings.history):
        paths += [options["population_table"]] if "population_table" in options else []
    return Record(
        atalaia=__version__,
        as_of=as_of,
        batches={batch.number: batch.sha256 for batch in live if batch.start <= as_of},
        files={path: file_digest(folder / path) or "" for path in paths},
        settings=settings.as_data(),
    )


def _ingest_inbox(folder: Path, settings: Settings) -> None:
    files = data_files(folder / INBOX)
    if not files:
        if not (folder / REGISTER).exists():
            raise InputError(f"There are no data yet. Put files in {folder / INBOX}.")
        return
    added = ingest(files, folder / REGISTER, **settings.ingest_options()).filter(
        pl.col("status") == "added"
    )
    kept, set_aside = added["kept"].sum(), added["set_aside"].sum()
    news = f"New files: {added.height:,}, with {kept:,} rows kept and {set_aside:,} set aside."
    _log.info(news if added.height else "The inbox has no new file.")


def _recall(folder: Path, path: Path) -> Record:
    record = read_record(path)
    held = {batch.number: batch.sha256 for batch in list_batches(folder / REGISTER)}
    for number, digest in record.batches.items():
        if held.get(number) != digest:
            raise InputError(
                f"{folder / REGISTER} does not have batch {number} as {path} records it. "
                "Name the project that made this bulletin."
            )
    for name, digest in record.files.items():
        if file_digest(folder / name) != digest:
            raise InputError(
                f"{folder / name} is missing or changed since that bulletin. Put it back."
            )
    if record.atalaia != __version__:
        _log.warning(
            f"Atalaia {record.atalaia} made it, so the figures of {__version__} may differ."
        )
    return record.model_copy(update={"atalaia": __version__})


def _make(folder: Path, record: Record, settings: Settings) -> Bulletin:
    reading, page = reading_options(settings.input, folder), settings.bulletin
    events = read_register(folder / REGISTER, reading, list(record.batches))
    if reading.population_table is not None:
        events = with_population_table(events, reading.population_table, reading)
    view = View.of(events, record.as_of, page.per)
    older = [folder / name for name in record.files if name.startswith(f"{HISTORY}/")]
    histories = read_histories(older, reading_options(settings.history, folder), reading.by)
    briefing = brief(
        view, settings.closed_days(), settings.nowcasting(), settings.baselines(), histories
    )
    for note in dict.fromkeys(note for block in briefing.blocks for note in block.assessment.notes):
        if "history" in note.partition(" (")[0].split():
            _log.info(note)
    words = Words(view.period, page.language, page.events)
    return make_bulletin(briefing, words, settings.nowcast.method, page.title, page.simulated)
