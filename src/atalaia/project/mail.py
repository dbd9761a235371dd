"""Sending a bulletin: over verified TLS, and never twice."""

import datetime as dt
import hashlib
import os
import re
import smtplib
import ssl
from contextlib import suppress
from email.message import EmailMessage
from email.utils import formatdate, make_msgid
from pathlib import Path

import numpy as np

from atalaia.bulletin.assemble import Bulletin
from atalaia.core.calendars import Calendar
from atalaia.core.errors import InputError, NotSent
from atalaia.core.files import write_text
from atalaia.core.notes import Message, tell
from atalaia.project.settings import MailSection

PASSWORD = "ATALAIA_SMTP_PASSWORD"
_RECEIPT = "sent.txt"
_UNCONFIRMED = "Sending began, and the server did not confirm it.\n"
_TIMEOUT = 60  # seconds


def check_mail(mail: MailSection | None) -> MailSection:
    if mail is None:
        raise InputError("project.no_mail_section")
    if mail.user is not None and not os.environ.get(PASSWORD):
        raise InputError("project.no_password", variable=PASSWORD)
    return mail


def is_due(mail: MailSection, bulletin: Bulletin, calendar: Calendar, target: Path) -> bool:
    """An alert is sent on any day."""
    receipt, summary = target / _RECEIPT, bulletin.summary
    if receipt.exists():
        text = receipt.read_text(encoding="utf-8", errors="replace")
        if text == _UNCONFIRMED:
            raise NotSent("project.cut_short", receipt=receipt)
        # A file that comes after the morning's run can make a graver bulletin of the same day.
        # One that cannot be read leaves the day as it was, and is news all the same.
        gravity, marks = _sent_so_far(text)
        if bulletin.gravity <= gravity and _unread_marks(bulletin) <= marks:
            tell("project.sent_before", receipt=receipt)
            return False
    day = np.array([summary.as_of], "datetime64[D]")
    is_working_day = summary.as_of.weekday() < 5 and not calendar.is_holiday(day)[0]
    if summary.alert or mail.when == "always" or (mail.when == "working-days" and is_working_day):
        return True
    tell("project.not_due", when=mail.when)
    return False


def _sent_so_far(receipt: str) -> tuple[int, set[str]]:
    """The highest gravity, and a mark for each set of unread files."""
    gravity = re.search(r"Gravity: ([0-9])", receipt)
    return int(gravity[1]) if gravity else 2, set(re.findall(r"Unread: (\w+)", receipt))


def _unread_marks(bulletin: Bulletin) -> set[str]:
    """By content too: each day's export may come under the same name."""
    files = sorted((each.file, each.sha256 or "") for each in bulletin.summary.unread)
    return {hashlib.sha256(ascii(files).encode()).hexdigest()[:16]} if files else set()


def send_notice(message: EmailMessage, mail: MailSection, folder: Path) -> None:
    """With no receipt."""
    _address(message, mail)
    server = _connect(mail, folder)
    try:
        server.send_message(message)
    finally:
        with suppress(OSError):
            server.quit()


def _address(message: EmailMessage, mail: MailSection) -> None:
    message["From"], message["To"] = mail.sender, ", ".join(mail.to)
    message["Date"] = formatdate(localtime=True)
    message["Message-ID"] = make_msgid(domain=mail.sender.rpartition("@")[2].rstrip(">"))


def send(
    message: EmailMessage, bulletin: Bulletin, mail: MailSection, folder: Path, target: Path
) -> None:
    _address(message, mail)
    receipt = target / _RECEIPT
    try:
        earlier = receipt.read_bytes() if receipt.exists() else None
        server = _connect(mail, folder)
        # First, so that a kill at the wrong moment cannot lead to a second sending.
        write_text(receipt, _UNCONFIRMED)
        try:
            refused = server.send_message(message)
        except (
            smtplib.SMTPResponseException,
            smtplib.SMTPRecipientsRefused,
            smtplib.SMTPNotSupportedError,
        ):
            if earlier:
                receipt.write_bytes(earlier)
            else:
                receipt.unlink()
            raise
        finally:
            with suppress(OSError):
                server.quit()
    except (OSError, UnicodeError) as error:
        is_untrusted = isinstance(error, ssl.SSLCertVerificationError)
        remedy = (
            Message("project.set_ca_file")
            if is_untrusted
            else Message("project.check_mail", variable=PASSWORD)
        )
        raise NotSent(
            "project.not_sent", target=target, host=mail.host, error=error, remedy=remedy
        ) from None
    reached = len(mail.to) - len(refused)
    gravity, marks = _sent_so_far(earlier.decode(errors="replace")) if earlier else (0, set())
    write_text(
        receipt,
        f"Sent at {dt.datetime.now().astimezone():%Y-%m-%d %H:%M %z}. Recipients: {reached}. "
        f"Gravity: {max(gravity, bulletin.gravity)}.\n"
        + "".join(f"Unread: {mark}\n" for mark in sorted(marks | _unread_marks(bulletin))),
    )
    if refused:
        raise NotSent("project.some_refused", refused=refused)
    tell("project.sent", reached=reached)


def _connect(mail: MailSection, folder: Path) -> smtplib.SMTP:
    context = ssl.create_default_context(cafile=mail.ca_file and folder / mail.ca_file)
    server: smtplib.SMTP
    if mail.security == "tls":
        server = smtplib.SMTP_SSL(mail.host, mail.port or 465, timeout=_TIMEOUT, context=context)
    else:
        server = smtplib.SMTP(mail.host, mail.port or 587, timeout=_TIMEOUT)
    try:
        if mail.security == "starttls":
            server.starttls(context=context)
        if mail.user is not None:
            server.login(mail.user, os.environ[PASSWORD])
    except BaseException:
        server.close()
        raise
    return server
