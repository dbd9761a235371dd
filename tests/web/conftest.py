import html
import re
import subprocess
import sys
import time
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

import httpx
import numpy as np
import polars as pl
import pytest

PATIENCE = 120  # seconds: only a hang takes so long


@dataclass
class Served:
    """An app that the test has started, and its user."""

    root: Path
    link: str
    process: subprocess.Popen
    client: httpx.Client

    @property
    def origin(self):
        return self.link.partition("/?")[0]

    def upload(self, content, name="deaths.csv"):
        return self.client.put("/files", params={"name": name}, content=content).json()["id"]

    def settled(self, response):
        """The page, once its job has ended."""
        if "data-job" not in response.text:
            return response
        self.until(lambda: "data-job" not in self.client.get(response.url).text)
        return self.client.get(response.url)

    def do(self, address, **form):
        return self.settled(self.client.post(address, data=form))

    def read(self, upload, **answers):
        return self.settled(self.client.get(f"/files/{upload}", params=answers))

    def temporary_files(self):
        scratch = self.root.glob(".atalaia-app-*/**/*")
        return [path for path in scratch if path.is_file() and path.name != "lock"]

    @staticmethod
    def until(condition):
        deadline = time.monotonic() + PATIENCE
        while not condition():
            assert time.monotonic() < deadline
            time.sleep(0.1)

    @staticmethod
    def text(response):
        return " ".join(html.unescape(re.sub(r"<[^>]*>", " ", response.text)).split())


@pytest.fixture(scope="session")
def serving():
    @contextmanager
    def start(root, *options):
        command = [sys.executable, "-m", "atalaia", "serve", root, "--port=0", "--no-browser"]
        pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "encoding": "utf-8"}
        process = subprocess.Popen([*command, *options], **pipes)
        try:
            link = process.stdout.readline().strip()
            settings = {"follow_redirects": True, "timeout": PATIENCE, "trust_env": False}
            with httpx.Client(base_url=link.partition("/?")[0], **settings) as client:
                client.get(link)
                yield Served(root, link, process, client)
        finally:
            process.terminate()
            process.wait(PATIENCE)

    return start


@pytest.fixture(scope="session")
def app(serving, tmp_path_factory):
    with serving(tmp_path_factory.mktemp("app") / "projects") as served:
        yield served


@pytest.fixture(scope="session")
def weeks():
    """Simulated deaths in two regions, up to the week of 23 December 2019."""
    dates = np.arange("2016-01-04", "2019-12-30", 7, "datetime64[D]")
    rng = np.random.default_rng(0)
    return pl.concat(
        pl.DataFrame({"date": dates, "region": name, "deaths": rng.poisson(level, len(dates))})
        for name, level in (("North", 200), ("<img src=x>South", 90))
    )


@pytest.fixture(scope="session")
def line_list():
    """Simulated people. Days of a month up to the 12th leave the order of the dates open."""
    rng = np.random.default_rng(1)
    rows = [
        f"Secreto{n};{n % 12 + 1:02}/{n // 12 % 12 + 1:02}/2023;{sex};{rng.integers(95)}"
        for n, sex in enumerate(rng.choice(["F", "M"], 720))
    ]
    rows[5] = "Secreto5;Secreta Silva;F;80"
    return "\n".join(["nome;data_obito;sexo;idade", *rows]).encode()
