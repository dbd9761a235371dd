"""What would fail on Windows, as far as Linux can show it."""

import ast
import os
import re
import subprocess
import sys
from pathlib import Path

import polars as pl
import pytest

ROOT = Path(__file__).parents[1]
TEXT_MODE = re.compile(r"[rwxa]t?\+?")


def lacks_encoding(call):
    name = ast.unparse(call.func).rpartition(".")[2]
    given = {each.arg: each.value for each in call.keywords}
    is_method = isinstance(call.func, ast.Attribute)
    if "encoding" in given:
        return False
    if name == "open":
        mode = [*call.args[not is_method :], given.get("mode")][0]
        if mode is None:  # our blobs open as bytes
            return not is_method or not re.search(r"\b(self|outer|blob)\.open", ast.unparse(call))
        return bool(TEXT_MODE.fullmatch(str(getattr(mode, "value", ""))))
    if is_method and name in ("read_text", "write_text"):
        return len(call.args) < (1 if name == "read_text" else 2)
    return ast.unparse(given.get("text", ast.Constant(False))) == "True"


@pytest.mark.parametrize(
    ("code", "lacks"),
    [
        ("(a / 'b').read_text()", True),
        ("a.write_text(b)", True),
        ("a.open()", True),
        ("a.open('a')", True),
        ("open(a, mode='w')", True),
        ("subprocess.run(a, text=True)", True),
        ("a.write_text(b, 'utf-8')", False),
        ("open(a, 'rb')", False),
        ("a.open(encoding='utf-8')", False),
    ],
)
def test_an_implicit_encoding_is_recognised(code, lacks):
    assert lacks_encoding(ast.parse(code).body[0].value) == lacks


def test_no_text_is_read_or_written_in_the_system_s_encoding():
    """Ruff's rule for this misses any path whose type it cannot tell, which is most."""
    found = [
        f"{path.relative_to(ROOT)}:{node.lineno}"
        for folder in ("src", "tests", "benchmarks", "docs")
        for path in (ROOT / folder).rglob("*.py")
        for node in ast.walk(ast.parse(path.read_bytes()))
        if isinstance(node, ast.Call) and lacks_encoding(node)
    ]
    assert found == []


def python(*arguments, cwd, **variables):
    command = [sys.executable, *map(str, arguments)]
    environment = os.environ | {"PYTHONPATH": str(ROOT / "src")} | variables
    done = subprocess.run(command, capture_output=True, cwd=cwd, env=environment)
    assert b"Traceback" not in done.stderr, done.stderr
    return done


@pytest.fixture
def counts(tmp_path):
    text = "date,town,count\n2024-01-01,Łódź ≥,3\n2024-01-02,Łódź ≥,4\n"
    (tmp_path / "Łódź.csv").write_bytes(text.encode())
    return ["counts", "Łódź.csv", "--by", "town"]


def test_a_project_is_made_and_run_with_no_default_encoding_and_no_carriage_returns(feed, tmp_path):
    feed(days=60).write_csv(tmp_path / "deaths.csv")
    strict = "-X", "warn_default_encoding", "-W", "always::EncodingWarning", "-m", "atalaia"
    for command in (["init", "Łódź", "--from", "deaths.csv"], ["run", "Łódź", "--language", "pt"]):
        done = python(*strict, *command, cwd=tmp_path, PYTHONIOENCODING="cp850")
        assert done.returncode == 0, done.stderr
        assert not re.search(rb"src.atalaia\S+ EncodingWarning", done.stderr)
    assert done.stdout.startswith("\\u0141ód\\u017a".encode("cp850"))
    (page,) = tmp_path.glob("Łódź/bulletins/*/index.html")
    assert b"\r" not in page.read_bytes() + (tmp_path / "Łódź" / "atalaia.toml").read_bytes()


@pytest.mark.parametrize("code_page", ["cp850", "cp1252", "ascii"])
def test_any_code_page_takes_a_table_a_pipe_and_an_error(code_page, counts, tmp_path):
    def run(*arguments):
        return python(*arguments, cwd=tmp_path, PYTHONIOENCODING=code_page)

    piped = run("-m", "atalaia", *counts)
    assert piped.stdout.decode() == "town,date,count\nŁódź ≥,2024-01-01,3\nŁódź ≥,2024-01-02,4\n"
    on_terminal = "import sys, atalaia.cli.app as a; sys.stdout.isatty = lambda: True; a.main()"
    shown = run("-c", on_terminal, *counts)
    assert (shown.returncode, b"\\u2265" in shown.stdout) == (0, True)
    refused = run("-m", "atalaia", "counts", "≥.csv")
    assert (refused.returncode, b"Error: " in refused.stderr) == (2, True)


def test_a_command_runs_with_no_streams_as_under_pythonw(counts, tmp_path):
    script = "import sys, atalaia.cli.app as a; sys.stdout = sys.stderr = None; a.main()"
    assert python("-c", script, *counts, cwd=tmp_path).returncode == 0


UNGUARDED = """
import sys
import loky
from atalaia.core import parallel

print("started", flush=True)
loky.cpu_count, parallel._WORTH_PROCESSES = lambda: 2, -1
print(parallel.map_blocks(pow, 2, [1, 2, 3], "Powers"))
"""


@pytest.mark.parametrize("has_streams", [True, False])
def test_workers_do_not_run_the_script_again_and_need_no_streams(has_streams, tmp_path):
    (tmp_path / "script.py").write_text(UNGUARDED, "utf-8")
    if not has_streams:
        site = "import sys\nif 'script.py' not in sys.orig_argv: sys.stderr = None"
        (tmp_path / "sitecustomize.py").write_text(site, "utf-8")
    paths = os.pathsep.join(map(str, (tmp_path, ROOT / "src")))
    done = python("script.py", cwd=tmp_path, PYTHONPATH=paths)
    assert done.stdout.splitlines() == [b"started", b"[2, 4, 8]"]


def test_times_with_a_zone_are_read_with_no_database_of_zones(tmp_path):
    moments = pl.Series(["2024-01-02T01:00Z", "2024-01-03T01:00Z"]).str.to_datetime(time_zone="UTC")
    local = moments.dt.convert_time_zone("America/Sao_Paulo")
    pl.DataFrame({"date": local}).write_parquet(tmp_path / "deaths.parquet")
    script = "import sys; sys.modules['tzdata'] = None; import atalaia.cli.app as a; a.main()"
    done = python("-c", script, "counts", "deaths.parquet", cwd=tmp_path, PYTHONTZPATH="")
    assert done.stdout == b"date,count\n2024-01-01,1\n2024-01-02,1\n"
