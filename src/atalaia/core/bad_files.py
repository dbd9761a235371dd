"""Finding, among files that fail together, those that are to blame."""

import errno
import logging
import threading
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import TypeVar

from polars.exceptions import PanicException

from atalaia.core.errors import JointFault, StorageError
from atalaia.core.notes import LOG

T = TypeVar("T")
FAILURES = (Exception, PanicException)  # a panic in Polars is no Exception


def blamed(error: BaseException) -> BaseException:
    """The error, as a file's fault. One that is the register's or the disk's is raised again."""
    causes = (error, error.__cause__, error.__context__)
    is_full = any(isinstance(each, OSError) and each.errno == errno.ENOSPC for each in causes)
    if is_full or isinstance(error, StorageError):
        raise error
    # Its frames would keep the file's whole table in memory.
    return error.with_traceback(None)


def without_bad_files(
    items: Sequence[T],
    attempt: Callable[[list[T]], object],
    feed_first: Callable[[], Sequence[Sequence[T]]],
) -> list[tuple[T, BaseException]]:
    """Attempts all the items, or failing that as many as go together. Returns the others.

    `feed_first` groups the items: of two that clash, the earlier stays. With no groups, none does.
    The last attempt is with those that stay, if any do, and only its notes are logged.
    """
    notes: list[logging.LogRecord] = []

    def failure_of(some: list[T]) -> BaseException | None:
        try:
            with held_notes() as held:
                attempt(some)
        except FAILURES as error:
            return blamed(error)
        notes[:] = held
        return None

    def admit(group: Sequence[T]) -> None:
        if (error := failure_of([*kept, *group])) is None:
            kept.extend(group)
        elif len(group) == 1 or isinstance(error, JointFault):
            bad.extend((item, error) for item in group)
        else:
            admit(group[: len(group) // 2])
            admit(group[len(group) // 2 :])

    if (failure := failure_of(list(items))) is None:
        for note in notes:
            LOG.handle(note)
        return []
    kept: list[T] = []
    bad: list[tuple[T, BaseException]] = []
    if not (groups := feed_first()):
        return [(item, failure) for item in items]
    for group in groups:
        admit(group)
    if kept:
        attempt(kept)
    return bad


@contextmanager
def held_notes() -> Iterator[list[logging.LogRecord]]:
    """Collects what this thread logs, in place of showing it."""
    held: list[logging.LogRecord] = []
    thread = threading.get_ident()

    def passes(record: logging.LogRecord) -> bool:
        if record.thread == thread:
            held.append(record)
        return record.thread != thread

    LOG.addFilter(passes)
    try:
        yield held
    finally:
        LOG.removeFilter(passes)
