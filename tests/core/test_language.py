import datetime as dt
import logging
import pickle

import numpy as np
import polars as pl
import pytest

import atalaia
from atalaia.analyses.common.files import publishable
from atalaia.core.language import LANGUAGES, current_language, language_named, speaking
from atalaia.core.notes import Message, Phrase, filled, spoken
from atalaia.core.periods import Period
from atalaia.display.words import Words


@pytest.mark.parametrize(
    ("name", "language"), [("pt-br", "pt-BR"), ("pt_BR", "pt-BR"), ("pt-PT", "pt"), ("EN", "en")]
)
def test_a_language_may_be_spelt_in_several_ways(name, language):
    assert language_named(name) == language


def test_an_unknown_language_is_refused():
    with pytest.raises(atalaia.InputError, match=r"cannot be 'fr'\. Use one of: en, pt, pt-BR"):
        atalaia.counts("deaths.csv", language="fr")


@pytest.mark.parametrize(
    ("language", "text"),
    [
        ("en", "1,234.5 2024 2024-03-05 2024-03-05 0.5 2 weeks"),
        ("pt", "1\xa0234,5 2024 05/03/2024 2024-03-05 0.5 2 semanas"),
        ("pt-BR", "1.234,5 2024 05/03/2024 2024-03-05 0.5 2 semanas"),
    ],
)
def test_figures_follow_the_language_unless_they_are_to_be_typed(language, text):
    template = "{size:,.1f} {year} {day} {day:typed} {share:typed} {n} {period:term {n}}"
    for day in (dt.date(2024, 3, 5), np.datetime64("2024-03-05")):
        fields = {"size": 1234.5, "year": 2024, "day": day, "share": 0.5, "n": 2}
        assert filled(template, fields | {"period": Period.WEEK}, language) == text
    assert Words(Period.DAY, language).number(1234.5, 1) == text.split(" ")[0]


@pytest.mark.parametrize("language", LANGUAGES)
def test_what_is_stored_or_compared_is_english(language):
    message = Message("project.inbox")
    before = hash(message)
    with speaking(language):
        phrase = pickle.loads(pickle.dumps(Phrase(message)))
        assert (str(message), phrase, hash(message)) == ("Inbox", "Inbox", before)
        assert spoken(phrase) == message.sentence(language)
    assert current_language() == "en"


def test_a_function_gives_its_notes_and_errors_in_its_language(caplog):
    table = pl.DataFrame({"date": ["2024-01-01", "2024-01-02", "2024-01-03"], "count": [1, -1, 3]})
    with caplog.at_level(logging.INFO, "atalaia"):
        counts = atalaia.counts(table, language="pt")
    assert "a tabela: 1 contagem negativa entrou" in caplog.records[0].getMessage()
    assert counts.equals(atalaia.counts(table))
    with pytest.raises(atalaia.InputError) as raised:
        atalaia.counts(table.head(0), language="pt-BR")
    assert "não tem linhas" in str(pickle.loads(pickle.dumps(raised.value)))


@pytest.mark.parametrize("language", LANGUAGES)
def test_a_vanished_row_is_published_in_no_language(language, tmp_path):
    finding = Message("register.vanished", name="f", lost=9, had=10, example="2024-01-01, Maria")
    with speaking(language):
        text = publishable(atalaia.InputError("register.cut_short", finding=finding), tmp_path)
    assert "Maria" not in text
