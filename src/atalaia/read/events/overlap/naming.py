"""What labels say of one another: names of totals, codes of places and causes, and ages."""

import re
from collections import defaultdict
from collections.abc import Iterator
from functools import cache

from atalaia.core.events import UNKNOWN
from atalaia.read.values.ages import band
from atalaia.read.values.labels import BOTH_SEXES, is_ibge, kind_of_labels, sex, state_code
from atalaia.read.vocabulary import (
    EVENTS,
    POPULATION,
    UNKNOWN_WORD,
    is_total,
    kind_of,
    name_key,
    words,
)

Nests = dict[int, list[int]]  # by label, the labels inside it

_CODE = re.compile(r"([A-Z]{0,3}[-_]?[0-9A-Z][0-9A-Z._-]*)(?:[ :].*)?")
_NUTS = re.compile(
    r"(AL|AT|BE|BG|CH|CY|CZ|DE|DK|EE|EL|ES|FI|FR|HR|HU|IE|IS|IT|LI|LT|LU|LV|ME|MK|MT|NL|NO|PL|PT"
    r"|RO|RS|SE|SI|SK|TR|UK)([0-9A-Z]?|[A-Z]?[0-9][0-9A-Z]{0,2}|[XZ]+|FRY[0-9]*)"
)
_ICD = re.compile(r"\b([A-Z][0-9]{2})(?:\.?([0-9]))?(?: ?[-\u2013] ?([A-Z][0-9]{2}))?\b")
_BRAZILIAN_REGIONS = {"norte": "1", "nordeste": "2", "sudeste": "3", "sul": "4", "centrooeste": "5"}
_MEMO = re.compile(r"sub ?tota(l|is|ls)|(which|quais|los cuales|davon|dont) .+|mean|average|media")
_SOME_TOTAL = re.compile(r"\b(sub)?tota(l|le|is|ls)\b|\b(ins)?gesamt\b")
_BLOC = re.compile(r"world|mundo|european union.*|euro area.*|eu ?2[578]( .*)?|efta")
_NATION = re.compile(r"national|nacional|nationwide")
_NOWHERE = re.compile(rf"abroad|foreign|e[sx]tran[gj]e|exterior|{UNKNOWN_WORD.pattern}")
_MEASURES = re.compile(r"indica[td]or|indic|varia[bv](le|el)|measure|metric|statistic|unit|medida")
_DERIVED = re.compile(
    r"\b(rates?|taxas?|tasas?|percent\w*|expected|esperad[oa]s|predicted|baseline|(un)?weighted"
    r"|(un)?adjusted|cumulative|acumulad[oa]s?)\b"
)
_A_MEASURE = re.compile(
    rf"((new|daily|weekly|novos) )?({EVENTS}|tests|testes|registrations|occurrences)"
)


def totals(title: str, labels: list[str]) -> list[int]:
    are_sexes = len(labels) < 6 and (
        kind_of(title) == "sex" or {sex(x) for x in labels if x.isalpha()} >= {"male", "female"}
    )
    both = {*BOTH_SEXES, "PERSONS", "PEOPLE"} if are_sexes else {"_T"}
    worded = ((at, label) for at, label in enumerate(labels) if not label[:1].isdigit())
    return [at for at, x in worded if (is_total(x) or x.upper() in both) and not is_memo(x)]


def is_memo(label: str) -> bool:
    """A subtotal, a mean, or a row that starts with 'of which'."""
    return not label[:1].isdigit() and bool(_MEMO.fullmatch(words(label)))


def is_mean(label: str) -> bool:
    return name_key(label) in ("mean", "average", "media")


def mentions_total(label: str) -> bool:
    may_mention = "ota" in label or "OTA" in label or "esamt" in label  # `words` is slow
    return may_mention and bool(_SOME_TOTAL.search(words(label)))


def may_be_total(label: str) -> bool:
    return mentions_total(label) or _is_bloc(label)


def placed(title: str, labels: list[str]) -> set[int]:
    """The labels whose names say just what they hold: one sex, some ages, or some causes."""
    if len(labels) > 200:
        return set()
    sexes = {at for at, label in enumerate(labels) if label.isalpha() and sex(label) != UNKNOWN}
    causes = {at for at, label in enumerate(labels) if (code := _ICD.search(label)) and code[3]}
    return max(sexes, causes, set(age_bands(title, labels)), key=len)


def is_above_places(title: str, label: str, others: list[str]) -> bool:
    """Whether it is named as a nation or more, among labels that are not."""
    if _is_bloc(label):
        return True
    if _NATION.fullmatch(words(label)):
        return not all(_NOWHERE.search(words(other)) for other in others)
    if "countr" in title.lower() or len(label) == len(others[0]) < 4 or not _is_country(label):
        return False
    peers = [x for x in others if _is_country(x) or _NOWHERE.search(words(x))]
    return 2 * len(peers) < len(others)


def _is_bloc(label: str) -> bool:
    return label[:1] in "WwMmEe" and bool(_BLOC.fullmatch(words(label)))


def _is_country(label: str) -> bool:
    return name_key(label) in _countries() or label in _countries()


@cache
def _countries() -> frozenset[str]:
    from babel import Locale

    lists = [Locale(language).territories for language in ("en", "pt", "es", "de", "fr")]
    names = {name_key(name) for each in lists for code, name in each.items() if code != "ZZ"}
    return frozenset({*names, *lists[0], "usa", "england", "scotland", "wales", "northernireland"})


