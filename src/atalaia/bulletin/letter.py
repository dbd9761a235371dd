"""A bulletin as an e-mail: its first screen, its main charts, and the page attached."""

import datetime as dt
from email.message import EmailMessage
from typing import cast

from atalaia.bulletin.assemble import PAGE, Bulletin
from atalaia.display.pages import SIGNS, fragment
from atalaia.display.words import Words

_MOST_PICTURES = 16


def letter_of(bulletin: Bulletin, words: Words) -> EmailMessage:
    """With no sender or recipient yet."""
    summary, verdict = bulletin.summary, bulletin.verdict
    heading = f"{SIGNS[verdict.tone]} {verdict.headline}"
    lines = [("", words("page.simulated"))] * summary.simulated
    lines += [(words(f"question.{name}"), answer) for name, answer in verdict.answers.items()]
    texts = [topic.text for topic in summary.topics.values()] + verdict.cautions + bulletin.changes
    lines += [("", text) for text in (*texts, words("mail.attached"))]
    pictures = {
        f"chart-{n}@atalaia": each for n, each in enumerate(bulletin.figures[:_MOST_PICTURES])
    }

    message = _headed(summary.title, summary.as_of, verdict.headline)
    plain = [f"{label}: {text}" if label else text for label, text in lines]
    message.set_content("\n\n".join([heading, *plain]), cte="quoted-printable")
    html = fragment("bulletin/mail.html", words, heading=heading, lines=lines, pictures=pictures)
    message.add_alternative(str(html), subtype="html", cte="quoted-printable")
    body = cast(EmailMessage, message.get_body(("html",)))
    for identifier, figure in pictures.items():
        body.add_related(figure.png(), "image", "png", cid=f"<{identifier}>")
    name = f"bulletin-{summary.as_of}.html"
    message.add_attachment(
        bulletin.files[PAGE], "text", "html", filename=name, params={"charset": "utf-8"}
    )
    return message


def failure_letter(title: str, day: dt.date, cause: str, words: Words) -> EmailMessage:
    message = _headed(title, day, words("failure.headline"))
    lines = words("failure.text"), words("failure.cause", cause=cause), words("failure.remedy")
    message.set_content("\n\n".join(lines), cte="quoted-printable")
    return message


def _headed(title: str, day: dt.date, headline: str) -> EmailMessage:
    message = EmailMessage()
    # On one line, whatever the title holds, so that it cannot start a header of its own.
    message["Subject"] = " ".join(f"{title}, {day}: {headline}".split())
    return message
