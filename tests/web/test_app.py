"""What the app does, through its forms."""

import datetime as dt
import html
import io
import re
import shlex
import sys
import tomllib

import polars as pl
import pytest
from filelock import FileLock

import atalaia
from atalaia.project.settings_edit import change_settings

LAST = dt.date(2019, 12, 23)


@pytest.fixture
def made(app, weeks, request):
    """A project with all but the last week, and no bulletin yet."""
    folder = app.root / re.sub(r"\W", "", request.node.name)[-30:]
    (folder / "inbox").mkdir(parents=True)
    weeks.filter(pl.col("date") < LAST).write_csv(folder / "inbox/first.csv")
    settings = '# Mine\nversion = 1\n[input]\nby = ["region"]  # as agreed\n[mail]\nhost = "h"\n'
    settings += 'sender = "a@example.org"\nto = ["b@example.org"]\n'
    (folder / "atalaia.toml").write_text(settings, "utf-8")
    atalaia.ingest(folder / "inbox/first.csv", folder / "register", by="region")
    return folder, f"/projects/{folder.name}"


def total_of(folder):
    return atalaia.counts(folder / "register")["count"].sum()


def test_a_second_click_makes_no_second_project_and_text_stays_text(app, weeks):
    upload = app.upload(weeks.write_csv().encode(), "<b>deaths.csv")
    form = {"title": "<script>Twice", "by": "region", "calendar": "BR-SP", "language": "pt-BR"}
    first, second = (app.client.post(f"/files/{upload}/project", data=form) for _ in range(2))
    assert first.url == second.url
    bulletin = app.settled(first)
    assert app.client.post(f"/files/{upload}/project", data=form).url == bulletin.url
    (folder,) = app.root.glob("script-twice*")
    assert total_of(folder) == weeks["deaths"].sum()
    settings = tomllib.loads((folder / "atalaia.toml").read_text("utf-8"))
    assert (settings["calendar"]["holidays"], settings["input"]["by"]) == ("BR-SP", ["region"])
    assert upload not in [path.parent.name for path in app.temporary_files()]
    tabs = [app.client.get(f"/projects/{folder.name}{tab}") for tab in ("", "/files", "/settings")]
    for page in (bulletin, app.client.get("/"), *tabs):
        assert not re.search("<script>Twice|<img src=x>|<b>deaths", page.text)
    assert "Arquivos recebidos" in tabs[1].text


def test_a_day_s_file_counts_once_and_a_bad_one_spoils_nothing(app, made, weeks):
    folder, address = made
    week = weeks.filter(date=LAST).write_csv().encode()
    added = app.do(f"{address}/add", inbox="inbox", upload=app.upload(week, "first.csv"))
    assert added.url.path == f"{address}/bulletins/{LAST}/index.html"
    uploads = [app.upload(week, "first.csv"), app.upload(b"no table", "bad.csv")]
    again = app.text(app.do(f"{address}/add", inbox="inbox", upload=uploads))
    assert "first.csv was taken in before" in again
    assert "bad.csv was not taken in" in again
    assert total_of(folder) == weeks["deaths"].sum()
    assert not list(folder.rglob("bad.csv"))

    asked = app.client.get(f"{address}/withdraw", params={"inbox": "inbox", "batch": 2})
    assert "Withdraw first.csv?" in app.text(asked)
    assert total_of(folder) == weeks["deaths"].sum()
    assert "was withdrawn" in app.text(app.do(f"{address}/withdraw", inbox="inbox", batch=2))
    assert total_of(folder) == weeks.filter(pl.col("date") < LAST)["deaths"].sum()


def test_a_lower_correction_is_not_passed_over_in_silence(app, made, weeks):
    folder, address = made
    held = weeks.filter(pl.col("date") < LAST)
    lower = held.with_columns(pl.col("deaths") - 50 * (pl.int_range(pl.len()) == 7))
    upload = app.upload(lower.write_csv().encode(), "corrected.csv")
    page = app.do(f"{address}/add", inbox="inbox", upload=upload)
    assert "corrected.csv changed no count" in app.text(page)
    app.do(f"{address}/withdraw", inbox="inbox", batch=1)
    assert total_of(folder) == held["deaths"].sum() - 50


def test_a_bulletin_of_a_withdrawn_file_is_marked_until_the_file_is_taken_back(app, made, weeks):
    folder, address = made
    week = weeks.filter(date=LAST).write_csv().encode()
    app.do(f"{address}/add", inbox="inbox", upload=app.upload(week, "week.csv"))
    app.do(f"{address}/withdraw", inbox="inbox", batch=2)
    morning = app.client.get(address)
    assert "a file that was later withdrawn" in app.text(morning)
    assert f'main" href="{address}/bulletins/{LAST}' not in morning.text
    app.do(f"{address}/add", inbox="inbox", upload=app.upload(week, "week.csv"), again="true")
    assert total_of(folder) == weeks["deaths"].sum()
    assert "later withdrawn" not in app.text(app.client.get(address))


def test_the_year_of_the_first_table_is_not_that_of_the_next(app):
    def table(level):
        months = [
            "Jan",
            "Fev",
            "Mar",
            "Abr",
            "Mai",
            "Jun",
            "Jul",
            "Ago",
            "Set",
            "Out",
            "Nov",
            "Dez",
        ]
        return "\n".join(["mes;obitos", *(f"{m};{level + n}" for n, m in enumerate(months))])

    first = app.upload(table(100).encode(), "a.csv")
    app.do(f"/files/{first}/project", title="Years", year=2020)
    second = app.upload(table(300).encode(), "b.csv")
    app.do("/projects/years/add", inbox="inbox", upload=second, year=2021)
    counts = atalaia.counts(app.root / "years/register", per="year")
    assert counts["count"].to_list() == [1266, 3666]


