"""The same blocks of work on one core, on all of them, or on a Dask cluster."""

import pickle
import signal
import sys
import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from contextvars import ContextVar
from functools import partial
from importlib.metadata import version
from typing import Any, TypeVar

from atalaia.core.errors import InputError
from atalaia.core.notes import recognised, spoken
from atalaia.core.progress import is_watched, reached
from atalaia.core.streams import make_streams_safe
from atalaia.core.version import __version__

Shared = TypeVar("Shared")
Block = TypeVar("Block")
Result = TypeVar("Result")

_WORTH_PROCESSES = 6.0  # seconds of work left; each new process takes one or two to start
_WORKER_WAIT = 30  # seconds
_scheduler: ContextVar[str | None] = ContextVar("scheduler", default=None)


@contextmanager
def scheduled_on(address: str | None) -> Iterator[None]:
    """Within it, blocks go to the Dask scheduler at `address`, if there is one."""
    token = _scheduler.set(address)
    try:
        yield
    finally:
        _scheduler.reset(token)


def map_blocks(
    work: Callable[[Shared, Block], Result],
    shared: Shared,
    blocks: Sequence[Block],
    label: str,
    *,
    large_arrays: bool = False,
) -> list[Result]:
    """`work` is a module's function of its arguments alone, so where it runs changes nothing.

    Work on `large_arrays` leaves the interpreter free, so threads serve it, and start at once.
    """
    if (address := _scheduler.get()) is not None:
        results = _on_dask(address, work, shared, blocks)
    else:
        results = (_in_threads if large_arrays else _in_processes)(work, shared, blocks)
    return list(tracked(results, label, len(blocks)))


def _in_threads(
    work: Callable[[Shared, Block], Result], shared: Shared, blocks: Sequence[Block]
) -> Iterator[Result]:
    if len(blocks) == 1:
        yield work(shared, blocks[0])
        return
    import loky

    with ThreadPoolExecutor(loky.cpu_count()) as pool:
        yield from pool.map(partial(work, shared), blocks)


def _in_processes(
    work: Callable[[Shared, Block], Result], shared: Shared, blocks: Sequence[Block]
) -> Iterator[Result]:
    """In this one, until the work left is seen to be worth starting others."""
    import loky

    for done, block in enumerate(blocks, start=1):
        started = time.perf_counter()
        yield work(shared, block)
        left = blocks[done:]
        cores = min(loky.cpu_count(), len(left))
        if cores > 1 and (time.perf_counter() - started) * len(left) > _WORTH_PROCESSES:
            # Unlike the standard pool, loky does not run the user's script again in each process.
            pool = loky.ProcessPoolExecutor(cores, initializer=prepare_worker)
            try:
                with interrupts_held():
                    tasks = [pool.submit(work, shared, each) for each in left]
                yield from (task.result() for task in tasks)
            finally:
                pool.shutdown(kill_workers=True)
            return


@contextmanager
def interrupts_held() -> Iterator[None]:
    """Workers that start within it inherit the hold, so Ctrl-C cannot break their imports."""
    if sys.platform == "win32":
        yield
        return
    from multiprocessing import resource_tracker

    resource_tracker.ensure_running()  # its start would lift the hold
    before = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, before)


def prepare_worker() -> None:
    make_streams_safe()  # loky's fault handler needs a standard error
    # On Ctrl-C the parent ends its workers, which would otherwise each print a traceback.
    signal.signal(signal.SIGINT, signal.SIG_IGN)


def _on_dask(
    address: str, work: Callable[[Shared, Block], Result], shared: Shared, blocks: Sequence[Block]
) -> Iterator[Result]:
    try:
        from distributed import Client
    except ImportError:
        raise InputError("core.no_dask") from None
    try:
        client: Any = Client(address, timeout=10, set_as_default=False)  # type: ignore[no-untyped-call]
    except (OSError, ValueError) as error:
        raise InputError("core.no_scheduler", address=address, error=error) from None
    with client:
        _require_workers(client, address)
        # A task and not scattered data, so that it can be made again if its worker dies.
        held = client.submit(pickle.loads, pickle.dumps(shared), pure=False)
        tasks = [client.submit(work, held, block, pure=False) for block in blocks]
        yield from (task.result() for task in tasks)


def _require_workers(client: Any, address: str) -> None:
    try:
        client.wait_for_workers(1, timeout=_WORKER_WAIT)
    except TimeoutError:
        raise InputError("core.no_workers", address=address) from None
    versions = client.run(version, "atalaia", on_error="return")
    if unlike := [worker for worker, found in versions.items() if found != __version__]:
        raise InputError("core.unlike_worker", worker=unlike[0], version=__version__)


T = TypeVar("T")


def tracked(items: Iterable[T], label: str, total: int) -> Iterable[T]:
    """With no front end listening, a Python on a terminal gets a bar of its own."""
    if total < 2:
        return items
    shown = spoken(recognised(label, "core.term_"))
    if is_watched() or sys.stderr is None or not sys.stderr.isatty():
        return _told(items, shown, total)
    from rich.console import Console
    from rich.progress import track

    return track(items, shown, total, console=Console(stderr=True), transient=True)


def _told(items: Iterable[T], part: str, total: int) -> Iterator[T]:
    for done, item in enumerate(items, start=1):
        yield item
        reached(done / total, part)
