"""Which of the files that clash in one ingest are the register's feed, and which are strays."""

from collections.abc import Sequence

from atalaia.register.delivery import Delivery
from atalaia.register.manifest import FileFacts

_FEW_ROWS = 10  # fewer are a note or a sample, whatever their columns
_SERIES = 3  # files of one shape


def feed_first(arrivals: Sequence[Delivery], held: Sequence[FileFacts]) -> list[list[Delivery]]:
    """Files of like shape together, the likeliest feed first and in it the longest file.

    Empty if a new register's feed cannot be told: a wrong guess would shut the real one out.
    """
    shapes: dict[object, list[Delivery]] = {}
    for arrival in sorted(arrivals, key=lambda each: (each.emptied is not None, -each.facts.rows)):
        shapes.setdefault(_shape(arrival.facts), []).append(arrival)
    known = {_shape(facts) for facts in held}

    def trust(files: list[Delivery]) -> tuple[int, ...]:
        facts, rows = files[0].facts, _rows(files)
        has_reports = rows >= _FEW_ROWS and facts.dated_by == "column"
        is_series = len(files) >= _SERIES
        return _shape(facts) in known, min(rows, _FEW_ROWS), has_reports, is_series, rows

    first, *others = groups = sorted(shapes.values(), key=trust, reverse=True)
    if held or first[0].facts.dated_by == "column" or len(first) >= _SERIES:
        return groups
    # Of two lone files, the longer may be old counts, and the one dated by its name a stray.
    is_contested = first[0].facts.dated_by is None and any(
        files[0].facts.dated_by and _rows(files) >= _FEW_ROWS for files in others
    )
    return [] if is_contested else groups


def _shape(facts: FileFacts) -> object:
    return facts.kind, facts.spacing, facts.columns, tuple(facts.read_from.values())


def _rows(files: list[Delivery]) -> int:
    return sum(file.facts.rows for file in files)
