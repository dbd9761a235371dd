import errno
import io
import os
import shutil
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import polars as pl
import pytest
from hypothesis import settings

from atalaia.cli.app import main
from atalaia.core import files
from atalaia.core.calendars import Calendar
from atalaia.simulate.reporting import office_hazards, report

SHARED_DATA = Path(__file__).parents[2] / "shared" / "data"

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=60, database=None)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def unavailable():
    """Skips a test for want of something outside the project; in CI, fails it."""
    return pytest.fail if os.environ.get("CI") else pytest.skip


@pytest.fixture(scope="session")
def shared(unavailable):
    if not SHARED_DATA.is_dir():
        unavailable("the real data are not in ../shared/data; the project may not ship them")
    return SHARED_DATA


@dataclass
class Outcome:
    code: int
    out: str
    err: str

    @property
    def table(self):
        assert self.code == 0, self.err
        return pl.read_csv(io.StringIO(self.out), try_parse_dates=True, infer_schema_length=None)


@pytest.fixture
def cli(capsys):
    """Runs the command line in this process."""

    def run(*arguments):
        capsys.readouterr()
        with pytest.raises(SystemExit) as stop:
            main([str(argument) for argument in arguments])
        return Outcome(stop.value.code, *capsys.readouterr())

    return run


@pytest.fixture
def in_use(monkeypatch):
    """By path, how many more times it is denied to all, as on Windows while Excel has it open."""
    denials = {}

    def deny(method):
        usual = getattr(Path, method)

        def denying(path, *others, **options):
            for each in (path, *others):
                if denials.get(each, 0) > 0:
                    denials[each] -= 1
                    raise PermissionError(errno.EACCES, "Permission denied", str(each))
            return usual(path, *others, **options)

        monkeypatch.setattr(Path, method, denying)

    for method in ("open", "replace", "unlink"):
        deny(method)
    monkeypatch.setattr(files, "_PAUSES", (0, 0))
    return denials


@pytest.fixture(scope="session")
def feed():
    """Simulated reports, future ones included, from offices that close on Portugal's holidays."""

    def simulate(level=200.0, days=240, last="2024-10-15", seed=1, hazards=None):
        rng = np.random.default_rng(seed)
        dates = np.datetime64(last) - np.arange(days)[::-1]
        usual = office_hazards(dates, Calendar("PT"))
        chances = usual if hazards is None else np.tile(np.array(hazards, float), (days, 1))
        return report(dates, rng.poisson(level, days), chances, rng)

    return simulate


@pytest.fixture(scope="session")
def browser(unavailable):
    from playwright.sync_api import sync_playwright

    chromium = shutil.which("chromium") or shutil.which("chromium-browser")
    if chromium is None:
        unavailable("Chromium is not installed, and the pages are tested in it")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=chromium)


@pytest.fixture
def open_page(browser):
    """Opens a page once its charts are drawn. It must log nothing and ask for nothing else."""
    contexts, complaints = [], []

    def open_(path, width=1100, height=800, scripts=True):
        viewport, address = {"width": width, "height": height}, path.resolve().as_uri()
        contexts.append(browser.new_context(viewport=viewport, java_script_enabled=scripts))
        contexts[-1].set_offline(True)
        page = contexts[-1].new_page()
        page.on("console", lambda message: complaints.append(message.text))
        page.on("pageerror", lambda error: complaints.append(str(error)))
        page.on("request", lambda asked: asked.url == address or complaints.append(asked.url))
        page.goto(address)
        if scripts:
            page.wait_for_function("() => !document.querySelector('.chart:not(.redrawn)')")
        return page

    yield open_
    for context in contexts:
        context.close()
    assert complaints == []


@pytest.fixture(scope="session")
def save(tmp_path_factory):
    """Writes text or bytes over the last file of that name."""
    folder = tmp_path_factory.mktemp("files")

    def write(content, name="table.csv"):
        path = folder / name
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    return write
