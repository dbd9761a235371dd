"""The words by which columns and labels are recognised, in English, Portuguese and Spanish.

The commonest words of some other languages are here too.
"""

import re
import unicodedata
from collections.abc import Sequence
from functools import lru_cache

from atalaia.core.periods import Period

_LINKS = frozenset({"de", "do", "da", "dos", "das", "del", "of", "the"})
_WHERE = r"( ?(code|name|id|codigo|nome|res\w*|ocor\w*|notif\w*|registo|obito|death|ibge))*"
_KINDS = {
    kind: re.compile(rf"((cod|codigo|co|cs|sg|id|nome|nm|name) ?)?({pattern}){_WHERE}")
    for kind, pattern in {
        "sex": "sex|sexo|gender|genero|sexe|sesso|geschlecht|geslacht",
        "age_group": r"age ?(groups?|grp|band|class|range|cat\w*)"
        r"|(grupos?|faixa|fx|escalao) ?etari[ao]s?( (det\w*|ops|sinan|[0-9]+))?"
        r"|(grupos?|rango|tramo) ?edad|grupo etareo|altersgruppe|(classe|tranche) d age",
        "age": r"(age|idade|edad|alter|eta|leeftijd)( ?(in |e[mn] )?(years|anos)| at \w+)?",
        "state": "state|estado|uf|unidade federacao|unid federacao|entidad( federativa)?",
        "region": r"region|regiao( saude)?|reg saude( cir)?|ars|nuts ?(i+|\d)?"
        "|comunidad autonoma|ccaa",
        "district": "district|distrito",
        "county": "county",
        "province": "province|provincia|departamento",
        "municipality": "municipality|municipio|municip|munic|mun|concelho|city|cidade|comuna",
        "country": "country|pais",
        "place": "place|location|geo",
        "disease": "disease|doenca|enfermedad|agravo|pathogen",
        "cause": "(underlying )?cause|causa( ?basica| morte| muerte)?"
        r"|((causa|capitulo|categoria|grupo) )?(icd|cid|cie) ?(br )?(10)?",
    }.items()
}
# Strata that divide a population among them.
DEMOGRAPHIC = frozenset(_KINDS) - {"disease", "cause"}

START = re.compile(r"\b(start\w*|begin\w*|commencing|from|inicio|inicial|ini|desde|debut|von)\b")
END = re.compile(r"\b(end|ending|ended|fim|fin|final|until|to|ate|hasta|bis)\b")
SEASON = re.compile(r"\b(seasons?|epoca|temporada|saison|stagione)\b")
# Of a column of dates that are about the file, not its events.
HOUSEKEEPING = re.compile(r"updat|a[c]?tualiz|extra[ci]|export|vers[ia]|modif|creat|download|corte")
BIRTH = re.compile(r"birth|nasc|nacim|\bnac\b|\bdob\b|\bborn\b|\bdn\b")
_BIRTH_DATE = re.compile(r"(date|data|dt|fecha)?(birth|nas?c(imi?ento)?)(date|day)?|dob|born|dn")
_PERSONAL = re.compile(
    r"name\b|\b(nome|nm|apelido|patient|paciente|utente|person|pessoa|mae|pai|mother|father"
    r"|address|morada|endereco|logradouro|e ?mail|phone|tele\w+|cpf|cns|nif|sns|nhs|ssn|rg|bi"
    r"|doente|rua|street|apellidos?|nombres|dni|rut|curp|cedula|direccion|domicilio particular"
    r"|cep|post ?code|postal|zip|passport|certificate|certificado|assento|processo|record|uuid)\b"
    r"|^((case|death|event|row|report|obito|caso|registo) ?)?id( (case|caso|obito|registo))?$"
    r"|^(identif\w+|numero ?do|nu notific|contador)$"
)
FREE_TEXT = re.compile(
    r"\b(notes?|notas?|comments?|coment\w+|obs|observac\w+|remarks?|descri\w+)\b"
)
CODE = re.compile(r"\b(id|cod|code|codigo|ibge|fips|cnes|geocode)\b|^cod")
EVENTS = (
    "counts?|deaths|cases|casos|obitos|mortes|admissions|internacoes|internamentos|notifications"
    "|notificacoes|hospitali[sz]ations|events|contagem|freq|frequency|frequencia|quantidade|qtde?"
    "|defunciones|muertes|fallecidos|fallecimientos|decesos|ingresos|cantidad|frecuencia|recuento"
    "|deces|decessi|sterbefalle|todesfalle|gestorbene|anzahl|fallzahl|overledenen"
)
POPULATION = re.compile(r"\b(pop|population|populacao|poblacion|habitantes)\b")
_TOTAL = re.compile(
    r"(grand? |sub ?)?tota(l|ls|is|le|les|al|lt)( (geral|general|nacional))?|tot"
    r"|(all|tod[oa]s|tous|toutes|alle)( (l?[oa]s|les))?( (ages?|age groups|idades|edades|causes?"
    r"|causas|regions|regioes|regiones|sexes|sexos|states|districts|persons|groups))?"
    r"|overall|soma|suma?|both( sexes)?|ambos( os)?( sexos)?|geral( pais)?"
    r"|(ins)?gesamt|zusammen|ensemble|i alt|ogolem|yhteensa|celkem"
)
UNKNOWN_WORD = re.compile(
    r"\b(unknown|ign|ignorad[oa]s?|desconhecid[oa]s?|em branco|nao inform\w+|unk"
    r"|desconocid[oa]s?|no especificad[oa]s?|sin dato|unbekannt|inconnue?)\b"
)
MISSING = frozenset({"", "NA", "N/A", "n/a", "#N/A", "NaN", "nan", "NaT", "NULL", "null", "<NA>"})


