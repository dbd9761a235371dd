"""Against a real SMTP server on the loopback address, with a certificate made for the test."""

import email
import email.policy
import socket
import ssl
from unittest.mock import Mock

import polars as pl
import pytest
import trustme
from aiosmtpd.controller import Controller
from aiosmtpd.smtp import AuthResult

import atalaia

HOST = "127.0.0.1"
pytestmark = pytest.mark.filterwarnings("ignore::DeprecationWarning", "ignore::UserWarning")


class Mailbox:
    def __init__(self):
        self.messages, self.answer = [], "250 OK"

    async def handle_DATA(self, server, session, envelope):
        if self.answer == "250 OK":
            self.messages.append(
                email.message_from_bytes(envelope.content, policy=email.policy.default)
            )
        return self.answer


@pytest.fixture
def post(project, deaths, monkeypatch):
    """Starts a server, and gives its mailbox with a project that sends to it."""
    servers = []

    def start(security="starttls", offers_tls=True, trusted=True, when="always", name=HOST):
        authority, context = trustme.CA(), ssl.create_default_context(ssl.Purpose.CLIENT_AUTH)
        authority.issue_cert(name).configure_cert(context)
        with socket.socket() as probe:
            probe.bind((HOST, 0))
            port = probe.getsockname()[1]
        tls = {"ssl_context" if security == "tls" else "tls_context": context} if offers_tls else {}
        servers.append(
            Controller(
                mailbox := Mailbox(),
                HOST,
                port,
                authenticator=lambda *call: AuthResult(
                    success=call[-1].password == b"secret", handled=False
                ),
                auth_require_tls=False,
                **tls,
            )
        )
        servers[-1].start()
        settings = f"""
            [mail]
            host = "{HOST}"
            port = {port}
            security = "{security}"
            user = "bulletin"
            sender = "Vigilância <bulletin@example.org>"
            to = ["duty@example.org"]
            when = "{when}"
            {'ca_file = "ca.pem"' if trusted else ""}
        """
        folder = project("--max-delay", 10, extra=settings)
        authority.cert_pem.write_to_path(folder / "ca.pem")
        return mailbox, folder

    monkeypatch.setenv("ATALAIA_SMTP_PASSWORD", "secret")
    yield start
    for server in servers:
        server.stop()


@pytest.mark.parametrize("security", ["starttls", "tls"])
def test_it_is_sent_once_with_its_chart_and_the_page(cli, post, security):
    mailbox, folder = post(security)
    settings = folder / "atalaia.toml"
    title = 'title = "Deaths\\nBcc: other@example.org"'
    settings.write_text(
        settings.read_text("utf-8").replace('# title = "Daily mortality"', title), "utf-8"
    )
    assert cli("run", folder, "--send").code == 0
    assert "sent before" in cli("run", folder, "--send").err

    (message,) = mailbox.messages
    assert (
        message["Subject"] == "Deaths Bcc: other@example.org, 2024-10-15: More deaths than expected"
    )
    assert message["Bcc"] is None
    assert "Since 7 October 2024" in message.get_body(("plain",)).get_content()
    (picture,) = (part for part in message.walk() if part.get_content_type() == "image/png")
    assert picture.get_content().startswith(b"\x89PNG")
    assert f"cid:{picture['Content-ID'][1:-1]}" in message.get_body(("html",)).get_content()
    target = folder / "bulletins" / "2024-10-15"
    assert (
        next(message.iter_attachments()).get_payload(decode=True)
        == (target / "index.html").read_bytes()
    )
    assert not any(b"example.org>" in path.read_bytes() for path in target.iterdir())


@pytest.mark.parametrize(
    "fault", [{"trusted": False}, {"offers_tls": False}, {"name": "other.example.org"}]
)
def test_nothing_goes_to_a_server_that_is_not_verified(cli, post, fault):
    mailbox, folder = post(**fault)
    outcome = cli("run", folder, "--send")
    assert (outcome.code, mailbox.messages) == (1, [])
    assert (folder / "bulletins" / "2024-10-15" / "index.html").exists()


def test_after_a_refusal_it_can_be_sent_again(cli, post, monkeypatch):
    mailbox, folder = post()
    monkeypatch.setenv("ATALAIA_SMTP_PASSWORD", "mistaken")
    outcome = cli("run", folder, "--send")
    assert (outcome.code, "mistaken" in outcome.err) == (1, False)
    monkeypatch.setenv("ATALAIA_SMTP_PASSWORD", "secret")
    mailbox.answer = "451 Try later"
    assert cli("run", folder, "--send").code == 1
    mailbox.answer = "250 OK"
    assert (cli("run", folder, "--send").code, len(mailbox.messages)) == (0, 1)


