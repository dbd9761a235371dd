"""Carrying out one of the app's orders."""

import logging
import tempfile
from pathlib import Path
from typing import Any, BinaryIO

from atalaia.core.bad_files import FAILURES
from atalaia.core.errors import InputError
from atalaia.core.language import speaking
from atalaia.core.notes import LOG
from atalaia.core.progress import watched_by
from atalaia.web.faults import fault_of
from atalaia.web.work import analysis, projects, reading
from atalaia.web.work.news import News

_MODULES = {"analysis": analysis, "projects": projects, "reading": reading}


def carry_out(order: dict[str, Any], channel: BinaryIO) -> None:
    news = News(channel, Path(order["folder"]), order["language"])
    (temporary := news.folder / "temporary").mkdir()
    tempfile.tempdir = str(temporary)  # which the app deletes, however this ends
    module, _, name = order["task"].partition(":")
    LOG.setLevel(logging.INFO)
    LOG.addHandler(news)
    with speaking(news.language), watched_by(news.reached):
        try:
            news.send(result=getattr(_MODULES[module], name)(news, **order["arguments"]))
        except FAILURES as error:
            told = error.message if isinstance(error, InputError) else fault_of(error)
            news.send(result={}, error=news.sentence(told))
    LOG.removeHandler(news)
