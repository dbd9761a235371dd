import datetime as dt
import re
from pathlib import Path

import pytest

from atalaia import InputError
from atalaia.bulletin.summary import Summary
from atalaia.project.record import read_record
from atalaia.project.settings import load_settings

SAMPLES = Path(__file__).parent / "samples" / "v1"


def settings_of(folder, text, encoding="utf-8"):
    (folder / "atalaia.toml").write_bytes(text.encode(encoding))
    return load_settings(folder)


def test_the_samples_of_version_1_open_whole():
    settings = load_settings(SAMPLES)
    assert settings.input["by"] == ("region",)
    assert settings.calendar.closed == [dt.date(2024, 12, 24)]
    assert settings.baseline.settings().exclude == ((dt.date(2021, 1, 1), dt.date(2021, 2, 28)),)
    assert (settings.nowcast.max_delay, settings.mail.when) == (21, "working-days")
    assert read_record(SAMPLES).settings["calendar"]["holidays"] == "PT"
    assert Summary.model_validate_json((SAMPLES / "summary.json").read_bytes()).alert


def test_every_example_in_a_new_file_is_valid_once_uncommented(project, feed):
    folder = project(table=feed(days=30))
    text = (folder / "atalaia.toml").read_text(encoding="utf-8")
    settings = settings_of(folder, re.sub(r"(?m)^# (?=\[+\w+\]+$|\w+ = )", "", text))
    assert settings.mail.host == "smtp.example.org"
    assert settings.bulletin.suppress_below == 5


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_it_opens_as_windows_editors_save_it(tmp_path, encoding):
    text = 'version = 1\r\n[bulletin]\r\ntitle = "Óbitos"\r\n'
    assert settings_of(tmp_path, text, encoding).bulletin.title == "Óbitos"


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "version = 1"),
        ("version = 2", "Upgrade Atalaia"),
        (
            "version = 1\n[nowcast]\nmax_dealy = 3",
            r"\[nowcast\] max_dealy is not a setting.*max_delay",
        ),
        ("version = 1\n[nowcasts]", "nowcasts is not a setting.*nowcast,"),
        ("version = 1\n[nowcast]\nmax_delay = 'long'", r"\[nowcast\] max_delay is 'long'"),
        ("version = 1\n[input]\nby = 3", r"\[input\] by is 3"),
        ("version = 1\n[input]\ncolour = 'red'", "no setting 'colour'"),
        ("version = 1\n[[disease]]\nname = 'Flu'\ninput.x = 1", "'Flu': input has no setting 'x'"),
        ("version = 1\n[calendar]\nholidays = 'XX'", "not a known calendar"),
        ("version = 1\n[input]\ndate = data", "line 3"),
        ("version = 1\n[mail]\nhost = 'h'", r"\[mail\] sender is missing"),
        ('version = 1\n[mail]\nhost = "h"\nsender = "a@b\\nBcc: c@d"\nto = ["a@b"]', "one address"),
    ],
)
def test_a_mistake_is_named(tmp_path, text, message):
    with pytest.raises(InputError, match=message):
        settings_of(tmp_path, text)


def test_init_takes_several_files_and_never_overwrites_a_project(cli, feed, tmp_path):
    names = []
    for month, rows in (
        feed(days=30, last="2024-10-10").partition_by("report_date", as_dict=True).items()
    ):
        names.append(tmp_path / f"{month[0]}.csv")
        rows.write_csv(names[-1])
    assert cli("init", tmp_path / "p", "--from", *names).code == 0
    assert len(list((tmp_path / "p" / "inbox").iterdir())) == len(names)
    again = cli("init", tmp_path / "p", "--from", names[0])
    assert (again.code, "a project already" in again.err) == (2, True)


def test_init_leaves_nothing_behind_when_it_cannot_read(cli, feed, tmp_path):
    feed(days=30).write_csv(tmp_path / "deaths.csv")
    outcome = cli("init", tmp_path / "p", "--from", tmp_path / "deaths.csv", "--by", "region")
    assert (outcome.code, "region" in outcome.err) == (2, True)
    assert not (tmp_path / "p").exists()


def test_a_sinan_project_goes_by_onset_and_leaves_out_discards(cli, tmp_path):
    records = Path(__file__).parents[1] / "read" / "field" / "sinan_with_discarded.csv"
    assert "discarded cases are left out" in cli("init", tmp_path / "a", "--from", records).err
    text = (tmp_path / "a" / "atalaia.toml").read_text(encoding="utf-8")
    assert '\ndate = "DT_SIN_PRI"\n' in text
    assert '\nwhere = ["CLASSI_FIN!=5"]\n' in text
    assert cli("run", tmp_path / "a").code == 0
    table = cli("counts", tmp_path / "a" / "register").table
    assert (table["count"].sum(), str(table["date"][0])) == (75, "2024-01-01")

    own = ("--date", "DT_NOTIFIC", "--where", "CLASSI_FIN=10")
    cli("init", tmp_path / "b", "--from", records, *own)
    assert '"CLASSI_FIN!=5"' not in (tmp_path / "b" / "atalaia.toml").read_text(encoding="utf-8")
