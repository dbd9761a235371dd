"""Only the app's own user gets in, and nothing leads out of its folder."""

import socket
import sys
from urllib.parse import urlsplit

import httpx
import pytest

from atalaia.web import server


def fresh(method, address, **options):
    return httpx.request(method, address, trust_env=False, **options)


def test_it_listens_on_loopback_alone():
    with server._listening(0) as listener:
        assert listener.getsockname()[0] == "127.0.0.1"


def test_the_link_s_key_becomes_a_cookie_that_scripts_and_other_sites_cannot_use(app):
    answer = fresh("GET", app.link)
    assert (answer.status_code, answer.headers["location"]) == (303, "/")
    assert {"httponly", "samesite=strict"} <= set(answer.headers["set-cookie"].lower().split("; "))


@pytest.mark.parametrize("path", ["/", "/?key=", "/?key=é", "/static/app.js", "/jobs/1/state"])
def test_a_request_without_the_key_is_refused(app, path):
    assert fresh("GET", app.origin + path).status_code == 403
    wrong = {"Cookie": f"atalaia-{urlsplit(app.link).port}=wrong"}
    assert fresh("GET", app.origin + path, headers=wrong).status_code == 403


@pytest.mark.parametrize(
    "headers",
    [
        {"Host": "example.org"},
        {"Origin": "http://example.org"},
        {"Origin": "null"},
        {"Origin": "http://127.0.0.1:1"},
        {"Referer": "http://example.org/"},
        {"Sec-Fetch-Site": "cross-site"},
        {"Sec-Fetch-Site": "same-site"},
    ],
    ids=str,
)
def test_another_host_or_site_is_refused_even_with_the_key(app, headers):
    before = set(app.temporary_files())
    assert app.client.get("/", headers=headers).status_code == 403
    assert app.client.get(app.link, headers=headers).status_code == 403
    assert app.client.post("/demo", headers=headers).status_code == 403
    assert app.client.put("/files?name=a.csv", content=b"a", headers=headers).status_code == 403
    assert set(app.temporary_files()) == before


@pytest.mark.parametrize(
    "name",
    [
        "../../out.csv",
        "..\\..\\out.csv",
        "/tmp/out.csv",
        "C:out.csv",
        "..",
        "NUL",
        "a\0b",
        "x" * 999,
    ],
)
def test_a_file_s_name_cannot_place_it(app, name):
    upload = app.upload(b"marked", name)
    (path,) = (each for each in app.temporary_files() if each.parent.name == upload)
    assert path.parents[2] == app.root
    app.client.post(f"/files/{upload}/discard")
    assert not path.exists()


def test_no_address_leads_out_of_a_project(app):
    secret = app.root.parent / "secret.csv"
    secret.write_text("secret", "utf-8")
    (day := app.root / "walled/bulletins/2020-01-01").mkdir(parents=True)
    (app.root / "walled/atalaia.toml").write_text("version = 1", "utf-8")
    (day / "own.csv").write_text("own", "utf-8")
    (app.root.parent / "atalaia.toml").write_text("version = 1", "utf-8")
    if sys.platform != "win32":  # where a link needs a privilege
        (day / "link.csv").symlink_to(secret)
        (app.root / "linked").symlink_to(app.root.parent)
    within = "/projects/walled/bulletins"
    assert app.client.get(f"{within}/2020-01-01/own.csv").text == "own"
    for path in (
        f"{within}/2020-01-01/link.csv",
        f"{within}/2020-01-01/..%2F..%2F..%2F..%2Fsecret.csv",
        f"{within}/%2E%2E/atalaia.toml",
        "/projects/%2E%2E/settings",
        "/projects/linked/settings",
        "/projects/walled/withdraw?file=../../secret.csv",
        "/projects/walled/withdraw?file=atalaia.toml",
        "/static/..%2Fguard.py",
    ):
        assert app.client.get(path).status_code == 404, path


def test_an_option_takes_no_typed_path(app, weeks):
    upload = app.upload(weeks.write_csv().encode())
    weeks.write_csv(older := app.root.parent / "older.csv")
    answer = app.client.post(f"/files/{upload}/analyses/excess", data={"history": str(older)})
    assert answer.status_code == 404


def test_a_choice_of_language_returns_only_to_the_app(app):
    for back in ("//example.org", "/\\example.org", "http://example.org", "/\t/example.org"):
        answer = app.client.post("/language", data={"back": back}, follow_redirects=False)
        assert answer.headers["location"] == "/"


def test_an_upload_that_is_cut_short_is_deleted(app):
    address, cookie = urlsplit(app.link), "; ".join(map("=".join, app.client.cookies.items()))

    def is_there():
        return any(path.name == "cut.csv" for path in app.temporary_files())

    with socket.create_connection((address.hostname, address.port)) as connection:
        head = f"PUT /files?name=cut.csv HTTP/1.1\r\nHost: {address.netloc}\r\nCookie: {cookie}\r\n"
        connection.sendall(f"{head}Content-Length: 9999\r\n\r\nsome".encode())
        app.until(is_there)
    app.until(lambda: not is_there())


@pytest.mark.skipif(sys.platform == "win32", reason="there, terminate() leaves no time to tidy up")
def test_no_row_is_shown_or_logged_and_no_upload_outlives_the_app(
    serving, app, tmp_path, line_list
):
    with serving(tmp_path) as own:
        assert own.link.partition("key=")[2] != app.link.partition("key=")[2]
        upload, headless = own.upload(line_list), own.upload(line_list.partition(b"\n")[2])
        pages = [own.read(upload), own.read(upload, date_order="dmy"), own.read(headless)]
        pages.append(own.do(f"/files/{upload}/analyses/counts", date_order="dmy", by="nome"))
        assert "Events in this file: 719" in own.text(pages[1])
        assert "seems to identify people" in own.text(pages[3])
        assert [page.url for page in pages if "Secret" in page.text] == []
    assert "Secret" not in "".join(own.process.communicate())
    assert list(tmp_path.iterdir()) == []