def are_measures(title: str, labels: list[str]) -> bool:
    """Whether the labels are different measures of the same events, such as cases and deaths."""
    if len(labels) > 40 or kind_of_labels(labels):
        return False
    names = list(map(words, labels))
    derived = [name for name in names if _DERIVED.search(name) or POPULATION.fullmatch(name)]
    is_derived = bool(derived) and not kind_of(title)
    counted = sum(bool(_A_MEASURE.fullmatch(name)) for name in names)
    return bool(_MEASURES.fullmatch(name_key(title))) or counted > 1 or is_derived


def age_bands(title: str, labels: list[str]) -> dict[int, tuple[int, int]]:
    if len(labels) > 200:
        return {}
    bands = {at: ages for at, label in enumerate(labels) if (ages := band(label))}
    ranges = sum(first < last for first, last in bands.values())
    is_of_ages = kind_of(title) in ("age", "age_group") or 2 * ranges > len(labels)
    if sum(labels[at].isdecimal() for at in bands) <= 2:  # beside groups, a bare 99 is a code
        bands = {at: ages for at, ages in bands.items() if not labels[at].isdecimal()}
    return bands if is_of_ages else {}


def open_within_ranges(labels: list[str]) -> set[int]:
    """Such as 'from 65' or 'under 65', in any language, beside both '45 to 64' and '65 to 74'."""
    if len(labels) > 40:
        return set()
    limits = [list(map(int, re.findall("[0-9]{1,9}", label))) for label in labels]
    starts = sorted(each[0] for each in limits if len(each) == 2 and each[0] < each[1] < 130)
    if 2 * len(starts) < len(labels) - 2:
        return set()
    inner = [[start] for start in starts if start > starts[0]]
    return {at for at, each in enumerate(limits) if each in inner and not labels[at].isdecimal()}


def nests(title: str, labels: list[str]) -> tuple[Nests, bool]:
    """What the labels' codes put inside each, and whether their scheme is sure of it."""
    if bands := age_bands(title, labels):
        # 0-5 and 5-10 only share an end, and 0-1 may stand beside 1.
        pairs = ((o, i) for o, a in bands.items() for i, b in bands.items() if _holds(a, b))
        return _gathered(pairs), True
    if found := _icd_nests(labels):
        return found, True
    codes = [_code(label) for label in labels]
    known = [code for code, label in zip(codes, labels, strict=True) if label != UNKNOWN]
    if sum(bool(_NUTS.fullmatch(code)) for code in known) > 0.8 * len(known):
        return _by_prefix(codes), True
    if found := _brazilian_nests(labels):
        return found, True
    is_sure = kind_of(title) == "cause" and any("." in label[:5] for label in labels)
    padded = len({len(code) for code in codes if code}) == 1  # as 33000 is above 33001
    codes = [code if len(code) < 5 or not code.isalpha() else "" for code in codes]
    return _by_prefix([code.rstrip("0") if padded else code for code in codes]), is_sure


def _holds(outer: tuple[int, int], inner: tuple[int, int]) -> bool:
    return outer != inner and outer[0] <= inner[0] < outer[1] and inner[1] <= outer[1]


def _gathered(pairs: Iterator[tuple[int, int]]) -> Nests:
    found = defaultdict(list)
    for outer, inner in pairs:
        found[outer].append(inner)
    return dict(found)


def _code(label: str) -> str:
    if label.isdecimal():
        return label
    found = _CODE.fullmatch(label)
    if found is None or (found[1].isalpha() and label[len(found[1]) :][:1] == " "):
        return ""  # the first word of a name in capitals
    return re.sub(r"[._-]", "", found[1])


def _by_prefix(codes: list[str]) -> Nests:
    places = defaultdict(list)
    for at, code in enumerate(codes):
        places[code].append(at)
    sizes = sorted(set(map(len, places)) - {0})
    return _gathered(
        (outer, at)
        for size in sizes[:-1]
        for at, code in enumerate(codes)
        if size < len(code)
        for outer in places.get(code[:size], ())
    )


def _icd_nests(labels: list[str]) -> Nests:
    if not any("-" in label or "\u2013" in label for label in labels):
        return {}
    found = {at: each[0] for at, x in enumerate(labels) if len(each := _ICD.findall(x)) == 1}
    spans = {
        at: (first + (digit or "0"), (last or first) + (digit if digit and not last else "9"))
        for at, (first, digit, last) in found.items()
    }
    ranges = [
        at for at in spans if found[at][2] and not re.search(r"(?i)\b(o[tu]+h?|rest)", labels[at])
    ]
    return _gathered(
        (outer, inner)
        for outer in ranges
        for inner, span in spans.items()
        if span != spans[outer] and spans[outer][0] <= span[0] and span[1] <= spans[outer][1]
    )


def _brazilian_nests(labels: list[str]) -> Nests:
    """Regions and states, by name or code, above states and the IBGE codes of municipalities."""
    if not any(map(state_code, labels[:200] + labels[-40:])):
        return {}
    codes = []
    for label in labels:
        region = _BRAZILIAN_REGIONS.get(re.sub(r"^[1-5]?(regiao)?", "", name_key(label)))
        codes.append(label[:6] if is_ibge(label) else region or state_code(label) or "")
    return _by_prefix(codes) if sum(map(bool, codes)) > 0.8 * len(codes) else {}
