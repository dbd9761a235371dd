"""Runs the examples in the manual, and checks the results that it quotes."""

import glob
import logging
import re
import shlex
import shutil
from email.message import EmailMessage
from pathlib import Path

import polars as pl
import pytest

import atalaia

ROOT = Path(__file__).parents[1]
PAGES = {page.stem: page for page in sorted([ROOT / "README.md", *ROOT.glob("docs/*.md")])}
STEP = re.compile(
    r"^```(?P<language>\w+)\n(?P<block>(?s:.*?))^```"
    r"|^    (?P<indented>atalaia .*)"
    r"|^(?P<result>(?:\| `\w+` )+\|\n\|-.*\n(?:\|.*\n)+)",
    re.MULTILINE,
)


def steps(page):
    """Commands, Python and quoted results, in order. A `text` block is not for running.

    A table whose headings are all in backticks quotes the result of the command before it.
    """
    for found in STEP.finditer(page.read_text(encoding="utf-8").replace("\\\n", " ")):
        if found["result"]:
            yield "result", found["result"]
        elif found["language"] == "python":
            yield "python", found["block"]
        elif found["language"] != "text":
            for line in re.findall(r"(?m)^atalaia (.*)", found["block"] or found["indented"]):
                yield "command", line


def agrees(quoted, value):
    """A fraction may differ by its rounding. Years, counts and words must be the same."""
    if isinstance(value, float) and quoted:
        return abs(float(quoted) - value) <= 0.51 * 10 ** -len(quoted.partition(".")[2])
    return quoted.lower() == ("" if value is None else str(value).lower())


def check_result(quoted, table):
    names, _, *rows = (
        [cell.strip(" `") for cell in line.split("|")[1:-1]] for line in quoted.splitlines()
    )
    actual = table.select(names).rows()
    for row in rows:
        alike = [each for each in actual if agrees(row[0], each[0])]
        assert any(all(map(agrees, row, each)) for each in alike), f"{row} is not in {alike[-9:]}"


def deliveries(feed, _):
    Path("inbox").mkdir()
    reports = feed(20, 30, "2024-03-20").with_columns(region=pl.lit("N"))
    is_early = pl.col("report_date") < pl.date(2024, 3, 18)
    reports.filter(is_early).write_csv("inbox/first.csv")
    reports.filter(~is_early).write_csv("inbox/wrong_file.csv")


def exports(_, shared):
    """Real files where the examples' columns are in them; else simulated ones of the same kind."""
    real = {
        "DENGBR23.dbf": "sinan_dengue_rio_linelist_export.csv",
        "sinannet_cnv_denguebbr.csv": "tabnet_dengue_state_by_year.csv",
        "resaved.csv": "tabnet_tb_2019_state_by_month.csv",
        "days_by_year.csv": "evm_daily_by_year_2022-07-05.csv",
        "days_by_age.csv": "evm_daily_by_age_2018.csv",
        "infodengue.csv": "infodengue_foz_do_iguacu.csv",
    }
    for name, source in real.items():
        shutil.copy(shared() / "raw" / source, name)
    days = [f"{day}032020" for day in range(13, 29)]
    sim = pl.DataFrame({"DTOBITO": days, "IDADE": "470", "SEXO": "1", "CAUSABAS": "I219"})
    sim.write_csv("DOSP2020.dbc")
    sim.write_excel("deaths.xlsx")
    Path("population.csv").write_text(
        "year,age,population\n" + "".join(f"2020,{age},900\n" for age in range(100)), "utf-8"
    )
    Path("by_year_and_week.csv").write_text(
        "year,week,cases\n2020,52,4\n2020,53,2\n2021,1,5\n", "utf-8"
    )
    records = "".join(
        f"<o><NumeroAssento>{n}</NumeroAssento><DataObito>2024-03-1{n}</DataObito></o>"
        for n in range(3)
    )
    message = EmailMessage()
    message["Date"] = "Fri, 15 Mar 2024 08:00:00 +0000"
    message.add_attachment(f"<obitos>{records}</obitos>".encode(), "text", "xml", filename="o.xml")
    Path("message.eml").write_bytes(message.as_bytes())


def field_files(*_):
    shutil.copytree(ROOT / "tests" / "read" / "field", ".", dirs_exist_ok=True)


# The pages about the reader's own files need stand-ins for them. The others use `atalaia examples`.
STAND_INS = {"register": deliveries, "input": exports, "tables": field_files}
SEQUELS = {"tutorial": ["project"]}  # pages that go on in the same folder
FIRST_PAGES = [
    name
    for name, page in PAGES.items()
    if any(steps(page)) and not any(name in later for later in SEQUELS.values())
]


@pytest.mark.parametrize("name", FIRST_PAGES)
def test_the_examples_run_as_quoted(name, cli, feed, request, tmp_path, monkeypatch, caplog):
    monkeypatch.chdir(tmp_path)
    caplog.set_level(logging.INFO, "atalaia")  # so that the level is put back after an example
    if name in STAND_INS:
        STAND_INS[name](feed, lambda: request.getfixturevalue("shared"))
    else:
        cli("examples")
    for page in [name, *SEQUELS.get(name, [])]:
        for kind, text in steps(PAGES[page]):
            if kind == "command":
                words = shlex.split(text, comments=True)
                outcome = cli(*(each for w in words for each in sorted(glob.glob(w)) or [w]))  # noqa: PTH207
                assert outcome.code == 0, f"atalaia {text}\n{outcome.err}"
            elif kind == "result":
                check_result(text, outcome.table)
            else:
                exec(text, {"atalaia": atalaia})


@pytest.mark.parametrize("name", PAGES)
def test_links_lead_somewhere(name):
    page = PAGES[name]
    links = re.findall(r'(?:\]\(|src=")(?!http)([^)#"]*)#?([^)"]*)', page.read_text("utf-8"))
    for path, anchor in links:
        target = page.parent / path if path else page
        assert target.is_file()
        if anchor:
            headings = re.findall(r"(?m)^#+ (.*)", target.read_text("utf-8"))
            assert anchor in [re.sub(r"[^\w -]", "", h.lower()).replace(" ", "-") for h in headings]