def unaccented(text: str) -> str:
    if text.isascii():
        return text
    return "".join(c for c in unicodedata.normalize("NFKD", text) if not unicodedata.combining(c))


@lru_cache(maxsize=32_768)
def words(text: str) -> str:
    """'Data do Óbito', 'data_obito' and 'dataObito' all give 'data obito'."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", unaccented(text)).casefold()
    found = re.findall(r"[^\W_]+", spaced)
    return " ".join([word for word in found if word not in _LINKS] or found)


def name_key(text: str) -> str:
    return words(text).replace(" ", "") or text


def kind_of(column: str) -> str | None:
    """The usual stratum that a column's name stands for."""
    name = words(column)
    return next((kind for kind, pattern in _KINDS.items() if pattern.fullmatch(name)), None)


def is_personal(column: str) -> bool:
    name = words(column)
    return kind_of(column) is None and bool(_PERSONAL.search(name) or BIRTH.search(name))


def is_birth_date(column: str) -> bool:
    return bool(_BIRTH_DATE.fullmatch(name_key(column)))


def is_total(label: str) -> bool:
    return bool(_TOTAL.fullmatch(words(label)))


def named(name: str, columns: Sequence[str]) -> list[str]:
    """The columns that a user may mean by a name, whatever its case and accents."""
    if name in columns:
        return [name, *(c for c in columns if c.startswith(f"{name} (column "))]
    return [column for column in columns if name_key(column) == name_key(name)]


def meant(name: str, columns: Sequence[str]) -> list[str]:
    """The columns of that name, or else of that meaning: `sex` finds 'Sexo'."""
    kind = kind_of(name)
    return named(name, columns) or [c for c in columns if kind and kind_of(c) == kind]


_UNITS = {
    Period.DAY: re.compile(r"\b(date|data|dt|fecha|datum|day|dia)\b|^(dt|dat[ae])|date$"),
    Period.WEEK: re.compile(
        r"week\b|woche\b|\b(wk|semana|se|sem|semepi|ew|kw|semaine|settimana)\b"
    ),
    Period.MONTH: re.compile(r"month\b|\b(mes|anomes|competencia|monat|mois)\b"),
    Period.YEAR: re.compile(r"year\b|jahr\b|\b(yr|anos?|anio|anyo|annee|anno|jaar)\b"),
}
_COUNTS_PER = re.compile(
    rf"\b({EVENTS})( (per|por|no|na))? (dia|day|semana|week|mes|month|ano|year)$"
)


def unit_of(column: str) -> Period | None:
    """The finest period that a column's name mentions."""
    name = _COUNTS_PER.sub("", words(column))
    return next((unit for unit, pattern in _UNITS.items() if pattern.search(name)), None)


def is_label(column: str) -> bool:
    """Whether a column's name says that its numbers are codes or ages, and not amounts."""
    name = words(column)
    return kind_of(column) is not None or bool(CODE.search(name))
