"""The labels of strata, and when two spellings mean the same one."""

import re
import unicodedata
from collections import Counter
from collections.abc import Callable, Collection, Sequence

from atalaia.core.events import UNKNOWN
from atalaia.read.values.ages import band, band_label
from atalaia.read.values.causes import cause_filter, is_range
from atalaia.read.vocabulary import MISSING, UNKNOWN_WORD, name_key, unaccented, words

_STATES = (
    "11 RO Rondônia,12 AC Acre,13 AM Amazonas,14 RR Roraima,15 PA Pará,16 AP Amapá,"
    "17 TO Tocantins,21 MA Maranhão,22 PI Piauí,23 CE Ceará,24 RN Rio Grande do Norte,"
    "25 PB Paraíba,26 PE Pernambuco,27 AL Alagoas,28 SE Sergipe,29 BA Bahia,31 MG Minas Gerais,"
    "32 ES Espírito Santo,33 RJ Rio de Janeiro,35 SP São Paulo,41 PR Paraná,"
    "42 SC Santa Catarina,43 RS Rio Grande do Sul,50 MS Mato Grosso do Sul,51 MT Mato Grosso,"
    "52 GO Goiás,53 DF Distrito Federal"
)
_SPELLINGS = [entry.split(" ", 2) for entry in _STATES.split(",")]  # IBGE's code, letters, name
_STATE_OF = {name_key(spelling): each[1] for each in _SPELLINGS for spelling in each}
_STATE_CODES = {key: code for code, uf, name in _SPELLINGS for key in (code, uf, name_key(name))}
_SEX_OF = {
    spelling: sex
    for sex, spellings in {
        "male": "1 m male males men masc masculino homens homem hombre hombres varones",
        "female": "2 f female females women fem feminino femenino mulheres mulher mujer mujeres",
    }.items()
    for spelling in spellings.split()
}
_H_AND_M = {"H": "homens", "M": "mulheres"}
BOTH_SEXES = frozenset({"HM", "MF", "T", "_T", "B"})
_REGION = re.compile(
    r"(regiao|ars|ra)?(norte|centro|alentejo|algarve|lvt|lisboaevaletejo|acores|madeira"
    r"|nordeste|sudeste|sul|centrooeste)"
)
_DISTRICT = re.compile(
    "aveiro|beja|braga|braganca|castelobranco|coimbra|evora|faro|guarda|leiria|lisboa|portalegre"
    "|porto|santarem|setubal|vianacastelo|vilareal|viseu"
)


def plain(cell: str) -> str:
    text = " ".join(unicodedata.normalize("NFC", cell.replace("\0", "")).split())
    return UNKNOWN if text in MISSING else text


def in_commonest_case(labels: Sequence[str], weights: Sequence[int]) -> list[str]:
    rows: Counter[str] = Counter()
    for label, weight in zip(labels, weights, strict=True):
        rows[label] += weight
    spelling = {label.casefold(): label for label, _ in reversed(rows.most_common())}
    return [spelling[label.casefold()] for label in labels]


def sex(cell: str) -> str:
    return _SEX_OF.get(cell.strip().lower().removesuffix(".0"), UNKNOWN)


def state(cell: str) -> str:
    """A Brazilian state's two letters, from those, its name, its code or a municipality's code."""
    text = re.sub(r"(?i)^munic.pio ignorado - ", "", cell.strip())
    return _STATE_OF.get(text[:2] if text[:2].isdigit() else name_key(text), UNKNOWN)


def state_code(label: str) -> str | None:
    """A Brazilian state's two digits, from a label that names just the state."""
    return _STATE_CODES.get(label) or _STATE_CODES.get(name_key(label[:40].lstrip("0123456789")))


def municipality(cell: str) -> str:
    """Six digits. Older files add a check digit, which would split one place in two."""
    found = re.match(r"\s*([1-5][0-9]{5})[0-9]?\b", cell)
    return found[1] if found else UNKNOWN


def is_ibge(cell: str) -> bool:
    return municipality(cell) != UNKNOWN and state(cell) != UNKNOWN


def age_group(cell: str) -> str:
    ages = band(cell)
    return UNKNOWN if ages is None else band_label(ages)


_DECODERS = {"sex": sex, "state": state, "municipality": municipality, "age_group": age_group}


def match_key(label: str, kind: str | None) -> str:
    """The same for 'RJ' and '33 Rio de Janeiro', for 'M' and 'male', for 'Évora' and 'EVORA'."""
    # Digits stand for a sex only in a known layout, and a state's code has two.
    foreign_code = label.strip().isdigit() and kind == "sex"
    if kind in _DECODERS and not foreign_code and (key := _DECODERS[kind](label)) != UNKNOWN:
        return key if kind != "state" or not re.match(r"\s*[0-9]{3}", label) else label.strip()
    return unaccented(plain(label)).casefold()


def spelling_key(label: str) -> str:
    """The same for labels that differ only in case, accents, spaces or punctuation.

    Signs and the marks between digits stay, because '<5' is not '5' and '1-4' is not '14'.
    """
    text = unaccented(label).casefold()
    return re.sub(r"(?<![0-9])[^\w<>+≤≥]|[^\w<>+≤≥](?![0-9])|_", "", text) or label


def matcher(
    values: Sequence[str], kind: str | None, among: Collection[str] = (), is_loose: bool = False
) -> Callable[[str], bool]:
    """Whether a label is one of some values, however it is spelt. Causes may be ICD-10 ranges.

    `among` are the column's labels, which show what M stands for. `is_loose` passes over
    punctuation too.
    """
    letters = {label.upper() for label in among} if kind == "sex" else set()
    if "H" in letters and "F" not in letters:
        wanted = {match_key(_H_AND_M.get(value.upper(), value), kind) for value in values}
        return lambda label: match_key(_H_AND_M.get(label.upper(), label), kind) in wanted
    in_ranges = cause_filter([value for value in values if kind == "cause" and is_range(value)])
    keys = {match_key(value, kind) for value in values}
    # A spreadsheet writes the code 05 as 5, and pandas writes 5 as 5.0.
    codes = {_code(value) for value in values if value not in among} - {None}
    loose = set(map(spelling_key, values)) if is_loose else set()
    return lambda label: (
        (is_loose and spelling_key(label) in loose)
        or match_key(label, kind) in keys
        or in_ranges(label)
        or label.removesuffix(".0") in values
        or _code(label) in codes
    )


def _code(label: str) -> str | None:
    found = re.fullmatch(r"0*([0-9]+)(\.0+)?", label)
    return found[1] if found else None


def kind_of_labels(labels: list[str]) -> str | None:
    """The stratum that some column headings are the labels of."""
    known = [label for label in labels if not UNKNOWN_WORD.search(words(label))]
    if len(known) < 2:
        return None
    if set(known) - BOTH_SEXES in ({"H", "M"}, {"M", "F"}):
        return "sex"
    if all(band(label) for label in known) and not all(label.isdigit() for label in known):
        return "age_group"
    if any(label.isdigit() for label in known):
        return None
    for kind in ("sex", "municipality", "state"):
        if all(_DECODERS[kind](label) != UNKNOWN for label in known):
            return kind
    if sum(bool(_DISTRICT.fullmatch(name_key(label))) for label in known) > len(known) / 2:
        return "district"
    regions = [_REGION.fullmatch(name_key(label).lstrip("12345")) for label in known]
    abroad = [name_key(label) in ("estrangeiro", "exterior") for label in known]
    return "region" if all(a or b for a, b in zip(regions, abroad, strict=True)) else None
