"""Long work, in other processes: pages stay quick, and it can be stopped."""

import json
import os
import signal
import subprocess
import sys
import threading
import time
from collections import defaultdict
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Literal

from atalaia.web.scratch import Scratch, remove

Status = Literal["waiting", "running", "done", "failed", "cancelled"]
Process = subprocess.Popen[bytes]
_AT_ONCE, _KEPT = 3, 60  # jobs
_LIGHT_SECONDS = 20
_MOST_NOTES = 300
_GRACE_SECONDS = 3  # to tidy up in, once cancelled


@dataclass(frozen=True)
class Order:
    """Two that are equal are one job, so a second click doubles nothing."""

    task: str  # a function in work/, like `reading:preview`
    arguments: dict[str, Any]
    language: str
    back: str  # the page to return to
    queue: str = ""  # jobs of one queue take turns
    uploads: tuple[str, ...] = ()
    lasts: bool = False  # once done, it is never done again
    command: str = ""  # that does the same in a terminal


@dataclass(eq=False)
class Job:
    order: Order
    folder: Path  # for its results
    status: Status = "waiting"
    began: float = field(default_factory=time.monotonic)
    step: str = "waiting"
    share: float | None = None
    notes: list[str] = field(default_factory=list)
    result: dict[str, Any] = field(default_factory=dict)
    error: str | None = None
    process: Process | None = None
    is_cancelled: bool = False

    @property
    def id(self) -> str:
        return self.folder.name

    @property
    def address(self) -> str:
        return f"/jobs/{self.id}"

    @property
    def is_active(self) -> bool:
        return self.status in ("waiting", "running")


class Jobs:
    def __init__(self, scratch: Scratch) -> None:
        self._scratch, self._lock = scratch, threading.Lock()
        self._all: dict[str, Job] = {}
        self._queues: dict[str, threading.Lock] = defaultdict(threading.Lock)
        self._is_closed = False
        self._room = threading.Semaphore(_AT_ONCE)
        self._spare: Process | None = _new_worker()  # so that its imports are done beforehand

    def get(self, identifier: str) -> Job | None:
        return self._all.get(identifier)

    def find(self, test: Callable[[Job], bool]) -> Job | None:
        """The latest that passes."""
        return next(filter(test, reversed(list(self._all.values()))), None)

    def uploads_in_use(self) -> set[str]:
        return {u for job in list(self._all.values()) if job.is_active for u in job.order.uploads}

    def start(self, order: Order, when_done: Callable[[], object] = tuple) -> Job:
        def is_same(job: Job) -> bool:
            is_live = job.is_active and not job.is_cancelled
            return job.order == order and (is_live or (order.lasts and job.status == "done"))

        with self._lock:
            if job := self.find(is_same):
                return job
            for old in [each for each in self._all.values() if not each.is_active][:-_KEPT]:
                remove(self._all.pop(old.id).folder)
            job = Job(order, self._scratch.new_folder())
            self._all[job.id], turn = job, self._queues[order.queue or job.id]
        threading.Thread(target=self._run, args=(job, turn, when_done), daemon=True).start()
        return job

    def cancel(self, job: Job) -> None:
        with self._lock:
            job.is_cancelled, process = True, job.process
            if job.status == "waiting":
                job.status = "cancelled"
        if process is not None:
            _stop(process)

    def close(self) -> None:
        with self._lock:
            spare, self._spare, self._is_closed = self._spare, None, True
        for job in list(self._all.values()):
            self.cancel(job)
        if spare is not None:
            spare.kill()
            spare.communicate()

    def _run(self, job: Job, turn: threading.Lock, when_done: Callable[[], object]) -> None:
        with turn, self._room:
            with self._lock:
                if job.is_cancelled:
                    return
                is_ready = self._spare is not None and self._spare.poll() is None
                process = self._spare if self._spare and is_ready else _new_worker()
                job.process, job.status, self._spare = process, "running", None
            began, finished = time.monotonic(), _follow(job, process)
            is_done = finished and job.error is None
            self._put_back(job, process, is_done and time.monotonic() - began < _LIGHT_SECONDS)
            remove(job.folder / "temporary")
        if is_done:
            when_done()
        job.status = "done" if is_done else "cancelled" if job.is_cancelled else "failed"

    def _put_back(self, job: Job, process: Process, is_sound: bool) -> None:
        """A worker is kept for the next job, unless this one may have left it large or unsound."""
        with self._lock:
            job.process = None
            if self._spare is None and not self._is_closed:
                self._spare = process if is_sound and not job.is_cancelled else _new_worker()
            if self._spare is process:
                return
        with suppress(OSError):
            process.communicate()  # the end of its orders ends it


def _new_worker() -> Process:
    """What it writes to standard error could be a file's cells, and is dropped."""
    apart: dict[str, Any] = {"start_new_session": True}
    if sys.platform == "win32":
        flags = subprocess.CREATE_NEW_PROCESS_GROUP | subprocess.CREATE_NO_WINDOW
        apart = {"creationflags": flags | subprocess.BELOW_NORMAL_PRIORITY_CLASS}
    return subprocess.Popen(
        [sys.executable, "-P", "-m", "atalaia.web.work"],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        stderr=subprocess.DEVNULL,
        **apart,
    )


def _follow(job: Job, process: Process) -> bool:
    """Gives it the order, and takes in its news. Returns whether it got to the end."""
    assert process.stdin is not None
    assert process.stdout is not None
    order = job.order
    request = {"task": order.task, "language": order.language, "folder": str(job.folder)}
    with suppress(OSError):
        process.stdin.write(json.dumps(request | {"arguments": order.arguments}).encode() + b"\n")
        process.stdin.flush()
        for line in process.stdout:
            news = json.loads(line) if line.endswith(b"\n") else {}
            if "note" in news and len(job.notes) < _MOST_NOTES:
                job.notes.append(news["note"])
            job.step, job.share = news.get("step", job.step), news.get("share", job.share)
            if "project" in news:
                job.result = {"project": news["project"]}
            if "result" in news:
                job.result, job.error = job.result | news["result"], news.get("error")
                return True
    return False


def _stop(process: Process) -> None:
    """With any processes that it has started. A register is whole however it ends."""
    if process.poll() is not None:
        return
    if sys.platform == "win32":
        command = ["taskkill", "/pid", str(process.pid), "/t", "/f"]
        subprocess.run(command, capture_output=True, check=False)
    else:
        with suppress(ProcessLookupError):
            os.killpg(process.pid, signal.SIGINT)
            try:
                process.wait(_GRACE_SECONDS)
            except subprocess.TimeoutExpired:
                os.killpg(process.pid, signal.SIGKILL)
