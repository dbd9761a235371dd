"""Every sentence has its Portuguese, in the words of the right country."""

import ast
import re
import string
import tomllib

import pytest

from atalaia.analyses import contributions
from atalaia.core.modules import PACKAGE
from atalaia.core.notes import Message, recognised
from atalaia.core.periods import Period
from atalaia.core.status import Ranked
from atalaia.display.words import catalogue

ENGLISH = sorted(PACKAGE.rglob("messages/*.en.toml"))
# In English these are the codes and names of columns themselves, so only Portuguese lists them.
OPEN_SECTIONS = ("terms.", "labels.", "column.", "value.")
ONLY_IN_PORTUGAL = (
    r"ficheiros?|registos?|regist(ad\w+|ar)|utilizador\w*|ecrã|palavra-passe|secç\w+|controlo"
    r"|folhas? de cálculo|\w+émic\w+|dete[tç]\w+|contacto|facto|equipa|percentagem|monitoriz\w+"
    r"|retrospetiv\w+|grelha|fecho|grupos? etários?|pormenor|mil milhões|pelo que|face a\w*"
    r"|est(á|ão) a \w+[aei]r|a (crescer|descer|subir)|demasiad\w+|assentam?|em falta|definições"
)
ONLY_IN_BRAZIL = (
    r"arquivos?|registr\w+|usuári\w+|tela|senha|seç(ão|ões)|controle|planilhas?|\w+êmic\w+"
    r"|detec[tç]\w+|contato|equipe|porcentagem|monitora\w+|bilhão|baixe|salve|você"
    r"|est(á|ão) \w+ndo"
)
ENGLISH_WORDS = (
    r"the|and|of|is|are|was|with|not|that|this|than|has|have|give|which|from|it|to|or|by|in|on"
    r"|rows?|files?|days?|weeks?"
)
TO_TYPE = r"`[^`]*`|--[\w-]+( \w[\w=-]*)?|\[\w+\]|'\w+'|host, sender e to"


def name_of(path):
    return f"{path.parents[1].name}/{path.name.removesuffix('.en.toml')}"


def texts(english, language):
    path = english.with_name(english.name.replace(".en.", f".{language}."))
    found = tomllib.loads(path.read_text(encoding="utf-8")) if path.is_file() else {}
    if english.name.startswith("notes"):
        return found
    return {f"{name}.{key}": text for name, part in found.items() for key, text in part.items()}


def fields_of(template):
    names = (name for _, name, _, _ in string.Formatter().parse(template) if name)
    return {re.split(r"[.\[]", name)[0] for name in names}


def prose(template):
    pieces = string.Formatter().parse(template)
    text = "".join(f"{text} {spec if spec and '|' in spec else ''} " for text, _, spec, _ in pieces)
    return re.sub(TO_TYPE, " ", text)


def having(words, templates):
    pattern = re.compile(rf"(?i)(?<![\w-])({words})\b")
    return {key: found[0] for key, t in templates.items() if (found := pattern.search(prose(t)))}


@pytest.mark.parametrize("path", ENGLISH, ids=name_of)
def test_portuguese_has_every_sentence_with_the_same_fields(path):
    english, portuguese, brazilian = (texts(path, each) for each in ("en", "pt", "pt-BR"))
    assert {key for key in portuguese if not key.startswith(OPEN_SECTIONS)} == set(english)
    assert [key for key, text in brazilian.items() if portuguese.get(key, text) == text] == []
    nouns = {"events", "period"} if path.name.startswith("pages") else set()
    for translated in (portuguese, portuguese | brazilian):
        for key, template in english.items():
            ours, theirs = fields_of(translated[key]) - nouns, fields_of(template) - nouns
            # A term's fields may be more of another program's English, which is dropped.
            assert ours <= theirs if key.startswith("term_") else ours == theirs, key


@pytest.mark.parametrize("path", ENGLISH, ids=name_of)
def test_each_country_has_its_own_words(path):
    portuguese = texts(path, "pt")
    assert having(f"{ONLY_IN_BRAZIL}|{ENGLISH_WORDS}", portuguese) == {}
    assert having(f"{ONLY_IN_PORTUGAL}|{ENGLISH_WORDS}", portuguese | texts(path, "pt-BR")) == {}


@pytest.mark.parametrize("path", [p for p in ENGLISH if "notes" in p.name], ids=name_of)
def test_a_translation_names_the_same_options(path):
    english, portuguese = texts(path, "en"), texts(path, "pt")
    for translated in (portuguese, portuguese | texts(path, "pt-BR")):
        for key, template in english.items():
            ours, theirs = (set(re.findall(r"--[a-z-]+", t)) for t in (translated[key], template))
            assert ours == theirs, key


def test_no_catalogue_lacks_its_english():
    assert {p.with_name(p.name.split(".")[0]) for p in PACKAGE.rglob("messages/*.toml")} == {
        p.with_name(p.name.split(".")[0]) for p in ENGLISH
    }


def calls_to(*names):
    for path in PACKAGE.rglob("*.py"):
        source = path.read_text(encoding="utf-8")
        if any(f"{name}(" in source for name in names):
            nodes = (n for n in ast.walk(ast.parse(source)) if isinstance(n, ast.Call))
            yield from (node for node in nodes if getattr(node.func, "id", "") in names)


def test_periods_progress_labels_and_the_labels_of_facts_are_known():
    terms = [f"{period}{ending}" for period in Period for ending in ("", "s")]
    for call in calls_to("map_blocks", "tracked"):
        terms += [each.value for each in call.args if isinstance(each, ast.Constant)]
    assert "Reading" in terms
    assert [term for term in terms if not isinstance(recognised(term, "core.term_"), Message)] == []
    sources = "".join(path.read_text("utf-8") for path in (PACKAGE / "read").rglob("*.py"))
    labels = set(re.findall(r'facts(?:\[|\.setdefault\()"([^"]+)"', sources))
    assert len(labels) > 25
    assert [each for each in labels if isinstance(recognised(each, "read.label_"), str)] == []


def test_every_status_has_words_for_a_table():
    contributions()  # imports the analyses, and so their statuses
    statuses = {status.value for kind in Ranked.__subclasses__() for status in kind}
    assert len(statuses) > 20
    assert statuses - set(catalogue("pt")["value"]) == set()


def test_no_page_has_a_sentence_in_its_source():
    """This also sees the branches that the examples do not reach."""
    found = []
    for path in (*PACKAGE.glob("analyses/*/*page*.py"), PACKAGE / "display" / "sections.py"):
        nodes = list(ast.walk(ast.parse(path.read_text(encoding="utf-8"))))
        docstrings = {node.value for node in nodes if isinstance(node, ast.Expr)}
        literals = (n for n in nodes if isinstance(n, ast.Constant) and n not in docstrings)
        strings = (node.value for node in literals if isinstance(node.value, str))
        found += [each for each in strings if re.search(r"[a-z] [a-z]|^[A-Z][a-z]", each)]
    for path in PACKAGE.rglob("templates/*.html"):
        text = re.sub(r"(?s)\{\{.*?\}\}|\{%.*?%\}|\{#.*?#\}", "", path.read_text(encoding="utf-8"))
        found += re.findall(r"[A-Za-z]{2,}", re.sub(r"<[^>]*>|&\w+;|Atalaia", "", text))
    assert found == []
