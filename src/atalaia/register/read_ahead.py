"""Parsing the files of a large ingest on every core, with the outcome that one core would give."""

import logging
import multiprocessing
import os
import threading
from collections.abc import Callable, Iterator, Mapping, Sequence
from concurrent.futures import Future
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from typing import Any

from atalaia.core.bad_files import FAILURES, held_notes
from atalaia.core.language import current_language, speaking
from atalaia.core.notes import LOG
from atalaia.core.parallel import interrupts_held, prepare_worker
from atalaia.register.delivery import Delivery, IngestOptions, prepare
from atalaia.register.manifest import Receipt

_FEWEST_FILES = 100  # fewer are read before a process has started
_MOST_BYTES = 2**22  # a larger file has Polars's threads, and needs the memory to itself
_MOST_WORKERS = 8  # more would outrun the one process that stores the batches
_FILES_PER_TASK = 8
_ONE_THREAD = dict.fromkeys(("POLARS_MAX_THREADS", "OPENBLAS_NUM_THREADS"), "1")


@dataclass(frozen=True)
class _Parsed:
    delivery: Delivery
    notes: list[tuple[int, object]]  # each with its level
    spellings: dict[str, str]


class ReadAhead:
    """What workers make of files, each known by its place among those of the ingest."""

    def __init__(self) -> None:
        self.tasks: dict[int, Future[dict[int, _Parsed]]] = {}

    def take(self, place: int, spellings: dict[str, str]) -> Delivery | None:
        """As `prepare` would now, with its notes. None if the caller must read the file itself."""
        task = self.tasks.pop(place, None)
        if task is None or task.exception() or (parsed := task.result().get(place)) is None:
            return None
        if any(spellings.get(key, name) != name for key, name in parsed.spellings.items()):
            return None  # an earlier file has since settled how a column is spelt
        spellings |= parsed.spellings
        for level, note in parsed.notes:
            LOG.log(level, note)
        return parsed.delivery


@contextmanager
def reading_ahead(
    files: Mapping[int, tuple[Any, Receipt]],
    terms: IngestOptions,
    key: Callable[[], bytes],
    spellings: dict[str, str],
) -> Iterator[ReadAhead]:
    ahead = ReadAhead()
    small = [(place, *file) for place, file in files.items() if _is_small(file[0])]
    if len(small) < _FEWEST_FILES or (workers := _workers()) < 2:
        yield ahead
        return
    import loky

    shared, pool = (terms, key(), dict(spellings), current_language()), None
    lifeline, held_open = multiprocessing.Pipe(duplex=False)
    try:
        with suppress(Exception):  # where no process can be started, this one reads them all
            pool = loky.ProcessPoolExecutor(
                workers, initializer=_start_worker, initargs=(lifeline,), env=_ONE_THREAD
            )
            for start in range(0, len(small), _FILES_PER_TASK):
                some = small[start : start + _FILES_PER_TASK]
                with interrupts_held():
                    task = pool.submit(_parse, some, *shared)
                ahead.tasks |= {place: task for place, _, _ in some}
        yield ahead
    finally:
        if pool is not None:
            pool.shutdown(kill_workers=True)
        held_open.close()
        lifeline.close()


def _workers() -> int:
    import loky

    return min(int(loky.cpu_count()), _MOST_WORKERS)


def _is_small(source: Any) -> bool:
    with suppress(OSError):
        return isinstance(source, str | os.PathLike) and os.stat(source).st_size <= _MOST_BYTES  # noqa: PTH116
    return False


def _start_worker(lifeline: Any) -> None:
    def end_with_parent() -> None:
        with suppress(EOFError, OSError):
            lifeline.recv()
        os._exit(1)

    prepare_worker()
    LOG.setLevel(logging.INFO)
    # A parent that is killed cannot end its workers, which hold health data and the key.
    threading.Thread(target=end_with_parent, daemon=True).start()


def _parse(
    files: Sequence[tuple[int, Any, Receipt]],
    terms: IngestOptions,
    key: bytes,
    spellings: dict[str, str],
    language: str,
) -> dict[int, _Parsed]:
    """A file that fails is left out, so that its error is raised where it is handled."""
    parsed = {}
    for place, source, receipt in files:
        own = dict(spellings)
        with suppress(*FAILURES), speaking(language), held_notes() as notes:
            delivery = prepare(source, receipt, terms, key, own)
            parsed[place] = _Parsed(delivery, [(note.levelno, note.msg) for note in notes], own)
    return parsed
