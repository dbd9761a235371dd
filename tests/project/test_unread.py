"""The unattended morning: a bad file costs neither the bulletin nor the truth."""

import datetime as dt
import json
import re
from pathlib import Path

import polars as pl
import pytest

import atalaia
from atalaia.analyses.common.files import publishable
from atalaia.analyses.heat.contribution import write_demo_heat
from atalaia.project.diseases import write_demo_disease
from atalaia.register import intake
from atalaia.simulate.country import TODAY

CALM_DAY = "2024-10-04"
PDF = b"%PDF-1.7\n%\xe2\xe3\xcf\xd3\n1 0 obj\n<< /Type /Catalog >>\n\x00\x01\nendobj\n"
DISEASE = '\n[[disease]]\nname = "Simulated gastroenteritis"\n'


@pytest.fixture
def calm(project, deaths):
    return project(table=deaths.filter(pl.col("report_date") <= dt.date(2024, 10, 4)))


def summary_of(outcome):
    return json.loads(Path(outcome.out.strip()).with_name("summary.json").read_text("utf-8"))


def causes(outcome):
    return {each["file"]: each["cause"] for each in summary_of(outcome)["unread"]}


def first_box(outcome):
    page = Path(outcome.out.strip()).read_text("utf-8")
    return re.search(r'(?s)<section class="verdict.*?</section>', page)[0]


def test_bad_files_are_named_and_the_bulletin_is_made_again_as_it_was(cli, calm):
    strays = {
        "inbox/a&b minutes.pdf": PDF,
        "inbox/letter.txt": b"Dear SECRET,of SECRET street\nx,y\n",
        "inbox/list.csv": b"date,report_date\n" + b"SECRET,2024-10-04\n" * 9,
        "inbox/old.csv": b"date,count\n2020-01-01,3\n2020-01-02,4\n",
        "history/notes.pdf": PDF + b"2",
    }
    for name, content in strays.items():
        (calm / name).write_bytes(content)
    outcome = cli("run", calm)
    found, target = summary_of(outcome), Path(outcome.out.strip()).parent
    assert (outcome.code, found["as_of"], found["alert"]) == (1, CALM_DAY, True)
    assert found["headline"] == "5 files were not read, so something could be missed"
    assert causes(outcome)["inbox/old.csv"] == "clash"
    assert "a&amp;b minutes.pdf" in first_box(outcome)
    assert "history/notes.pdf" in first_box(outcome)
    assert "no column of dates was found" in first_box(outcome)
    assert "SECRET" in outcome.err
    made = {path.name: path.read_bytes() for path in target.iterdir()}
    assert not any(b"SECRET street" in each or bytes(calm) in each for each in made.values())
    assert b"SECRET" not in made["record.json"]

    for each in found["unread"]:
        (calm / each["file"]).unlink()
    again = atalaia.run(calm, remake=target / "record.json").parent
    assert {path.name: path.read_bytes() for path in again.iterdir()} == made
    mended = cli("run", calm)
    assert (mended.code, summary_of(mended)["alert"]) == (0, False)


def test_a_vanished_file_and_a_reader_s_fault_raise_after_the_bulletin(calm, monkeypatch):
    def prepare(source, *rest, real=intake.prepare):
        if source.name == "odd.csv":
            raise KeyError("SECRET")
        return real(source, *rest)

    def vanishing(source, *rest, real=intake._receipt):
        (calm / "inbox" / "gone.csv").unlink(missing_ok=True)
        return real(source, *rest)

    monkeypatch.setattr(intake, "prepare", prepare)
    monkeypatch.setattr(intake, "_receipt", vanishing)
    for name in ("odd.csv", "gone.csv"):
        (calm / "inbox" / name).write_text(name, "utf-8")
    with pytest.raises(atalaia.InputError, match="sem 2 ficheiros") as raised:
        atalaia.run(calm, language="pt")
    found = json.loads(raised.value.page.with_name("summary.json").read_text("utf-8"))
    assert found["cautions"][:2] == [
        "Não lido: inbox/gone.csv. Não foi possível abri-lo.",
        "Não lido: inbox/odd.csv. A leitura falhou de forma inesperada (KeyError).",
    ]


def test_many_bad_files_do_not_flood_the_box_or_hide_an_excess(cli, project):
    folder = project()
    for number in range(30):
        (folder / "inbox" / f"scan{number:02}.pdf").write_bytes(PDF + bytes([number]))
    outcome = cli("run", folder)
    assert summary_of(outcome)["headline"] == "More deaths than expected. 30 files were not read"
    assert (first_box(outcome).count(".pdf"), len(causes(outcome))) == (5, 30)
    assert "scan29.pdf" in Path(outcome.out.strip()).read_text("utf-8")


def test_a_download_is_a_caution_and_a_replay_ignores_later_files(cli, calm):
    (calm / "inbox" / "deaths_2024-10-05.csv").write_bytes(PDF)
    assert not summary_of(cli("run", calm, "--as-of", "2024-10-03"))["alert"]
    (calm / "inbox" / "deaths.csv.part").write_text("date,", "utf-8")
    outcome = cli("run", calm, "--as-of", CALM_DAY)
    assert (outcome.code, summary_of(outcome)["tone"]) == (0, "watch")
    assert causes(outcome) == {"inbox/deaths.csv.part": "unfinished"}
    assert "Nothing has changed" not in Path(outcome.out.strip()).read_text("utf-8")
    assert cli("run", calm).code == 1


