"""What the heading of a column says: which measure, in which unit, of which place."""

import re
from dataclasses import dataclass

from atalaia.analyses.heat.methods.model.saved import Measure
from atalaia.analyses.heat.temperatures.request import Request
from atalaia.read.vocabulary import named, words

_MEASURES: dict[Measure, re.Pattern[str]] = {
    "max": re.compile(r"(t|temp|tas|t2m)?max(im[ao]|imum)?(temp)?|tx|high"),
    "mean": re.compile(r"(t|temp|t2m)?(mean|avg|average|med|medi[ao])(temp)?|tg|tm"),
    "min": re.compile(r"(t|temp|tas|t2m)?min(im[ao]|imum)?(temp)?|tn|low"),
}
_TEMPERATURE = re.compile(r"temp(eratur[ae]s?)?|t|t2m|tas")
_UNITS = {
    "celsius": re.compile(r"(o|deg)?c|celsius"),
    "fahrenheit": re.compile(r"(o|deg)?f|fahrenheit"),
    "kelvin": re.compile(r"k|kelvin"),
}
_TENTHS = re.compile(
    r"(?i)(0[.,]1|1/10) ?(?=[°º]|deg|c\b)|tenths?( of)?|d[eé]cim[ao]s( de( grau)?)?"
)
_IDLE = re.compile(r"2m|2|m|air|ar|daily|diaria|hourly|deg|degrees?|graus|in|em|value|valor|a")
_OTHER_WEATHER = re.compile(
    r"\b(humid\w*|umidade|rh|wind\w*|vento|gusts?|rain\w*|chuva|precip\w*|press\w*|dew\w*|orvalho"
    r"|soil|solo|apparent|aparente|radia\w*|cloud\w*|uv|pm ?10|pm ?2|ozone|o3|elevation|altitude)\b"
)
_PLACE_LIKE = re.compile(r"[A-SU-Z]|[0-9]+|(High|Low) (?![Tt]emp)[A-Z][a-z]+")  # F is no unit here


@dataclass(frozen=True)
class Heading:
    is_temperature: bool
    is_other_weather: bool
    measure: Measure | None
    unit: str | None
    rest: str  # such as a place's name

    @classmethod
    def of(cls, column: str) -> "Heading":
        if _PLACE_LIKE.fullmatch(column):
            return cls(False, False, None, None, column)
        measure, unit, named, rest = None, None, False, []
        text, tenths = _TENTHS.subn(" ", column.replace("\ufffd", " "))
        # Not split at apostrophes and hyphens, which belong to the names of places.
        for piece in re.split(r"[\s_.()\[\]/,:]+", text):
            parts = words(piece).split()
            if not all(map(_is_known, parts)):
                rest.append(piece)
                continue
            for part in parts:
                found = next((m for m, form in _MEASURES.items() if form.fullmatch(part)), None)
                measure, named = measure or found, named or bool(_TEMPERATURE.fullmatch(part))
                unit = next((u for u, form in _UNITS.items() if form.fullmatch(part)), unit)
        if tenths and unit in (None, "celsius"):
            unit = "tenths"
        is_other = bool(_OTHER_WEATHER.search(words(column)))
        while rest and rest[0].casefold() in ("de", "do", "da", "of"):
            del rest[0]
        is_temperature = (named or measure is not None) and not is_other
        return cls(is_temperature, is_other, measure, unit, " ".join(rest))


def _is_known(word: str) -> bool:
    forms = (*_MEASURES.values(), *_UNITS.values(), _TEMPERATURE, _IDLE)
    return any(form.fullmatch(word) for form in forms)


def columns_asked(request: Request, columns: list[str]) -> list[str]:
    """Those that --temperature or the model names, with or without their unit."""
    if not (name := request.column or request.usual_column):
        return []
    bare = {re.sub(r"\s*[(\[].*", "", column): column for column in columns}
    return named(name, columns) or [bare[each] for each in named(name, list(bare))]