@pytest.mark.parametrize("inbox", ["history", "temperatures"])
def test_a_file_of_the_wrong_kind_is_not_kept(app, made, inbox):
    folder, address = made
    page = app.do(f"{address}/add", inbox=inbox, upload=app.upload(b"a,b\nx,y\n", "odd.csv"))
    assert "odd.csv" in app.text(page)
    assert not list(folder.rglob("odd.csv"))


def test_settings_refuse_a_map_that_is_none_and_broken_ones_leave_the_bulletins_open(app, made):
    folder, address = made
    page = app.do(f"{address}/settings", places=app.upload(b"{}", "map.geojson"))
    assert page.status_code == 400
    assert "map.geojson" not in (folder / "atalaia.toml").read_text("utf-8")
    app.do(f"{address}/run")
    (folder / "atalaia.toml").write_text("version = ", "utf-8")
    assert f"{address}/bulletins/2019-12-16" in app.client.get(address).text


def test_work_waits_for_a_scheduled_run_and_can_be_cancelled(app, made):
    folder, address = made
    with FileLock(folder / ".lock"):
        job = app.client.post(f"{address}/run", data={"as_of": "2019-06-03"})
        app.until(lambda: "bulletin" in app.client.get(f"{job.url}/state").json()["step"])
        assert "under way" in app.text(app.client.get(address))
        assert "Cancelled" in app.text(app.do(f"{job.url}/cancel"))
        assert not (folder / "bulletins").exists()
        job = app.client.post(f"{address}/run", data={"as_of": "2019-06-03"})
    assert "As known on 3 June 2019" in app.text(app.settled(job))
    assert "3 June 2019" in app.text(app.client.get(address))


@pytest.mark.skipif(sys.platform == "win32", reason="the command is then quoted for another shell")
def test_an_analysis_gives_what_its_command_does(app, made, cli, tmp_path, monkeypatch):
    _, address = made
    form = {"by": "region", "baseline": "ordinary", "with_total": "true"}
    page = app.do(
        f"{address}/analyses/excess",
        **form,
        **{"period.from": "2019-01-01", "period.to": "2019-06-30"},
    )
    shown = pl.read_excel(io.BytesIO(app.client.get(f"{page.url}/files/result.xlsx").content))
    monkeypatch.chdir(tmp_path)
    command = html.unescape(re.search(r'id="command">(.*?)<', page.text)[1])
    assert cli(*shlex.split(command)[1:]).code == 0
    assert shown.height == 3
    assert shown.equals(pl.read_excel("result.xlsx"))
    report = app.client.get(f"{page.url}/files/report.html")
    assert report.content == (tmp_path / "report.html").read_bytes()


def test_every_analysis_has_its_form_in_every_language(app, weeks):
    upload = app.upload(weeks.write_csv().encode())
    app.read(upload)
    links = re.findall(
        r'href="([^"]*/analyses/[^"]*)"', app.client.get(f"/files/{upload}/analyses").text
    )
    assert len(links) == len([each for each in atalaia.analyses.commands() if each.function])
    for language, button in (
        ("en", "Run the"),
        ("pt-PT", "Fazer a"),
        ("pt-BR,en;q=0.5", "Fazer a"),
    ):
        for link in links:
            assert button in app.client.get(link, headers={"Accept-Language": language}).text


def test_settings_keep_comments_other_keys_and_an_edit_made_meanwhile(app, made):
    folder, address = made
    path = folder / "atalaia.toml"
    was = html.unescape(
        re.search(r'name="was" value="(.*?)"', app.client.get(f"{address}/settings").text)[1]
    )
    path.write_text(path.read_text("utf-8") + '[calendar]\nholidays = "PT"\n', "utf-8")
    before = path.read_text("utf-8")
    form = {
        "was": was,
        "language": "en",
        "events": "deaths",
        "by": "region",
        "baseline_method": "auto",
    }
    refused = app.client.post(f"{address}/settings", data=form | {"suppress_below": "1"})
    assert (refused.status_code, path.read_text("utf-8")) == (400, before)
    assert (
        "Saved" in app.client.post(f"{address}/settings", data=form | {"title": 'A "b"\n[x]'}).text
    )
    assert path.read_text("utf-8").startswith(before)
    assert tomllib.loads(path.read_text("utf-8"))["bulletin"] == {"title": 'A "b"\n[x]'}


def test_a_new_key_goes_beside_its_example_and_an_unset_one_keeps_its_remark(cli, tmp_path):
    assert cli("init", tmp_path, "--calendar=PT").code == 0
    path = tmp_path / "atalaia.toml"
    text = path.read_text("utf-8").replace('"PT"', '"PT"  # ours').replace("\n", "\r\n")
    path.write_bytes(text.encode())
    change_settings(tmp_path, {("bulletin", "suppress_below"): 10, ("calendar", "holidays"): None})
    wanted = text.replace(
        "# suppress_below = 5\r\n", "# suppress_below = 5\r\nsuppress_below = 10\r\n"
    )
    assert path.read_bytes().decode() == wanted.replace("\nholidays =", "\n# holidays =")


def test_the_command_line_s_language_comes_before_the_browser_s(serving, tmp_path):
    (left := tmp_path / ".atalaia-app-old/1").mkdir(parents=True)
    for name in ("deaths.csv", "../lock"):
        (left / name).touch()
    with serving(tmp_path, "--language=pt") as own:
        assert "Largue aqui" in own.client.get("/", headers={"Accept-Language": "en"}).text
        assert "Solte aqui" in own.client.post("/language", data={"language": "pt-BR"}).text
        assert not left.exists()  # as an app that was killed left it
