"""Telling a bulletin's readers that there is none, since silence would pass for calm."""

import datetime as dt
import hashlib
from contextlib import suppress
from pathlib import Path

from atalaia.analyses.common.files import publishable
from atalaia.bulletin.letter import failure_letter
from atalaia.core.errors import InputError
from atalaia.core.files import write_text
from atalaia.core.language import speaking
from atalaia.core.notes import tell, warn
from atalaia.core.periods import Period
from atalaia.display.words import Words
from atalaia.project import mail
from atalaia.project.language import project_language
from atalaia.project.settings import BulletinSection, MailSection, salvage

_RECEIPT = "failure-sent.txt"


def mail_failure(folder: Path, error: BaseException, language: str | None) -> None:
    """Once a day for each cause. Its own failure is only logged, so as not to hide the first."""
    postage = salvage(folder, "mail", MailSection)
    if postage is None:
        return
    page = salvage(folder, "bulletin", BulletinSection) or BulletinSection()
    words = Words(Period.DAY, language or project_language(folder) or "en", page.events)
    today, receipt = dt.date.today(), folder / _RECEIPT
    with speaking("en"):
        digest = hashlib.sha256(publishable(error, folder).encode()).hexdigest()
    with speaking(words.language):
        cause = publishable(error, folder)
    mark, sent = f"{today} {digest[:16]}", []
    with suppress(OSError, ValueError):
        sent = [line for line in receipt.read_text("ascii").splitlines() if str(today) in line]
    if mark in sent:
        tell("project.failure_sent_before", receipt=receipt)
        return
    if not isinstance(error, InputError):
        cause = words("failure.fault", name=cause)
    try:
        letter = failure_letter(page.title or words("page.title"), today, cause, words)
        mail.send_notice(letter, mail.check_mail(postage), folder)
    except (OSError, ValueError) as refusal:
        warn("project.failure_not_sent", host=postage.host, refusal=refusal)
        return
    tell("project.failure_sent")
    # Afterwards: a full disk may be the very cause.
    with suppress(InputError):
        write_text(receipt, "\n".join([*sent, mark, ""]))