def test_good_history_outlives_a_bad_file_and_small_counts_stay_out(cli, project, deaths):
    recent = pl.col("date") >= dt.date(2024, 7, 1)
    folder = project(table=deaths.filter(recent))
    settings = folder / "atalaia.toml"
    settings.write_text(settings.read_text("utf-8").replace("# suppress_", "suppress_"), "utf-8")
    older = atalaia.counts(deaths.filter(~recent)).filter(~recent)
    older.write_csv(folder / "history" / "older.csv")
    older.head(9).write_csv(folder / "history" / "extract.csv")
    sundays = pl.date_range(dt.date(2010, 1, 3), dt.date(2011, 1, 2), "1w", eager=True)
    pl.DataFrame({"date": sundays, "count": 900}).write_csv(folder / "history" / "weekly.csv")
    found = summary_of(cli("run", folder))
    assert found["latest"]["expected"] == pytest.approx(160, abs=5)
    assert [(each["file"], each["cause"], each["detail"]) for each in found["unread"]] == [
        ("history/extract.csv", "clash", ""),
        ("history/weekly.csv", "unusable", ""),
    ]


@pytest.fixture
def empty(cli, tmp_path):
    assert cli("init", tmp_path / "empty").code == 0
    return tmp_path / "empty"


def with_heat(folder, extra=""):
    write_demo_heat(folder)
    text = (folder / "atalaia.toml").read_text("utf-8")
    text = text.replace('# model = "heat.json"', 'model = "heat-model.json"')
    (folder / "atalaia.toml").write_text(text + extra, "utf-8")


def test_with_nothing_readable_there_is_no_bulletin(cli, empty):
    (empty / "inbox" / "minutes.pdf").write_bytes(PDF)
    outcome = cli("run", empty)
    assert (outcome.code, outcome.out) == (2, "")
    assert re.search(r"Error: There are no data yet.*inbox/minutes.pdf", outcome.err)


def test_heat_warns_with_no_deaths_and_despite_a_stray(cli, empty):
    with_heat(empty)
    first = cli("run", empty)
    found = summary_of(first)
    assert (first.code, found["as_of"], found["tone"]) == (0, str(TODAY), "watch")
    assert found["topics"]["heat"]["text"].startswith("Heat warning")
    for name in ("temperatures", "inbox"):
        (empty / name / "a.pdf").write_bytes(PDF)
    second = cli("run", empty)
    assert (second.code, set(causes(second))) == (1, {"temperatures/a.pdf", "inbox/a.pdf"})
    assert summary_of(second)["topics"]["heat"]["text"].startswith(found["topics"]["heat"]["text"])
    record = Path(second.out.strip()).with_name("record.json")
    assert summary_of(cli("run", empty, "--remake", record)) == summary_of(second)


def test_a_disease_with_an_unread_file_is_not_called_quiet(cli, empty):
    with_heat(empty, DISEASE)
    write_demo_disease(empty)
    day = TODAY - dt.timedelta(days=140)
    before = summary_of(cli("run", empty, "--as-of", day))["topics"]
    (empty / "diseases" / "simulated-gastroenteritis" / "week.pdf").write_bytes(PDF)
    after = summary_of(cli("run", empty, "--as-of", day))["topics"]
    assert before.pop("heat") == after.pop("heat")
    assert [{each["tone"] for each in t.values()} for t in (before, after)] == [
        {"normal"},
        {"unknown"},
    ]


@pytest.mark.parametrize(
    ("message", "public"),
    [
        (
            """the file's row 2 has "O'Neill", 'a\\'b"'. Mend it.""",
            "the file's row 2 has …. Mend it.",
        ),
        ("It lacks 9 (the first: 2024-01-01, Ana (x)). Why?", "It lacks 9 (the first: …). Why?"),
        ("Cannot read {inbox}/a.csv or /srv/x/b.csv.", "Cannot read inbox/a.csv or b.csv."),
        ("Cannot read C:\\Users\\x\\b.csv.\n  Row 2: Ana", "Cannot read b.csv."),
        ("Write paths with / and dates as d/m/y.", "Write paths with / and dates as d/m/y."),
    ],
)
def test_what_may_be_published_of_a_message(tmp_path, message, public):
    folder = tmp_path / "my project"
    error = atalaia.InputError(message.format(inbox=folder / "inbox"))
    assert publishable(error, folder) == public


def test_a_wide_triangle_and_a_stray_file_make_a_right_bulletin(cli, tmp_path):
    triangle = Path(__file__).parents[1] / "read" / "field" / "triangle_wide.csv"
    assert cli("init", tmp_path, "--from", triangle).code == 0
    (tmp_path / "inbox" / "minutes.pdf").write_bytes(PDF)
    outcome = cli("run", tmp_path)
    latest = summary_of(outcome)["latest"]
    assert (outcome.code, causes(outcome)) == (1, {"inbox/minutes.pdf": "unusable"})
    assert (latest["reported"], latest["observed"]) == (50, pytest.approx(100, abs=3))


def test_running_totals_over_files_are_left_out_together(cli, tmp_path):
    cli("init", tmp_path)
    for day, total in enumerate([3, 5, 9, 10, 14, 19, 21, 26, 30, 37, 41, 48], start=10):
        (tmp_path / "inbox" / f"{day}.csv").write_text(
            f"date,deaths\n2024-01-{day},{total}\n", "utf-8"
        )
    outcome = cli("run", tmp_path)
    assert (outcome.code, "running total" in outcome.err) == (2, True)
