"""Sending a bulletin: over verified TLS, and never twice."""

import datetime as dt
import logging
import os
import re
import smtplib
import ssl
from contextlib import suppress
from email.message import EmailMessage
from email.utils import formatdate, make_msgid
from pathlib import Path

import numpy as np

from atalaia.core.calendars import Calendar
from atalaia.core.errors import InputError, NotSent
from atalaia.core.files import write_text
from atalaia.project.settings import MailSection
from atalaia.report.summary import Summary

PASSWORD = "ATALAIA_SMTP_PASSWORD"
_RECEIPT = "sent.txt"
_UNCONFIRMED = "Sending began, and the server did not confirm it.\n"
_TIMEOUT = 60
_log = logging.getLogger("atalaia")


def check_mail(mail: MailSection | None) -> MailSection:
    if mail is None:
        raise InputError("--send needs a [mail] section in atalaia.toml, with host, sender and to.")
    if mail.user is not None and not os.environ.get(PASSWORD):
        raise InputError(f"[mail] has a user, so set the environment variable {PASSWORD}.")
    return mail


def is_due(mail: MailSection, summary: Summary, calendar: Calendar, target: Path) -> bool:
    """An alert is sent on any day."""
    receipt = target / _RECEIPT
    if receipt.exists():
        text = receipt.read_text(encoding="utf-8", errors="replace")
        if text == _UNCONFIRMED:
            raise NotSent(
                "An earlier sending of this bulletin was cut short, and may have gone out. "
                f"If it did not, delete {receipt} and run again."
            )
        # A file that comes after the morning's run can make a graver bulletin of the same day.
        sent = re.search(r"Gravity: ([0-9])", text)
        if sent is None or _gravity(summary) <= int(sent[1]):
            _log.info(f"Not sent: it was sent before. To send it again, delete {receipt}.")
            return False
    day = np.array([summary.as_of], "datetime64[D]")
    is_working_day = summary.as_of.weekday() < 5 and not calendar.is_holiday(day)[0]
    if summary.alert or mail.when == "always" or (mail.when == "working-days" and is_working_day):
        return True
    _log.info(f'Not sent: there is no alert, and [mail] has when = "{mail.when}".')
    return False


def _gravity(summary: Summary) -> int:
    tones = [summary.tone, *(topic.tone for topic in summary.topics.values())]
    return max(2 if tone in ("episode", "provisional") else int(summary.alert) for tone in tones)


def send(
    message: EmailMessage, summary: Summary, mail: MailSection, folder: Path, target: Path
) -> None:
    message["From"], message["To"] = mail.sender, ", ".join(mail.to)
    message["Date"] = formatdate(localtime=True)
    message["Message-ID"] = make_msgid(domain=mail.sender.rpartition("@")[2].rstrip(">"))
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
            "Set ca_file in [mail] if its authority is your own"
            if is_untrusted
            else f"Check [mail] and {PASSWORD}"
        )
        raise NotSent(
            f"The bulletin is in {target}, but sending it through {mail.host} failed: {error}. "
            f"{remedy}, then run again."
        ) from None
    reached = len(mail.to) - len(refused)
    write_text(
        receipt,
        f"Sent at {dt.datetime.now().astimezone():%Y-%m-%d %H:%M %z}. Recipients: {reached}. "
        f"Gravity: {_gravity(summary)}.\n",
    )
    if refused:
        raise NotSent(
            f"It was sent, but not to {', '.join(refused)}: the server refused. Check `to`."
        )
    _log.info(f"Sent. Recipients: {reached}.")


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