def test_a_late_file_that_shows_an_excess_is_sent_too(cli, post, deaths):
    mailbox, folder = post()
    is_late = pl.col("report_date") > pl.date(2024, 10, 7)
    deaths.filter(~is_late).write_csv(folder / "inbox" / "deaths.csv")
    cli("run", folder, "--send", "--as-of", "2024-10-15")
    deaths.filter(is_late).write_csv(folder / "inbox" / "late.csv")
    for _ in range(2):
        cli("run", folder, "--send", "--as-of", "2024-10-15")
    subjects = [message["Subject"].rpartition(": ")[2] for message in mailbox.messages]
    assert subjects == [
        "Reports are missing, so an excess could be hidden",
        "More deaths than expected",
    ]


@pytest.mark.parametrize(
    ("when", "day", "sent"),
    [
        ("alert", "2024-10-04", 0),
        ("working-days", "2024-10-04", 1),
        ("working-days", "2024-09-28", 0),
        ("working-days", "2024-10-12", 1),  # a Saturday, in the surge
    ],
)
def test_when_it_is_due(cli, post, when, day, sent):
    mailbox, folder = post(when=when)
    assert cli("run", folder, "--send", "--as-of", day).code == 0
    assert len(mailbox.messages) == sent


def test_each_new_set_of_unread_files_is_mailed_once(cli, post):
    mailbox, folder = post(when="alert")
    stray, counts = folder / "inbox" / "export.csv", []
    for content in ("SECRET,b\nx,y\n", None, "SECRET,c\nx,y\n", "SECRET,b\nx,y\n"):
        if content:
            stray.write_text(content, "utf-8")
        assert cli("run", folder, "--send", "--as-of", "2024-10-04").code == 1
        counts.append(len(mailbox.messages))
    assert counts == [1, 1, 2, 2]
    message = mailbox.messages[0]
    assert message["Subject"].endswith("A file was not read, so something could be missed")
    for kind in ("plain", "html"):
        body = message.get_body((kind,)).get_content()
        assert "Not read: inbox/export.csv" in body
        assert not any(text in body for text in ("SECRET", str(folder), "No sign"))


def test_today_s_unread_file_is_mailed_though_yesterday_s_bulletin_went(cli, post):
    mailbox, folder = post()
    cli("run", folder, "--send")
    (folder / "inbox" / "deaths_2024-10-16.csv").write_text("a,b\nx,y\n", "utf-8")
    cli("run", folder, "--send")
    assert [message["Subject"].partition(", ")[2] for message in mailbox.messages] == [
        "2024-10-15: More deaths than expected",
        "2024-10-15: More deaths than expected. A file was not read",
    ]


@pytest.mark.parametrize("slip", ["seed = 'SECRET'", "seed = no quotes"])
def test_broken_settings_are_mailed_once_a_day(cli, post, slip):
    mailbox, folder = post(when="alert")
    settings, receipt = folder / "atalaia.toml", folder / "failure-sent.txt"
    text = settings.read_text("utf-8").replace("[nowcast]", f"[nowcast]\n{slip}")
    settings.write_text(text.replace('language = "en"', 'language = "pt"'), "utf-8")
    assert (cli("run", folder).code, mailbox.messages) == (2, [])
    assert [cli("run", folder, "--send").code for _ in range(2)] == [2, 2]
    (message,) = mailbox.messages
    assert "Sem boletim" in message["Subject"]
    assert "Causa: atalaia.toml" in message.get_content()
    assert "SECRET" not in message.get_content()
    receipt.write_text("2001-01-01" + receipt.read_text("utf-8")[10:], "utf-8")
    cli("run", folder, "--send")
    assert len(mailbox.messages) == 2


def test_any_failure_is_mailed_and_still_raised(post, monkeypatch):
    mailbox, folder = post()
    for answer, fault in (("451 Later", KeyError), ("250 OK", KeyError), ("250 OK", MemoryError)):
        mailbox.answer = answer
        monkeypatch.setattr("atalaia.project.run.compose", Mock(side_effect=fault("SECRET")))
        with pytest.raises(fault):
            atalaia.run(folder, send=True)
    first, second = (message.get_content() for message in mailbox.messages)
    assert ("(KeyError)" in first, "(MemoryError)" in second) == (True, True)
    assert "SECRET" not in first + second
