"""The bulletin knows the analyses only through their contributions."""

import json
import textwrap

import pytest

from atalaia import analyses
from atalaia.analyses.heat.contribution import write_demo_heat
from atalaia.project.diseases import write_demo_disease
from atalaia.project.run import run

SETTINGS = """version = 1
[heat]
model = "heat-model.json"
[coverage]
table = "coverage.csv"
[[disease]]
name = "Simulated gastroenteritis"
"""
HEADINGS = {
    "nowcast": "Are the reports coming in?",
    "excess": "<h2>Total</h2>",
    "heat": '<div id="heat">',
    "completeness": '<div id="coverage">',
    "season": '<div id="season_simulated-gastroenteritis">',
    "detect": '<div id="diseases">',
}


@pytest.fixture(scope="module")
def project(tmp_path_factory, feed):
    folder = tmp_path_factory.mktemp("project")
    (folder / "inbox").mkdir()
    feed(days=60, last="2026-07-21").write_csv(folder / "inbox" / "deaths.csv")
    (folder / "coverage.csv").write_text("year,coverage\n2025,90\n2026,90\n", "utf-8")
    (folder / "atalaia.toml").write_text(SETTINGS, "utf-8")
    write_demo_heat(folder)
    write_demo_disease(folder)
    return folder


@pytest.mark.parametrize("name", HEADINGS)
def test_each_chapter_stands_alone(project, monkeypatch, name):
    monkeypatch.setattr(analyses, "ANALYSES", (name,))
    page = run(project, as_of="2026-07-21").read_text(encoding="utf-8")
    assert [each for each, heading in HEADINGS.items() if heading in page] == [name]


def test_a_new_analysis_is_one_folder_and_one_line(project, tmp_path, monkeypatch, cli):
    files = {
        "__init__": "",
        "function": """
            from atalaia.analyses.common.inputs import load

            def busiest(source, *, days=1, **options):
                return load(source, options)[0].events.frame.sort("count").tail(days)
        """,
        "commands": """
            from atalaia.analyses.common.commands import Command
            from atalaia.analyses.common.options import Option

            OWN = {"days": Option("N", "How many.", int)}
            COMMANDS = [Command("busiest", "The most.", "busiest.function:busiest", options=OWN)]
        """,
        "contribution": """
            from atalaia.analyses.common.chapter import Chapter, Place, Topic
            from atalaia.analyses.common.edition import Contribution

            TOPIC = Topic("busiest", "Busy.", "watch")
            CONTRIBUTION = Contribution(lambda _: Chapter({Place.BODY: "<b>"}, topic=TOPIC))
        """,
    }
    (tmp_path / "busiest").mkdir()
    for name, text in files.items():
        (tmp_path / "busiest" / f"{name}.py").write_text(textwrap.dedent(text), "utf-8")
    monkeypatch.setattr(analyses, "__path__", [*analyses.__path__, str(tmp_path)])
    monkeypatch.setattr(analyses, "ANALYSES", ("busiest",))

    assert cli("busiest", project / "inbox" / "deaths.csv", "--days", "3").table.height == 3
    page = run(project, as_of="2026-07-21")
    assert '<div id="busiest">&lt;b&gt;</div>' in page.read_text(encoding="utf-8")
    summary = json.loads(page.with_name("summary.json").read_bytes())
    assert (summary["tone"], summary["topics"]["busiest"]["text"]) == ("watch", "Busy.")
