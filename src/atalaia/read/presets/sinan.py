"""SINAN's discarded cases: notified, and then found to be something else."""

from typing import Any

import polars as pl

from atalaia.core.arrays import Flags
from atalaia.read import facts
from atalaia.read.file_notes import FileNotes
from atalaia.read.grid.distinct_cells import Cells
from atalaia.read.grid.sources import open_table
from atalaia.read.grid.table import Table
from atalaia.read.options import ReadOptions
from atalaia.read.presets.datasus import Preset, recognise
from atalaia.read.vocabulary import meant, named

# Dengue and chikungunya share a form, on which 5 is a discarded case. Other forms differ.
_DISEASES = ("A90", "A91", "A92", "A920")
_DISCARDED = ("5", "5.0", "05", "descartado")
_CONFIRMED = ("10", "11", "12", "13")
_LEAST_SHARE_WITH_ONSET = 0.95  # of records, for onset to be a new project's date; by judgement


def is_of_dengue(table: Table, preset: Preset) -> bool:
    diseases = {cell.upper().replace(".", "") for c in preset.cause for cell in table.sample(c)}
    if diseases:
        return diseases <= {*_DISEASES, "DENGUE"}
    verdicts = {cell.removesuffix(".0") for c in preset.verdict for cell in table.sample(c)}
    return bool(verdicts & set(_CONFIRMED))


def tell_of_discarded(verdicts: Cells, column: str, kept: Flags, notes: FileNotes) -> None:
    is_discarded = kept & verdicts.where(text.lower() in _DISCARDED for text in verdicts.texts)
    if number := int(is_discarded.sum()):
        notes.facts["Discarded cases"] = facts.number(number)
        code = verdicts.texts[verdicts.codes[is_discarded.argmax()]].removesuffix(".0")
        notes.warn(
            "presets.discarded_cases",
            cases=number,
            records=int(kept.sum()),
            column=column,
            code=code,
        )


def project_defaults(source: object, options: ReadOptions) -> dict[str, Any]:
    """The reading options that a new project adds for a SINAN file: onset, and no discards."""
    table = open_table(source, options, FileNotes(str(source), silent=True))
    preset = recognise(table)
    if preset is None or preset.name != "SINAN":
        return {}
    defaults: dict[str, Any] = {}
    for column in named("DT_SIN_PRI", table.columns)[:1] if options.date is None else ():
        filled = table.head.select((pl.col(column).fill_null("").str.strip_chars() != "").mean())
        if filled.item() >= _LEAST_SHARE_WITH_ONSET:
            defaults["date"] = column
    for column in preset.verdict if is_of_dengue(table, preset) else ():
        if not any(meant(name, [column]) for name in options.named_columns):
            in_words = any(cell.isalpha() for cell in table.sample(column))
            defaults["where"] = (*options.where, f"{column}!={'Descartado' if in_words else 5}")
    return defaults
