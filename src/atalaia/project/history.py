"""The older finished counts in a project's `history/` folder."""

from dataclasses import replace
from itertools import pairwise
from pathlib import Path

from atalaia.core.errors import Clash, InputError
from atalaia.core.notes import tell
from atalaia.core.series import View
from atalaia.core.strata import By, breakdowns
from atalaia.read.events.combine import combine
from atalaia.read.events.source import Reading, read_source
from atalaia.read.file_notes import FileNotes
from atalaia.read.options import ReadOptions


def read_histories(files: list[Path], options: ReadOptions, by: tuple[str, ...]) -> dict[By, View]:
    """For each breakdown, the files that have its columns and the fewest others."""
    found: dict[tuple[str, ...], list[tuple[int, Reading]]] = {}
    for file in files:
        notes = FileNotes(file.name)
        readings: dict[tuple[str, ...], Reading] = {}
        readings[()] = read_source(file, replace(options, by=()), notes=notes)
        for columns in breakdowns(by)[1:]:
            try:
                again = replace(notes, facts={}, rejects=notes.rejects.clear())
                readings[columns] = read_source(file, replace(options, by=columns), notes=again)
            except InputError:
                tell("project.not_a_history_by", name=file.name, columns=columns)
        for columns, reading in readings.items():
            found.setdefault(columns, []).append((max(map(len, readings)), reading))
    return {columns: _joined(readings) for columns, readings in found.items()}


def _joined(readings: list[tuple[int, Reading]]) -> View:
    """A national series and the same deaths by age are not added together."""
    coarsest = min(detail for detail, _ in readings)
    chosen = [reading for detail, reading in readings if detail == coarsest]
    spans = sorted((r.events.first("date"), r.events.last("date"), r.name) for r in chosen)
    for (_, end, name), (start, _, other) in pairwise(spans):
        if start <= end:
            raise Clash("project.histories_overlap", name=name, other=other, start=start)
    return View.of(combine(chosen))
